"""The search for sums: within each group of siblings, and then among all the series."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.hierarchy.formula import Formula
from rome.hierarchy.nodes import Labels, group_by, label_codes
from rome.pipeline.read.series.sums.candidates import by_runs, explained, kinds, parts_of
from rome.pipeline.read.series.sums.evidence import CERTAIN, LIKELY, SumEvidence
from rome.pipeline.read.table.totals import agrees, sums_of_siblings

MOST_SERIES = 1000  # past this, only small groups and neighbouring rows are searched
SMALL_GROUP = 50
_MOST_PERIODS = 240
_FEWEST_COMPLETE = 12
_STRAY = 0.1  # of the periods
_ROUNDS = 8


@dataclass(eq=False)
class FoundSums:
    """By row, the rows of its parts."""

    certain: dict[int, Ints] = field(default_factory=dict)
    by_label: dict[int, Ints] = field(default_factory=dict)  # a sum elsewhere; here parts lack
    likely: dict[int, Ints] = field(default_factory=dict)

    @property
    def left_out(self) -> list[int]:
        return sorted({*self.certain, *self.by_label})


def groupings(formula: Formula) -> list[tuple[int, ...]]:
    """The sets of keys that siblings may share, the narrowest first."""
    keys = range(len(formula.keys))
    found = {*map(tuple, map(sorted, formula.levels[:-1])), *combinations(keys, len(keys) - 1)}
    return sorted(found, key=lambda level: (-len(level), level))


def find_sums(formula: Formula, labels: Labels, panel: SumEvidence, order: Ints) -> FoundSums:
    """`order` has the rows to search, as they come in the file."""
    search, codes = _Search(panel), label_codes(labels).T
    largest = MOST_SERIES if len(order) <= MOST_SERIES else SMALL_GROUP
    seen: set[bytes] = set()
    amounts = np.where(panel.unknown, np.nan, panel.values)
    sizes_in_all = panel.values.sum(axis=1)
    for grouping in groupings(formula):
        rows = search.free(order)
        group = group_by(codes[list(grouping)][:, rows], len(rows))
        ordered, sizes = rows[np.argsort(group, kind="stable")], np.bincount(group)
        for end, size in zip(np.cumsum(sizes)[sizes > 2], sizes[sizes > 2], strict=True):
            members = ordered[end - size : end]
            if members.tobytes() not in seen:
                seen.add(members.tobytes())
                search.within(members, fully=size <= largest)
        if len(grouping) == len(codes) - 1 and search.found.certain:
            (key,) = set(range(len(codes))) - set(grouping)
            search.by_label(rows, group, codes[key][rows])
        rows = search.free(order)
        group = group_by(codes[list(grouping)][:, rows], len(rows))
        for k in sums_of_siblings(group, rows, amounts, sizes_in_all, panel.step):
            search.accept(int(rows[k]), np.setdiff1d(rows[group == group[k]], rows[k]))
    search.twins(order)
    for row in search.found.left_out:
        search.found.likely.pop(row, None)
    return search.found


class _Search:
    def __init__(self, panel: SumEvidence) -> None:
        self.panel, self.found = panel, FoundSums()
        self._is_sum = np.zeros(len(panel.values), dtype=bool)

    def free(self, rows: Ints) -> Ints:
        return rows[~self._is_sum[rows]]

    def accept(self, row: int, parts: Ints) -> None:
        self.found.certain[row], self._is_sum[row] = parts, True

    def _test(self, row: int, parts: Ints, searched: int) -> bool:
        parts = self._leaves(parts)
        if self._is_sum[row] or row in parts:
            return False
        evidence = self.panel.evidence(row, parts, searched)
        if evidence >= CERTAIN:
            self.accept(row, parts)
        elif evidence >= LIKELY:
            self.found.likely.setdefault(row, parts)
        return evidence >= CERTAIN

    def _leaves(self, rows: Ints) -> Ints:
        known = self.found.certain
        parts = [self._leaves(known[row]) if row in known else [row] for row in rows.tolist()]
        return np.concatenate(parts).astype(np.int64)

    def within(self, members: Ints, *, fully: bool) -> None:
        values, step = self._sample(members), self.panel.step
        suspects = explained(values, step) if fully else np.ones(len(members), dtype=bool)
        if not suspects.any():
            return
        for _ in range(_ROUNDS):  # a sum of sums shows once those are out of its way
            free = np.flatnonzero(~self._is_sum[members])
            guesses = by_runs(values[free], step, anywhere=fully)
            rows = members[free]
            # A run is one of few choices, however long it is.
            if not sum(self._test(rows[k], rows[run], len(run) + 3) for k, run in guesses):
                break
        if fully:
            self._any_parts(members, values, suspects)

    def _any_parts(self, members: Ints, values: Floats, suspects: Bools) -> None:
        """From the smallest up. A sum that is found stands for its parts, which leaves fewer."""
        for k in np.argsort(np.abs(values).sum(axis=1), kind="stable").tolist():
            if not suspects[k] or self._is_sum[members[k]]:
                continue
            choices, known = [~self._is_sum[members]], self.found.certain
            if sums := [row for row in members.tolist() if row in known]:
                choices.append(self._tops(members, sums))
            for among in choices[::-1]:
                parts = parts_of(values, k, among, self.panel.step)
                if parts is not None and self._test(int(members[k]), members[parts], len(members)):
                    break

    def _tops(self, members: Ints, sums: list[int]) -> Bools:
        """The largest sums that share no part, and the series that none of them holds."""
        tops, held = np.zeros((2, len(self._is_sum)), dtype=bool)
        for row in sorted(sums, key=lambda row: -len(self.found.certain[row])):
            if not held[parts := self.found.certain[row]].any():
                tops[row] = held[parts] = True
        return (tops | ~(held | self._is_sum))[members]

    def _sample(self, members: Ints) -> Floats:
        """The periods that all have, if those are enough; or else those without an unknown."""
        panel = self.panel
        known, unknowns = panel.known[members], panel.unknown[members].sum(axis=0)
        if known.all():
            return panel.values[members, -_MOST_PERIODS:]
        complete = known.all(axis=0)
        if complete.sum() < _FEWEST_COMPLETE:  # a series of a few stray rows has no say
            complete = known[known.mean(axis=1) > _STRAY].all(axis=0) & (unknowns == 0)
        if complete.sum() < max(_FEWEST_COMPLETE, min(len(members), len(unknowns) // 2)):
            complete = unknowns <= np.sort(unknowns)[:_FEWEST_COMPLETE][-1]
        return panel.values[np.ix_(members, np.flatnonzero(complete)[-_MOST_PERIODS:])]

    def by_label(self, rows: Ints, group: Ints, label: Ints) -> None:
        """A label that is a sum in most groups is one in the rest, where not all its parts are."""
        own = dict(zip(rows.tolist(), label.tolist(), strict=True))
        sums = [row for row in own if row in self.found.certain]
        for code, count in Counter(own[row] for row in sums).items():
            if count < 2 or 2 * count < np.sum(label == code):
                continue
            inside = {
                own.get(part, -1)
                for row in sums
                if own[row] == code
                for part in self.found.certain[row].tolist()
            }
            for k in np.flatnonzero((label == code) & ~self._is_sum[rows]).tolist():
                parts = self.free(rows[(group == group[k]) & np.isin(label, list(inside))])
                values, summed = self.panel.values[rows[k]], self.panel.values[parts].sum(axis=0)
                right = agrees(values, summed, len(parts), self.panel.step)
                if parts.size and (right | (values > summed))[self.panel.known[rows[k]]].all():
                    (self.found.certain if right.all() else self.found.by_label)[int(rows[k])] = (
                        parts
                    )
                    self._is_sum[rows[k]] = True

    def twins(self, order: Ints) -> None:
        """Where most series are in sums, the twin of another is the parent of an only child."""
        rows, holders = self.free(order), defaultdict(set)
        for total, parts in self.found.certain.items():
            for part in parts.tolist():
                holders[part].add(total)
        kind, values = kinds(self.panel.values[rows]), self.panel.values
        repeated = np.bincount(kind)[kind] > 1
        in_a_tree = 2 * len(holders) > np.sum(~repeated)
        last: dict[int, int] = {}
        telling: dict[int, bool] = {}
        for row, own in zip(rows[repeated].tolist(), kind[repeated].tolist(), strict=True):
            parent, last[own], child = last.get(own), row, np.array([row])
            if parent is None or not np.array_equal(values[parent], values[row]):
                continue
            if own not in telling:
                telling[own] = self.panel.evidence(parent, child, len(rows)) >= CERTAIN
            if telling[own] and not holders[parent] & holders[row]:
                if in_a_tree:
                    self.accept(parent, child)
                else:
                    self.found.likely[parent] = child
