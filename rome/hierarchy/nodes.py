"""The nodes that a formula makes of a list of bottom series, and their summing matrix.

A node is a bottom series or an aggregate: a label for each key of its level. The summing matrix S
maps the bottom series to every distinct node, with the aggregates first and the identity last.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rome.common import limits
from rome.common.arrays import Ints
from rome.common.errors import InputError, listing, suggestion
from rome.hierarchy.columns import key_columns
from rome.hierarchy.formula import Formula

if TYPE_CHECKING:
    import pandas as pd

Labels = NDArray[np.object_]

BLANK = "(blank)"  # the label of an empty key; None would mean "all"


@dataclass(frozen=True, eq=False)
class Nodes:
    """Every node of every level, and the distinct series among them.

    Nodes that sum the same bottom series, such as a parent and its only child, share one row of
    the summing matrix, so that they are fitted and reconciled once.
    """

    formula: Formula
    labels: Labels  # nodes x keys; None where the node aggregates over the key
    level: Ints  # for each node, its place in formula.levels
    row: Ints  # for each node, its row of the summing matrix
    owner: Ints  # levels x bottom series: the node of that level which holds the series
    summing_matrix: sparse.csr_array

    @cached_property
    def ids(self) -> list[str]:
        """The id of each node, as `series_id` writes it."""
        ids: list[str] = []
        for number, keys in enumerate(self.formula.levels):
            level_labels, parts = self.labels[self.level == number], []
            for k in sorted(keys):
                column, key = level_labels[:, k].tolist(), self.formula.keys[k]
                written = {label: series_id([key], [label]) for label in set(column)}
                parts.append(map(written.__getitem__, column))
            ids += map("/".join, zip(*parts, strict=True)) if keys else [series_id([], [])]
        return ids

    @cached_property
    def level_of(self) -> Labels:
        """The name of each node's level."""
        return np.array(self.formula.level_names, dtype=object)[self.level]

    @cached_property
    def deepest_node(self) -> Ints:
        """The deepest node of each row of the summing matrix, which gives the row its name."""
        deepest = np.zeros(self.summing_matrix.shape[0], dtype=np.int64)
        np.maximum.at(deepest, self.row, np.arange(len(self.row)))
        return deepest

    @property
    def level_of_row(self) -> Ints:
        """The level of each row of the summing matrix, which is that of its deepest node."""
        return self.level[self.deepest_node]

    @cached_property
    def by_row(self) -> "pd.DataFrame":
        """A frame with the level, id and keys of each summing matrix row's deepest node."""
        import pandas as pd  # late, since those who only reconcile arrays do without it

        nodes = self.deepest_node
        columns = {"level": self.level_of, "series_id": np.array(self.ids, dtype=object)}
        columns |= dict(zip(key_columns(self.formula.keys), self.labels.T, strict=True))
        return pd.DataFrame({name: column[nodes] for name, column in columns.items()}, copy=False)

    @cached_property
    def level_rows(self) -> dict[str, Ints]:
        """The rows of each level's nodes."""
        return {name: self.row[self.level == k] for k, name in enumerate(self.formula.level_names)}

    def name(self, node: int) -> str:
        """Return a node's name for display, such as `North / Tea`."""
        return " / ".join(label for label in self.labels[node] if label is not None) or "Total"

    def find(self, labels: Labels) -> int:
        """Return the node with these labels, None meaning all. Its parents' may be left out."""
        if (node := self._by_labels.get(tuple(labels))) is not None:
            return node
        given = [k for k, label in enumerate(labels) if label is not None]
        level = next(k for k, keys in enumerate(self.formula.levels) if set(keys) >= set(given))
        matches = np.flatnonzero(
            (self.level == level) & (self.labels[:, given] == labels[given]).all(axis=1)
        )
        if len(matches) == 1:
            return int(matches[0])
        name = series_id(self.formula.keys, labels)
        hint = (
            f"It may be {listing(self.ids[k] for k in matches)}."
            if len(matches)
            else suggestion(name, self.ids)
        )
        raise InputError(f"{name} is not one series of the hierarchy. {hint}")

    @cached_property
    def _by_labels(self) -> dict[tuple[str | None, ...], int]:
        return {tuple(labels): node for node, labels in enumerate(self.labels)}


