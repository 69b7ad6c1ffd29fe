"""Telling a financial report's accounts from its headings, subtotals and nets, by their sums.

The lines are read from the top. Each is an account, unless it is the sum of the entries just above
it, with or without signs. It then takes their place, so a net is tested against a few subtotals.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, islice

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.reading.grid.cells import folded
from rome.reading.table.totals import is_total, rounding_step, subtotal_of
from rome.reading.vocabulary import LIKE_A_TOTAL, RESULT


@dataclass(frozen=True)
class _NetThresholds:
    """How far the signs of a net are searched, and when a match is beyond chance."""

    # Patterns of signs that are tried for one line, those with the fewest changes first.
    max_patterns: int = 5000
    # A table with more lines that are named like sums and are none is no report.
    max_failures: int = 30
    # A match among bare accounts must fix this many binary digits, since many patterns are tried.
    min_bits: float = 30.0
    # The relative error that is allowed for floating point.
    float_error: float = 1e-9


_NET = _NetThresholds()


@dataclass(frozen=True, eq=False)
class _Entry:
    """An account, subtotal or net that no later line has summed yet."""

    first: int  # its first line
    amounts: Floats
    accounts: list[int]
    kind: str = "account"


class ReportLines:
    """The structure of a report, worked out from its lines' names and values (lines x periods)."""

    def __init__(self, names: Sequence[str], values: Floats, is_heading: Bools) -> None:
        self._names, self._values = names, np.nan_to_num(values)
        self._step, self._failures = rounding_step(values), 0
        self._open: list[_Entry] = []
        self._headings: list[int] = []  # that no subtotal has closed yet
        self.parents: dict[int, list[str]] = {}  # of each account, from the top
        self.signs = np.ones(len(names), dtype=np.int64)
        self.net: list[int] = []  # the accounts in the widest net
        self.net_name = ""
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
                self._open.append(_Entry(line, self._values[line], [line]))
                self.parents[line], under[line] = [], heading
        if len(self._open) == 1 and self._open[0].kind == "subtotal":  # the grand total
            self.parents = {line: above[1:] for line, above in self.parents.items()}
        for line, above in self.parents.items():
            above += [under[line]] if under[line] and not above else []

    def _sums_above_their_parts(self, is_heading: Bools) -> Bools:
        """Mark the lines that head a section and also hold its sum."""
        marked, below = np.zeros(len(self._names), dtype=bool), list[int]()
        for line in reversed(range(len(self._names))):
            if is_heading[line] or self._is_named_sum(line):
                below = []
                continue
            sums = np.cumsum(self._values[below[:100]], axis=0)
            marked[line] = self._agrees(line, sums, len(sums)).any() and self._is_telling(line, 1)
            below = below if marked[line] else [line, *below]
        return marked

    def _is_named_sum(self, line: int) -> bool:
        name = self._names[line]
        is_sum = is_total(name) or subtotal_of(name) or LIKE_A_TOTAL.search(name)
        return not name or bool(is_sum or RESULT.search(name))

    def _tolerance(self, line: int, terms: int) -> Floats:
        return self._step * (terms + 1) / 2 + _NET.float_error * np.abs(self._values[line])

    def _agrees(self, line: int, sums: Floats, terms: int) -> Bools:
        return np.all(np.abs(sums - self._values[line]) <= self._tolerance(line, terms), axis=-1)

    def _is_telling(self, line: int, terms: int) -> bool:
        """Tell whether a line has enough digits for a match to be no accident."""
        sizes = np.unique(np.abs(self._values[line])) / (self._step * (terms + 1))
        return bool(np.log2(np.maximum(sizes, 1)).sum() >= _NET.min_bits)

    def _closes_by_name(self, line: int) -> bool:
        """Take a line such as "Total for Income" as the end of the section of that name."""
        if not (name := subtotal_of(self._names[line])):
            return False
        starts = [*self._headings, *(e.first for e in self._open if e.kind == "account")]
        named = [k for k in sorted(starts, reverse=True) if _bare(self._names[k]) == _bare(name)]
        for start in named:
            entries = [entry for entry in self._open if entry.first >= start]
            summed = sum((entry.amounts for entry in entries), 0 * self._values[line])
            if not self._agrees(line, summed, sum(len(entry.accounts) for entry in entries)):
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
        if len(accounts := self._replace(line, entries[0].first, "net")) >= len(self.net):
            self.net, self.net_name = accounts, name
        return True

    def _signs_of(self, line: int) -> list[int]:
        """Find signs under which the last entries sum to a line. Without any, the list is empty."""
        if not self._open or self._failures >= _NET.max_failures:
            return []
        amounts = np.array([entry.amounts for entry in self._open])
        terms = sum(len(entry.accounts) for entry in self._open)
        rest = [*np.cumsum(amounts.sum(axis=1)[::-1])[::-1].tolist()]  # from each entry to the last
        stated, slack = self._values[line].sum(), self._tolerance(line, terms).sum()
        for cuts in islice(_cuts(len(amounts)), _NET.max_patterns):
            total = rest[cuts[0]] + 2 * sum(rest[k] * (-1) ** n for n, k in enumerate(cuts) if n)
            for sign in (sign for sign in (1, -1) if abs(sign * total - stated) <= slack):
                changes = np.searchsorted(cuts[1:], np.arange(cuts[0], len(amounts)), "right")
                signs = sign * (-1) ** changes
                if self._is_sum(line, signs.tolist(), signs @ amounts[cuts[0] :]):
                    return list(signs.tolist())
        self._failures += 1
        return []

    def _is_sum(self, line: int, signs: list[int], summed: Floats) -> bool:
        entries, name = self._open[-len(signs) :], self._names[line]
        terms = sum(len(entry.accounts) for entry in entries)
        if not self._agrees(line, summed, terms):
            return False
        if min(signs) > 0 and (is_total(name) or subtotal_of(name)):
            return True
        if all(entry.kind != "account" for entry in entries) and RESULT.search(name):
            return True
        headed = entries[0].first - 1 in self._headings and self._is_named_sum(line)
        return (len(entries) > 1 or headed) and self._is_telling(line, terms)

    def _close(self, line: int, start: int, name: str) -> None:
        self.closed_headings += start in self._headings
        for account in self._replace(line, start, "subtotal"):
            self.parents[account].insert(0, name)

    def _replace(self, line: int, start: int, kind: str) -> list[int]:
        """Put a line in place of the entries from `start` on, and return their accounts."""
        accounts = [k for entry in self._open if entry.first >= start for k in entry.accounts]
        self._open = [entry for entry in self._open if entry.first < start]
        self._open.append(_Entry(start, self._values[line], accounts, kind))
        self._headings = [heading for heading in self._headings if heading < start]
        return accounts


def _cuts(count: int) -> Iterator[tuple[int, ...]]:
    """Yield where a sum of the last entries may start, and then where its sign changes."""
    return chain.from_iterable(combinations(range(count), n + 1) for n in range(count))


def _bare(name: str) -> str:
    return re.sub(r"^(?:less|plus):? |:$", "", folded(name))
