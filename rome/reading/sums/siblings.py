"""Sums among series in any order: sought in each group of siblings, and then among all.

Siblings share the labels of some keys. A series that is found to be a sum stops being a part, so
sums of sums are found too, and may then form a tree of levels.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, by_rows, ratio
from rome.hierarchy.formula import Formula
from rome.hierarchy.nodes import Labels, group_by, label_codes
from rome.reading.sums.candidates import fingerprints
from rome.reading.sums.search import CERTAIN, ENOUGH_PERIODS, Sums
from rome.reading.table.totals import agrees
from rome.reading.vocabulary import LIKE_A_BLOC, LIKE_A_TOTAL

Ancestors = dict[str, tuple[str, ...]]  # of each label, from the top; all equally many

MOST_SERIES = 1000  # past this, only small groups and neighbouring rows are searched
# A series may total siblings that are not all there, if they come to this share of it.
_NEARLY = 0.8


class SiblingSums(Sums):
    """The sums among series with these `labels`."""

    def __init__(self, formula: Formula, labels: Labels, values: Floats, present: Bools) -> None:
        super().__init__(values, present)
        self.labels, self._codes = labels, label_codes(labels).T
        self.partial: list[int] = []  # sums by their label, some of whose parts are absent
        keys = range(len(formula.keys))
        shared = {*map(tuple, map(sorted, formula.levels[:-1]))}
        shared |= {*combinations(keys, max(len(keys) - 1, 0))}
        self._groupings = sorted(shared, key=lambda level: (-len(level), level))  # narrow first

    def search_groups(self, order: Ints) -> None:
        """Find the sums among the rows in `order`, which is the file's."""
        for shared in self._groupings:
            rows, group = self._groups(order, shared)
            self.search(rows, group, is_small=len(order) <= MOST_SERIES)
            if len(shared) == len(self._codes) - 1 and self.parts:
                (key,) = set(range(len(self._codes))) - set(shared)
                self._by_label(rows, group, self._codes[key][rows])
            self.search_whole_groups(*self._groups(order, shared))
        self._only_children(order[~self.is_sum[order]])
        if len(self.parts) + len(self.likely) > 1:  # where subtotals are mixed in, more are likely
            self.likely |= self.possible | self.likely

    def suspects(self, order: Ints) -> Iterator[tuple[int, str]]:
        """Yield each series that looks like its siblings' total, with the reason in words."""
        keys = range(len(self._codes))
        for shared in (s for s in self._groupings if len(s) in (0, len(keys) - 1)):
            rows, siblings = self.beside_the_rest(*self._groups(np.sort(order), shared))
            unshared = self.labels[rows][:, [k for k in keys if k not in shared]]
            names = [" / ".join(row) for row in unshared]
            shares = ratio(siblings @ self.values, self.values[rows], 0.0)
            # The quantiles allow for a few exceptions. With few periods or siblings it is chance.
            nearly = (np.mean(shares <= 1 + 1e-6, axis=1) >= 0.95) & (siblings.sum(axis=1) > 2)
            nearly[nearly] = np.quantile(shares[nearly], 0.1, axis=1) > _NEARLY
            nearly &= shares.shape[1] >= ENOUGH_PERIODS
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