def build_nodes(formula: Formula, bottom: Labels) -> Nodes:
    """Build all the nodes above `bottom`, whose distinct rows of labels keep their order."""
    n_bottom = len(bottom)
    codes = label_codes(bottom).T
    groups, total = [], 0
    for level in formula.levels:
        whole = len(level) == len(formula.keys)
        groups.append(np.arange(n_bottom) if whole else group_by(codes[list(level)], n_bottom))
        total += int(groups[-1].max()) + 1
        limits.refuse_past(
            limits.MAX_NODES, total, "Nodes in the hierarchy", "Cross fewer keys, or drop a level."
        )

    sizes = [int(group.max()) + 1 for group in groups]
    offsets = np.cumsum([0, *sizes[:-1]])
    labels = np.full((total, len(formula.keys)), None, dtype=object)
    for level, group, offset, size in zip(formula.levels, groups, offsets, sizes, strict=True):
        labels[offset : offset + size, list(level)] = bottom[first_of(group)][:, list(level)]

    members = sparse.vstack([membership(group) for group in groups], format="csr")
    row, upper = _share_rows(members)
    summing = sparse.vstack([members[upper], sparse.eye_array(n_bottom)], format="csr")
    level_number = np.repeat(np.arange(len(sizes)), sizes)
    return Nodes(formula, labels, level_number, row, np.array(groups) + offsets[:, None], summing)


def series_id(keys: Sequence[str], labels: Sequence[str | None] | Labels) -> str:
    """Return a readable id that no other node has, such as `state=Victoria/purpose=Holiday`."""
    parts = [
        f"{_escaped(key)}={_escaped(label)}"
        for key, label in zip(keys, labels, strict=True)
        if label is not None
    ]
    return "/".join(parts) or "total"


def label_codes(labels: Labels) -> Ints:
    """Number each column's labels in sorted order."""
    codes = np.empty(labels.shape, dtype=np.int64)
    for k, column in enumerate(labels.T):
        texts = column.tolist()
        number = {label: i for i, label in enumerate(sorted(set(texts)))}
        codes[:, k] = np.fromiter(map(number.__getitem__, texts), np.int64, len(texts))
    return codes


def group_by(codes: Sequence[NDArray[np.integer]] | Ints, size: int) -> Ints:
    """Number the distinct combinations of some columns of codes, in sorted order."""
    group, span = np.zeros(size, dtype=np.int64), 1
    for column in codes:
        width = int(column.max(initial=0)) + 1
        if span * width >= 2**62:
            group, span = np.unique(group, return_inverse=True)[1], size
        group *= width
        group += column
        span *= width
    # Sorted input repeats each combination in a run, and only the runs need sorting.
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    return np.repeat(np.unique(group[starts], return_inverse=True)[1], np.diff(starts, append=size))


def first_of(group: Ints) -> Ints:
    """Return the position of the first member of each group."""
    first = np.empty(group.max(initial=-1) + 1, dtype=np.int64)
    first[group[::-1]] = np.arange(len(group))[::-1]
    return first


def membership(group: Ints) -> sparse.csr_array:
    """Return the 0/1 matrix, groups x members, that sums each group."""
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))


def _escaped(text: str) -> str:
    return text.replace("%", "%25").replace("/", "%2F").replace("=", "%3D")


def _share_rows(members: sparse.csr_array) -> tuple[Ints, Ints]:
    """Return each node's row, and the first node of each distinct aggregate."""
    starts, columns = members.indptr, members.indices
    aggregates = np.flatnonzero(np.diff(starts) > 1)
    seen: dict[bytes, int] = {}
    shared = np.array(
        [
            seen.setdefault(columns[starts[i] : starts[i + 1]].tobytes(), len(seen))
            for i in aggregates
        ],
        dtype=np.int64,
    )
    row = len(seen) + columns[starts[:-1]].astype(np.int64)
    row[aggregates] = shared
    return row, aggregates[first_of(shared)]
