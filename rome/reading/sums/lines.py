"""Sums among lines whose order has a meaning: a pivot's outline, or a financial report.

The lines are read as a shift-reduce parser reads tokens. Each is an entry of its own, unless it is
the sum of the last entries, with or without signs. It then takes their place, so a net is tested
against a few subtotals. A report has its sums below their parts, and is read from the top. An
outline has them above, and is read from the bottom.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.reading.grid.cells import folded
from rome.reading.sums.search import CERTAIN, LIKELY, Sums
from rome.reading.table.totals import agrees, is_total, subtotal_of
from rome.reading.vocabulary import LIKE_A_TOTAL, RESULT

_MOST_LEVELS = 8  # of an outline, since each becomes a key
_MOST_FAILURES = 30  # a table with more lines that are named like sums and are none is no report
_MOST_ACCOUNTS = 100  # under a heading that also holds their sum


class _Entry(NamedTuple):
    """An account, subtotal or net that no later line has summed yet."""

    first: int  # its first line
    line: int
    accounts: list[int]
    kind: str = "account"


def outline_heights(values: Floats, *, expected: bool) -> Ints | None:
    """Return each line's height above the leaves, or None unless they form a tree of even depth.

    A parent has the sum of its children, or no values. Unless an outline is `expected`, the sums
    must also be beyond chance.
    """
    sums, blank = Sums(values), np.array(np.isnan(values).all(axis=1))
    heights, bits = np.zeros(len(values), dtype=np.int64), 0.0
    siblings: list[tuple[list[int], Floats]] = []  # the open runs of one height, with their sums
    for line in reversed(range(len(values))):
        amounts = sums.values[line]
        if siblings:
            run, summed = siblings[-1]
            adds_up = amounts.any() and agrees(amounts, summed, len(run), sums.step).all()
            if blank[line] if blank[0] else adds_up:
                heights[line], amounts = heights[run[0]] + 1, siblings.pop()[1]
                if len(run) > 1:
                    bits += LIKELY / 2 if blank[0] else sums.bits(line, run)
        if not siblings or heights[siblings[-1][0][0]] != heights[line]:
            siblings.append(([], 0 * amounts))
        run, summed = siblings[-1]
        run.append(line)
        summed += amounts
    is_tree = len(siblings) == 1 and 0 < heights[0] <= _MOST_LEVELS
    return heights if is_tree and (expected or bits >= LIKELY) else None


class Report:
    """The structure of a report, worked out from its lines' names and values (lines x periods)."""

    def __init__(self, names: Sequence[str], values: Floats, is_heading: Bools) -> None:
        self._names, self._sums, self._failures = names, Sums(values), 0
        self._open: list[_Entry] = []
        self._headings: list[int] = []  # that no subtotal has closed yet
        self.parents: dict[int, list[str]] = {}  # of each account, from the top
        self.signs = np.ones(len(names), dtype=np.int64)
        self.net: list[int] = []  # the accounts in the widest net
        self.closed_headings = 0
        self.wrong_subtotals: dict[int, Floats] = {}  # by line, what its accounts sum to
        self._read(is_heading | self._sums_above_their_parts(is_heading))

    def _read(self, is_heading: Bools) -> None:
        heading, under = "", {}
        for line, name in enumerate(self._names):
            if is_heading[line]:
                heading = name
                self._headings.append(line)
            elif self._closes_by_name(line) or self._sums_entries(line):
                heading = ""
            else:
                self._open.append(_Entry(line, line, [line]))
                self.parents[line], under[line] = [], heading
        if len(self._open) == 1 and self._open[0].kind == "subtotal":  # the grand total
            self.parents = {line: above[1:] for line, above in self.parents.items()}
        for line, above in self.parents.items():
            above += [under[line]] if under[line] and not above else []

    def _sums_above_their_parts(self, is_heading: Bools) -> Bools:
        """Mark the lines that head a section and also hold its sum."""
        sums, marked, below = self._sums, np.zeros(len(self._names), dtype=bool), list[int]()
        for line in reversed(range(len(self._names))):
            if is_heading[line] or self._is_named_sum(line):
                below = []
                continue
            found = sums.signed_runs(line, sums.values[below], len(below), signed=False)
            marked[line] = any(sums.bits(line, below[-len(run) :]) >= LIKELY for run in found)
            below = below if marked[line] else [*below[-_MOST_ACCOUNTS:], line]
        return marked

    def _is_named_sum(self, line: int) -> bool:
        name = self._names[line]
        is_sum = is_total(name) or subtotal_of(name) or LIKE_A_TOTAL.search(name)
        return not name or bool(is_sum or RESULT.search(name))

    def _closes_by_name(self, line: int) -> bool:
        """Take a line such as "Total for Income" as the end of the section of that name."""
        if not (name := subtotal_of(self._names[line])):
            return False
        starts = [*self._headings, *(e.first for e in self._open if e.kind == "account")]
        named = [k for k in sorted(starts, reverse=True) if _bare(self._names[k]) == _bare(name)]
        for start in named:
            entries = [entry for entry in self._open if entry.first >= start]
            summed = self._sums.values[[entry.line for entry in entries]].sum(axis=0)
            if not self._sums.matches(line, summed, sum(len(e.accounts) for e in entries)):
                if start != named[-1] or start not in self._headings or self._signs_of(line):
                    continue
                self.wrong_subtotals[line] = summed
            self._close(line, start, self._names[start])
            return True
        return False

    def _sums_entries(self, line: int) -> bool:
        """Take a line as a subtotal or a net, if it is a signed sum of the last entries."""
        name = self._names[line]
        follows_sums = len(self._open) > 1 and all(e.kind != "account" for e in self._open[-2:])
        if not (self._is_named_sum(line) or follows_sums) or not (signs := self._signs_of(line)):
            return False
        entries = self._open[-len(signs) :]
        is_result = RESULT.search(name) and not subtotal_of(name)
        if min(signs) > 0 and not is_result and all(entry.kind != "net" for entry in entries):
            start = entries[0].first
            start -= start - 1 in self._headings
            headed = start in self._headings
            self._close(line, start, self._names[start] if headed else subtotal_of(name) or name)
            return True
        for entry, sign in zip(entries, signs, strict=True):
            self.signs[entry.accounts] *= sign
        self.net = max(self._reduce(line, entries[0].first, "net"), self.net, key=len)
        return True

    def _signs_of(self, line: int) -> list[int]:
        """Find signs under which the last entries sum to a line. Without any, the list is empty."""
        if not self._open or self._failures >= _MOST_FAILURES:
            return []
        amounts = self._sums.values[[entry.line for entry in self._open]]
        terms = sum(len(entry.accounts) for entry in self._open)
        for signs in self._sums.signed_runs(line, amounts, terms, signed=True):
            if self._is_beyond_chance(line, signs):
                return signs.tolist()
        self._failures += 1
        return []

    def _is_beyond_chance(self, line: int, signs: Ints) -> bool:
        """Tell whether a match is a sum. The more its name says so, the less its digits must."""
        entries, name, sums = self._open[-len(signs) :], self._names[line], self._sums
        lines, terms = [e.line for e in entries], sum(len(e.accounts) for e in entries)
        if not sums.matches(line, signs @ sums.values[lines], terms):
            return False
        if signs.min() > 0 and (is_total(name) or subtotal_of(name)):
            return True
        if all(entry.kind != "account" for entry in entries) and RESULT.search(name):
            return True
        is_named = self._is_named_sum(line)
        if len(entries) == 1 and not (is_named and entries[0].first - 1 in self._headings):
            return False
        return sums.bits(line, lines) >= (LIKELY if is_named else CERTAIN)

    def _close(self, line: int, start: int, name: str) -> None:
        self.closed_headings += start in self._headings
        for account in self._reduce(line, start, "subtotal"):
            self.parents[account].insert(0, name)

    def _reduce(self, line: int, start: int, kind: str) -> list[int]:
        """Put a line in place of the entries from `start` on, and return their accounts."""
        accounts = [k for entry in self._open if entry.first >= start for k in entry.accounts]
        self._open = [entry for entry in self._open if entry.first < start]
        self._open.append(_Entry(start, line, accounts, kind))
        self._headings = [heading for heading in self._headings if heading < start]
        return accounts


def _bare(name: str) -> str:
    return re.sub(r"^(?:less|plus):? |:$", "", folded(name))
