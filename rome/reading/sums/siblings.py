"""Sums among series in any order: sought in each group of siblings, and then among all.

Siblings share the labels of some keys. A series that is found to be a sum stops being a part, so
sums of sums are found too, and may then form a tree of levels.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, Ints, by_rows, ratio
from rome.hierarchy.formula import Formula
from rome.hierarchy.nodes import Labels, group_by, label_codes
from rome.reading.sums.search import (
    CERTAIN,
    LIKELY,
    MIN_PERIODS,
    Sums,
    dependent,
    fingerprints,
    parts_of,
    runs,
)
from rome.reading.table.totals import ROUNDING_SHARE, agrees
from rome.reading.vocabulary import LIKE_A_BLOC, LIKE_A_TOTAL

Ancestors = dict[str, tuple[str, ...]]  # of each label, from the top; all equally many

MOST_SERIES = 1000  # past this, only small groups and neighbouring rows are searched
SMALL_GROUP = 50  # the most siblings that are still searched in full past MOST_SERIES

_BATCH = 2**20  # values that are screened at once
_MOST_PERIODS = 240  # candidates come from the latest only, which bounds the cost
_ENOUGH_PERIODS = 12  # with fewer that every sibling has, those with missing values are used too
_STRAY_SHARE = 0.1  # a series in so few of the periods has no say in which are complete
_ROUNDS = 8  # a sum of sums shows only once those are out of its way
_PROBES = 4  # single periods in which a sum with errors is sought
_GROUP_TOLERANCE = 1e-3  # within which a series must match all its siblings, to need no evidence
# A series may total siblings that are not all there, if they come to this share of it.
_NEARLY = 0.8


class SiblingSums(Sums):
    """The sums among series with these `labels`."""

    def __init__(self, formula: Formula, labels: Labels, values: Floats, present: Bools) -> None:
        super().__init__(values, present)
        self.labels, self._codes = labels, label_codes(labels).T
        self.partial: list[int] = []  # sums by their label, some of whose parts are absent
        self._sizes, keys = self.values.sum(axis=1), range(len(formula.keys))
        shared = {*map(tuple, map(sorted, formula.levels[:-1]))}
        shared |= {*combinations(keys, max(len(keys) - 1, 0))}
        self._groupings = sorted(shared, key=lambda level: (-len(level), level))  # narrow first

    def search(self, order: Ints) -> None:
        """Find the sums among the rows in `order`, which is the file's."""
        is_small = len(order) <= MOST_SERIES
        for shared in self._groupings:
            rows, group = self._groups(order, shared)
            ordered, sizes = rows[np.argsort(group, kind="stable")], np.bincount(group)
            for size in np.unique(sizes[sizes > 2]).tolist():
                groups = ordered[np.cumsum(sizes)[sizes == size, None] + np.arange(-size, 0)]
                batches = min(len(groups), 1 + groups.size * self.values.shape[1] // _BATCH)
                for batch in np.array_split(groups, batches):
                    self._within(batch, fully=is_small or size <= SMALL_GROUP, probing=is_small)
            if len(shared) == len(self._codes) - 1 and self.parts:
                (key,) = set(range(len(self._codes))) - set(shared)
                self._by_label(rows, group, self._codes[key][rows])
            self._whole_groups(*self._beside_the_rest(*self._groups(order, shared)))
        self._only_children(order[~self.is_sum[order]])
        if len(self.parts) + len(self.likely) > 1:  # where subtotals are mixed in, more are likely
            self.likely |= self.possible | self.likely

    def suspects(self, order: Ints) -> Iterator[tuple[int, str]]:
        """Yield each series that looks like its siblings' total, with the reason in words."""
        keys = range(len(self._codes))
        for shared in (s for s in self._groupings if len(s) in (0, len(keys) - 1)):
            rows, siblings = self._beside_the_rest(*self._groups(np.sort(order), shared))
            unshared = self.labels[rows][:, [k for k in keys if k not in shared]]
            names = [" / ".join(row) for row in unshared]
            shares = ratio(siblings @ self.values, self.values[rows], 0.0)
            # The quantiles allow for a few exceptions. With few periods or siblings it is chance.
            nearly = (np.mean(shares <= 1 + 1e-6, axis=1) >= 0.95) & (siblings.sum(axis=1) > 2)
            nearly[nearly] = np.quantile(shares[nearly], 0.1, axis=1) > _NEARLY
            nearly &= shares.shape[1] >= _ENOUGH_PERIODS
            # Among many groups, chance gives a few like that. A total has one name in most of them.
            often = Counter(name for name, is_near in zip(names, nearly, strict=True) if is_near)
            for k, (row, name) in enumerate(zip(rows.tolist(), names, strict=True)):
                if LIKE_A_TOTAL.search(name) or LIKE_A_BLOC.search(name):
                    yield row, "is the largest of its group, and is named like a total"
                elif nearly[k] and 2 * often[name] > len(names):
                    share = np.median(shares[k])
                    yield row, f"is always just above the rest of its group ({share:.0%} of it)"

    def ancestors(self, key: int, searched: Bools) -> Ancestors:
        """Return the ancestors of each label of `key`, or nothing unless the sums form a tree.

        A label on a shorter branch is its own parent.
        """
        labels, others = self.labels[:, key], np.delete(self.labels, key, axis=1)
        held: dict[str, set[str]] = defaultdict(set)
        for row, parts in self.parts.items():
            if (others[leaves := self.leaves(parts)] == others[row]).all():
                held[labels[row]] |= set(labels[leaves])
        chains: dict[str, list[str]] = {label: [] for label in labels[searched & ~self.is_sum]}
        # Of two sums with the same parts, the outer was found later.
        place = {labels[row]: k for k, row in enumerate(self.parts) if row not in self.partial}
        for name in sorted(held, key=lambda name: (-len(held[name]), -place.get(name, 0))):
            if held[name] == chains.keys():  # the grand total is there anyway
                continue
            inside = held[name] & chains.keys()
            if len({tuple(chains[label]) for label in inside}) > 1:
                return {}
            for label in inside:
                chains[label].append(name)
        depth = max(map(len, chains.values()), default=0)
        return {leaf: (*chain, *[leaf] * depth)[:depth] for leaf, chain in chains.items() if depth}

    def _groups(self, order: Ints, shared: tuple[int, ...]) -> tuple[Ints, Ints]:
        """Return the rows that are no sums so far, and each one's group of siblings."""
        rows = order[~self.is_sum[order]]
        return rows, group_by(self._codes[list(shared)][:, rows], len(rows))

    def _within(self, groups: Ints, *, fully: bool, probing: bool) -> None:
        """Search groups of one size: among adjacent runs of rows, or `fully` among any parts."""
        periods, suspects = self._complete_periods(groups), np.ones(groups.shape, dtype=bool)
        if fully:
            values = self.values[groups] * periods[:, None]
            suspects = dependent(values, periods.sum(axis=1), self.step)
            sizes = values.sum(axis=2)  # and a sum is no less than the two smallest series
            least = np.sort(np.where(sizes == 0, np.inf, sizes))[:, :2].sum(axis=1, keepdims=True)
            suspects &= (sizes >= (1 - ROUNDING_SHARE) * least) | (sizes.min(axis=1)[:, None] < 0)
        for k in np.flatnonzero(suspects.any(axis=1) | probing):
            members = groups[k]
            values = self.values[np.ix_(members, np.flatnonzero(periods[k]))]
            for _ in range(_ROUNDS * int(suspects[k].any())):
                if not self._test_runs(members, values, anywhere=fully):
                    break
            if fully:
                self._any_parts(members, values, suspects[k])
            for probe in np.linspace(0, values.shape[1] - 1, _PROBES * probing, dtype=int):
                self._test_runs(members, values, probe=probe)

    def _test_runs(
        self, members: Ints, values: Floats, *, anywhere: bool = False, probe: int | None = None
    ) -> int:
        free = ~self.is_sum[members]
        rows, found = members[free], runs(values[free], self.step, anywhere=anywhere, probe=probe)
        # A run is one of few choices, however long it is.
        return sum(self.test(int(rows[k]), rows[run], len(run) + 3) for k, run in found)

    def _complete_periods(self, groups: Ints) -> Bools:
        """Mark the periods that all in a group have, or if too few, those with fewest unknowns."""
        known, unknowns = self.known[groups], self.unknown[groups].sum(axis=1)
        strays = known.mean(axis=2, keepdims=True) <= _STRAY_SHARE
        complete = np.array(known.all(axis=1))
        few = complete.sum(axis=1) < _ENOUGH_PERIODS
        complete[few] = ((known | strays).all(axis=1) & (unknowns == 0))[few]
        needed = max(_ENOUGH_PERIODS, min(groups.shape[1], known.shape[2] // 2))
        few = complete.sum(axis=1) < needed
        complete[few] = (unknowns <= np.sort(unknowns)[:, :_ENOUGH_PERIODS][:, -1:])[few]
        return complete & (np.cumsum(complete[:, ::-1], axis=1)[:, ::-1] <= _MOST_PERIODS)

    def _any_parts(self, members: Ints, values: Floats, suspects: Bools) -> None:
        """Seek parts anywhere in the group, for each of the `suspects` from the smallest up."""
        for k in np.argsort(np.abs(values).sum(axis=1), kind="stable").tolist():
            if not suspects[k] or self.is_sum[members[k]]:
                continue
            # A sum that is found stands for its parts, which leaves fewer.
            tops = [self._tops(members)] if self.is_sum[members].any() else []
            for among in (*tops, ~self.is_sum[members]):
                parts = parts_of(values, k, among, self.step)
                if parts is not None and self.test(int(members[k]), members[parts], len(members)):
                    break

    def _tops(self, members: Ints) -> Bools:
        """Mark the largest sums that share no part, and the series that none of them holds."""
        tops, held = np.zeros((2, len(self.is_sum)), dtype=bool)
        for row in sorted(members[self.is_sum[members]], key=lambda row: -len(self.parts[row])):
            if not held[parts := self.parts[row]].any():
                tops[row] = held[parts] = True
        return (tops | ~(held | self.is_sum))[members]

    def _by_label(self, rows: Ints, group: Ints, label: Ints) -> None:
        """Take a label that is a sum in most groups for one in the rest, even if parts lack."""
        found = self.is_sum[rows]
        for code, count in Counter(label[found].tolist()).items():
            if count < 2 or 2 * count < np.sum(label == code):
                continue
            held = np.concatenate([self.parts[row] for row in rows[found & (label == code)]])
            inside = np.isin(label, label[np.isin(rows, held)])
            for k in np.flatnonzero((label == code) & ~self.is_sum[rows]).tolist():
                row, parts = int(rows[k]), rows[(group == group[k]) & inside & ~self.is_sum[rows]]
                stated, summed = self.values[row], self.values[parts].sum(axis=0)
                right = agrees(stated, summed, len(parts), self.step)
                holds_them = (right | (stated > summed))[self.known[row]].all()
                if holds_them and parts.size and row not in parts:
                    self.accept(row, parts)
                    self.partial += [row] * (not right.all())

    def _beside_the_rest(self, rows: Ints, group: Ints) -> tuple[Ints, sparse.csr_array]:
        """Return the series nearest half of each group, and a 0/1 matrix of their siblings.

        Without negative values, that is the largest. Groups of one or two are passed over.
        """
        sizes, counts = self._sizes[rows], np.bincount(group)
        distance = np.abs(2 * sizes - np.bincount(group, sizes)[group])
        nearest = np.lexsort((-sizes, distance.round(6), group))[np.cumsum(counts) - counts]
        others, shape = np.delete([group, rows], nearest, axis=1), (len(counts), len(self.values))
        siblings = sparse.csr_array((np.ones(others.shape[1]), tuple(others)), shape)
        return rows[nearest[counts > 2]], siblings[np.flatnonzero(counts > 2)]

    def _whole_groups(self, rows: Ints, siblings: sparse.csr_array) -> None:
        """Weigh each series that is the sum of all its siblings in most periods.

        That is the usual layout of a total, so a close match in every period needs no more proof.
        """
        stated, summed, terms = self.values[rows], siblings @ self.values, siblings.sum(axis=1)
        tested = ~self.unknown[rows] & (siblings @ self.unknown == 0)
        right = agrees(stated, summed, terms[:, None] + 1, self.step) | ~tested
        counted = tested & (stated != 0)
        mostly = 2 * np.sum(right & counted, axis=1) > counted.sum(axis=1).clip(MIN_PERIODS)
        for k in np.flatnonzero(mostly).tolist():
            row, parts = int(rows[k]), siblings[[k]].indices.astype(np.int64)
            own, rest = stated[k, tested[k]], summed[k, tested[k]]
            close = right[k].all() and np.allclose(rest, own, _GROUP_TOLERANCE, 0) and np.ptp(own)
            is_whole = np.isclose(summed[k].sum(), stated[k].sum(), 2 * ROUNDING_SHARE)
            is_whole &= np.count_nonzero(self._sizes[parts]) > 1
            if close and is_whole and np.count_nonzero(own) >= MIN_PERIODS:
                self.accept(row, parts)
            else:
                self.test(row, parts, len(parts) + 1, LIKELY)

    def _only_children(self, rows: Ints) -> None:
        """Take the first of two identical series for the parent of an only child.

        That is certain where most series are in sums, and otherwise only likely.
        """
        holders = defaultdict(set)
        for total, parts in self.parts.items():
            for part in parts.tolist() if total not in self.partial else ():
                holders[part].add(total)
        codes = np.unique(by_rows(fingerprints, self.values)[rows], return_inverse=True)[1]
        repeated = np.bincount(codes)[codes] > 1
        in_a_tree = 2 * len(holders) > np.sum(~repeated)
        last: dict[int, int] = {}
        beyond_chance: dict[int, bool] = {}
        for row, code in zip(rows[repeated].tolist(), codes[repeated].tolist(), strict=True):
            parent, last[code], child = last.get(code), row, np.array([row])
            if parent is None or not np.array_equal(self.values[parent], self.values[row]):
                continue
            if code not in beyond_chance:
                beyond_chance[code] = self.evidence(parent, child, len(rows)) >= CERTAIN
            if beyond_chance[code] and not holders[parent] & holders[row]:
                self.likely[parent] = child
                if in_a_tree:
                    self.accept(parent, child)
