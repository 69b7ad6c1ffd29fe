"""The layouts of a pivot's outline and of a financial report, and what their sums mean.

An outline has its sums above their parts, and they give each line a height. A report has most of
them below, and they give each account its sections and its sign.
"""

import re
from bisect import bisect_left
from collections.abc import Sequence
from itertools import groupby
from math import inf

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.reading.grid.cells import folded
from rome.reading.sums.search import CERTAIN, LIKELY, Entries, Entry, Sums
from rome.reading.table.totals import is_total, subtotal_of
from rome.reading.vocabulary import LIKE_A_TOTAL, RESULT

_MOST_LEVELS = 8  # of an outline, since each becomes a key
_MOST_ACCOUNTS = 100  # under a heading that also holds their sum


def outline_heights(values: Floats, *, expected: bool) -> Ints | None:
    """Return each line's height above the leaves, or None unless they form a tree of even depth.

    A parent has the sum of its children, or no values. Unless an outline is `expected`, the sums
    must also be beyond chance.
    """
    blank = np.array(np.isnan(values).all(axis=1))
    sums = Sums(np.zeros((len(values), 1)) if blank[0] else values)
    may_be_parent = blank if blank[0] else np.array(sums.values.any(axis=1))

    def last_of_one_height(line: int, entries: Entries) -> range:
        if not entries or not may_be_parent[line]:
            return range(0)
        # In such a tree, the entries that are not yet summed never rise in height.
        start = bisect_left(entries, -entries[-1].height, key=lambda entry: -entry.height)
        return range(start, start + 1)

    lines = [*sums.parse(reversed(range(len(values))), last_of_one_height)][::-1]
    parents = {part.row: line.height for line in lines for part in line.parts}
    is_even = all(line.height + 1 == parents.get(line.row, lines[0].height + 1) for line in lines)
    bits = sum(LIKELY / 2 if blank[0] else line.bits for line in lines if len(line.parts) > 1)
    if is_even and 0 < lines[0].height <= _MOST_LEVELS and (expected or bits >= LIKELY):
        return np.array([line.height for line in lines])
    return None


class Report:
    """The structure of a report, worked out from its lines' names and values (lines x periods)."""

    def __init__(self, names: Sequence[str], values: Floats, is_heading: Bools) -> None:
        self._names, self._sums, lines = names, Sums(values, amounts=True), range(len(names))
        self.parents: dict[int, list[str]] = {}  # of each account, from the top
        self.signs = np.ones(len(names), dtype=np.int64)
        self.net: list[int] = []  # the accounts in the widest net
        self.closed_headings = 0
        self.wrong_subtotals: dict[int, Floats] = {}  # by line, what its accounts sum to
        self._first = list(lines)  # of the lines that each one spans, with their heading
        self._nets: set[int] = set()
        self._headings = {line for line in lines if is_heading[line]}  # that nothing has closed
        for ends, run in groupby(lines[::-1], lambda k: is_heading[k] or self._is_named_sum(k)):
            above = self._sums.parse(  # a heading may also hold its section's sum
                () if ends else run,
                starts=lambda _, entries: range(len(entries))[-_MOST_ACCOUNTS:],
                prior=lambda _: CERTAIN - LIKELY,
            )
            self._headings |= {entry.row for entry in above if entry.parts}
        self._read([line for line in lines if line not in self._headings])

    def _named(self, row: int, entries: Entries) -> int | None:
        """Return the start of the section that a line such as "Total for Income" names."""
        if not (name := subtotal_of(self._names[row])):
            return None
        lines = [*self._headings, *(entry.row for entry in entries if not entry.height)]
        lines = sorted(k for k in lines if k < row and _bare(self._names[k]) == _bare(name))
        for line in reversed(lines):
            start = bisect_left(entries, line, key=lambda entry: self._first[entry.row])
            is_last = line == lines[0] and line in self._headings
            if is_last or self._sums.entry(row, entries[start:]).bits >= 0:
                self._first[row] = line
                return start
        return None

    def _starts(self, row: int, entries: Entries) -> range:
        """Let a line be a sum of any last entries, if it is named like one or follows two."""
        follows_sums = len(entries) > 1 and all(entry.height for entry in entries[-2:])
        return range(len(entries) if follows_sums or self._is_named_sum(row) else 0)

    def _prior(self, entry: Entry) -> float:
        """Return the evidence of a line's name. The more that says, the less its digits must."""
        name, is_named, parts = self._names[entry.row], self._is_named_sum(entry.row), entry.parts
        if min(entry.signs) > 0 and (is_total(name) or subtotal_of(name)):
            return CERTAIN
        if all(part.height for part in parts) and RESULT.search(name):
            return CERTAIN
        if len(parts) == 1 and not (is_named and self._first[parts[0].row] - 1 in self._headings):
            return -inf
        return CERTAIN - LIKELY if is_named else 0.0

    def _read(self, lines: list[int]) -> None:
        heading, under, last = "", {}, None
        for last in self._sums.parse(lines, self._starts, self._prior, self._named, signed=True):
            if last.height:
                heading = ""
                self._read_sum(last)
            else:
                heading = self._names[last.row - 1] if last.row - 1 in self._headings else heading
                self.parents[last.row], under[last.row] = [], heading
        is_subtotal = last and last.height and last.row not in self._nets
        if last and is_subtotal and self._first[last.row] <= lines[0]:  # the grand total
            self.parents = {line: above[1:] for line, above in self.parents.items()}
        for line, above in self.parents.items():
            above += [under[line]] if under[line] and not above else []

    def _read_sum(self, entry: Entry) -> None:
        """Give a sum's accounts their signs if it is a net, and otherwise their section."""
        line, parts, name = entry.row, entry.parts, self._names[entry.row]
        first, adds = self._first[parts[0].row] if parts else line, -1 not in entry.signs
        named = self._first[line]
        spanned = [k for k in self.parents if k >= named]
        if named < line and adds and entry.leaves == spanned:
            first, section = named, self._names[named]
        elif (
            adds
            and (subtotal_of(name) or not RESULT.search(name))
            and self._nets.isdisjoint(part.row for part in parts)
        ):
            first -= first - 1 in self._headings
            section = self._names[first] if first in self._headings else subtotal_of(name) or name
        else:
            for part, sign in zip(parts, entry.signs, strict=True):
                self.signs[part.leaves] *= sign
            self.net = max(entry.leaves, self.net, key=len)
            self._nets.add(line)
        if line not in self._nets:
            self.closed_headings += first in self._headings
            for account in entry.leaves:
                self.parents[account].insert(0, section)
        if entry.bits < 0:
            self.wrong_subtotals[line] = self._sums.values[[p.row for p in parts]].sum(axis=0)
        self._first[line] = first
        self._headings -= {*range(first, line)}

    def _is_named_sum(self, line: int) -> bool:
        name = self._names[line]
        is_sum = is_total(name) or subtotal_of(name) or LIKE_A_TOTAL.search(name)
        return not name or bool(is_sum or RESULT.search(name))


def _bare(name: str) -> str:
    return re.sub(r"^(?:less|plus):? |:$", "", folded(name))
