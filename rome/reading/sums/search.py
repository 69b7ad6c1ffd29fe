"""The search for sums: within each group of siblings, and then among all the series."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.hierarchy.formula import Formula
from rome.hierarchy.nodes import Labels, group_by, label_codes
from rome.reading.sums.candidates import by_runs, explained, identity_codes, parts_of
from rome.reading.sums.evidence import CERTAIN, LIKELY, SumEvidence
from rome.reading.table.totals import agrees, sums_of_siblings

MOST_SERIES = 1000  # past this, only small groups and neighbouring rows are searched
SMALL_GROUP = 50  # the most siblings that are still searched in full past MOST_SERIES


@dataclass(frozen=True)
class _SumSearchLimits:
    """Which periods the search for candidate sums uses, and how often it is repeated."""

    # Candidates come from the latest periods only, which bounds the cost. Their test uses all.
    max_periods: int = 240
    # With fewer periods that every sibling has, periods with missing values are used too.
    min_complete_periods: int = 12
    # A series with values in at most this share of the periods has no say in which are complete.
    stray_share: float = 0.1
    # A sum of sums shows only once those are out of its way, so the search of runs is repeated.
    rounds: int = 8


_LIMITS = _SumSearchLimits()


@dataclass(eq=False)
class FoundSums:
    """The series found to be sums, by strength of evidence. Each maps to the rows of its parts."""

    certain: dict[int, Ints] = field(default_factory=dict)
    by_label: dict[int, Ints] = field(default_factory=dict)  # a sum elsewhere; here parts lack
    likely: dict[int, Ints] = field(default_factory=dict)

    @property
    def left_out(self) -> list[int]:
        return sorted({*self.certain, *self.by_label})


def groupings(formula: Formula) -> list[tuple[int, ...]]:
    """List the sets of keys that siblings may share, the narrowest group first."""
    keys = range(len(formula.keys))
    key_sets = {*map(tuple, map(sorted, formula.levels[:-1])), *combinations(keys, len(keys) - 1)}
    return sorted(key_sets, key=lambda level: (-len(level), level))


def find_sums(formula: Formula, labels: Labels, evidence: SumEvidence, order: Ints) -> FoundSums:
    """Find the series that are sums of others. `order` has the rows to search, in file order."""
    search, codes = _Search(evidence), label_codes(labels).T
    largest = MOST_SERIES if len(order) <= MOST_SERIES else SMALL_GROUP
    seen: set[bytes] = set()
    amounts = np.where(evidence.unknown, np.nan, evidence.values)
    sizes_in_all = evidence.values.sum(axis=1)
    for grouping in groupings(formula):
        rows = search.free(order)
        group = group_by(codes[list(grouping)][:, rows], len(rows))
        ordered, sizes = rows[np.argsort(group, kind="stable")], np.bincount(group)
        for end, size in zip(np.cumsum(sizes)[sizes > 2], sizes[sizes > 2], strict=True):
            members = ordered[end - size : end]
            if members.tobytes() not in seen:
                seen.add(members.tobytes())
                search.within(members, fully=size <= largest)
        if len(grouping) == len(codes) - 1 and search.sums.certain:
            (key,) = set(range(len(codes))) - set(grouping)
            search.by_label(rows, group, codes[key][rows])
        rows = search.free(order)
        group = group_by(codes[list(grouping)][:, rows], len(rows))
        for k in sums_of_siblings(group, rows, amounts, sizes_in_all, evidence.step):
            search.accept(int(rows[k]), np.setdiff1d(rows[group == group[k]], rows[k]))
    search.identical_series(order)
    for row in search.sums.left_out:
        search.sums.likely.pop(row, None)
    return search.sums


class _Search:
    """A search in progress, in which a series that is found to be a sum stops being a part."""

    def __init__(self, evidence: SumEvidence) -> None:
        self.evidence, self.sums = evidence, FoundSums()
        self._is_sum = np.zeros(len(evidence.values), dtype=bool)

    def free(self, rows: Ints) -> Ints:
        """Return those of `rows` that have not been found to be sums."""
        return rows[~self._is_sum[rows]]

    def accept(self, row: int, parts: Ints) -> None:
        self.sums.certain[row], self._is_sum[row] = parts, True

    def _test(self, row: int, parts: Ints, searched: int) -> bool:
        parts = self._leaves(parts)
        if self._is_sum[row] or row in parts:
            return False
        bits = self.evidence.bits(row, parts, searched)
        if bits >= CERTAIN:
            self.accept(row, parts)
        elif bits >= LIKELY:
            self.sums.likely.setdefault(row, parts)
        return bits >= CERTAIN

    def _leaves(self, rows: Ints) -> Ints:
        known = self.sums.certain
        parts = [self._leaves(known[row]) if row in known else [row] for row in rows.tolist()]
        return np.concatenate(parts).astype(np.int64)

    def within(self, members: Ints, *, fully: bool) -> None:
        """Search a group of siblings: among adjacent runs of rows, or `fully` among any parts."""
        values, step = self._sample(members), self.evidence.step
        suspects = explained(values, step) if fully else np.ones(len(members), dtype=bool)
        if not suspects.any():
            return
        for _ in range(_LIMITS.rounds):
            free = np.flatnonzero(~self._is_sum[members])
            guesses = by_runs(values[free], step, anywhere=fully)
            rows = members[free]
            # A run is one of few choices, however long it is.
            if not sum(self._test(rows[k], rows[run], len(run) + 3) for k, run in guesses):
                break
        if fully:
            self._any_parts(members, values, suspects)

    def _any_parts(self, members: Ints, values: Floats, suspects: Bools) -> None:
        """Seek parts anywhere in the group, for each of the `suspects` from the smallest up.

        A sum that is found stands for its parts, which leaves fewer.
        """
        for k in np.argsort(np.abs(values).sum(axis=1), kind="stable").tolist():
            if not suspects[k] or self._is_sum[members[k]]:
                continue
            choices, known = [~self._is_sum[members]], self.sums.certain
            if totals := [row for row in members.tolist() if row in known]:
                choices.append(self._tops(members, totals))
            for among in choices[::-1]:
                parts = parts_of(values, k, among, self.evidence.step)
                if parts is not None and self._test(int(members[k]), members[parts], len(members)):
                    break

    def _tops(self, members: Ints, totals: list[int]) -> Bools:
        """Mark the largest sums that share no part, and the series that none of them holds."""
        tops, held = np.zeros((2, len(self._is_sum)), dtype=bool)
        for row in sorted(totals, key=lambda row: -len(self.sums.certain[row])):
            if not held[parts := self.sums.certain[row]].any():
                tops[row] = held[parts] = True
        return (tops | ~(held | self._is_sum))[members]

    def _sample(self, members: Ints) -> Floats:
        """Return the values in the periods that all have, or if too few, with fewest unknowns."""
        evidence = self.evidence
        known, unknowns = evidence.known[members], evidence.unknown[members].sum(axis=0)
        if known.all():
            return evidence.values[members, -_LIMITS.max_periods :]
        complete = known.all(axis=0)
        if complete.sum() < _LIMITS.min_complete_periods:
            complete = known[known.mean(axis=1) > _LIMITS.stray_share].all(axis=0) & (unknowns == 0)
        if complete.sum() < max(
            _LIMITS.min_complete_periods, min(len(members), len(unknowns) // 2)
        ):
            complete = unknowns <= np.sort(unknowns)[: _LIMITS.min_complete_periods][-1]
        return evidence.values[np.ix_(members, np.flatnonzero(complete)[-_LIMITS.max_periods :])]

    def by_label(self, rows: Ints, group: Ints, label: Ints) -> None:
        """Take a label that is a sum in most groups for one in the rest, even if parts lack."""
        label_of = dict(zip(rows.tolist(), label.tolist(), strict=True))
        totals = [row for row in label_of if row in self.sums.certain]
        for code, count in Counter(label_of[row] for row in totals).items():
            if count < 2 or 2 * count < np.sum(label == code):
                continue
            inside = {
                label_of.get(part, -1)
                for row in totals
                if label_of[row] == code
                for part in self.sums.certain[row].tolist()
            }
            for k in np.flatnonzero((label == code) & ~self._is_sum[rows]).tolist():
                parts = self.free(rows[(group == group[k]) & np.isin(label, list(inside))])
                values, summed = (
                    self.evidence.values[rows[k]],
                    self.evidence.values[parts].sum(axis=0),
                )
                right = agrees(values, summed, len(parts), self.evidence.step)
                if parts.size and (right | (values > summed))[self.evidence.known[rows[k]]].all():
                    (self.sums.certain if right.all() else self.sums.by_label)[int(rows[k])] = parts
                    self._is_sum[rows[k]] = True

    def identical_series(self, order: Ints) -> None:
        """Take the first of two identical series for the parent of an only child.

        That is certain where most series are in sums, and otherwise only likely.
        """
        rows, holders = self.free(order), defaultdict(set)
        for total, parts in self.sums.certain.items():
            for part in parts.tolist():
                holders[part].add(total)
        values = self.evidence.values
        codes = identity_codes(values)[rows]
        repeated = np.bincount(codes)[codes] > 1
        in_a_tree = 2 * len(holders) > np.sum(~repeated)
        last: dict[int, int] = {}
        beyond_chance: dict[int, bool] = {}
        for row, code in zip(rows[repeated].tolist(), codes[repeated].tolist(), strict=True):
            parent, last[code], child = last.get(code), row, np.array([row])
            if parent is None or not np.array_equal(values[parent], values[row]):
                continue
            if code not in beyond_chance:
                beyond_chance[code] = self.evidence.bits(parent, child, len(rows)) >= CERTAIN
            if beyond_chance[code] and not holders[parent] & holders[row]:
                if in_a_tree:
                    self.accept(parent, child)
                else:
                    self.sums.likely[parent] = child
