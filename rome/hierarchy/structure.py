"""A hierarchy as the solvers see it: a `Structure`, which the public `Hierarchy` wraps.

Values y are coherent when C y = 0. For a summing matrix S = [S_upper; I], the constraint matrix is
C = [I, -S_upper]. The `Aggregator` multiplies by those matrices in two stages, through the levels
just above the bottom, so that a product with many columns reads the bottom series as few times as
it can.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, sparse

from rome.common.arrays import ALL, Bools, Floats, Ints, Selection, chunks
from rome.common.errors import InputError, suggestion
from rome.common.linalg import Gram
from rome.hierarchy.nodes import Nodes, first_of, membership


@dataclass(frozen=True)
class _RankTolerances:
    """How redundant constraints are told from independent ones, on rows of length one."""

    # Pivoted QR needs a dense matrix, so one with more cells is factored sparsely instead.
    dense_cells: int = 4_000_000
    # A smaller diagonal entry of the QR factor is zero but for rounding.
    qr_pivot: float = 1e-10
    # This ridge lets C C' be factored although redundant rows make it singular.
    ridge: float = 1e-13
    # A pivot has to be well clear of the ridge for its row to be independent.
    sparse_pivot: float = 1e-8


_RANK = _RankTolerances()


@dataclass(frozen=True, eq=False)
class FinestLevel:
    """A level just above the bottom. A tree has one, and a crossing one for each of its sides."""

    group: Ints  # for each bottom series, its node in this level
    members: sparse.csc_array  # nodes x bottom series
    above: dict[int, Ints]  # by level, for each node here, the one there that holds it


@dataclass(frozen=True, eq=False)
class Aggregator:
    """The upper rows of the summing matrix, as the product `coarse @ fine`."""

    coarse: sparse.csr_array
    fine: sparse.csc_array
    finest: list[FinestLevel]

    @classmethod
    def of(cls, summing: sparse.csr_array, nodes: Nodes | None) -> "Aggregator":
        """Factor a summing matrix through its finest levels, if it has `nodes` to tell them."""
        n_upper = summing.shape[0] - summing.shape[1]
        if nodes is None or not nodes.formula.keys:
            return cls(sparse.eye_array(n_upper, format="csr"), summing[:n_upper].tocsc(), [])
        finest, levels = _finest_levels(nodes), []
        for k in range(len(nodes.formula.levels) - 1):
            chosen = next(level for level in finest if k in level.above)
            sums = membership(chosen.above[k])
            empty = (sparse.csr_array((sums.shape[0], level.members.shape[0])) for level in finest)
            parts = [
                sums if level is chosen else zeros
                for level, zeros in zip(finest, empty, strict=True)
            ]
            levels.append(sparse.hstack(parts))
        coarse = sparse.vstack(levels, format="csr")[first_of(nodes.row)[:n_upper]]
        return cls(coarse, sparse.vstack([level.members for level in finest], format="csc"), finest)

    def up(self, bottom: Floats) -> Floats:
        """Sum the bottom series to the aggregates."""
        return self.coarse @ (self.fine @ bottom)

    def gaps(self, values: Floats) -> Floats:
        """Return C @ values: how far each aggregate is from the sum of its bottom series."""
        n_upper = self.coarse.shape[0]
        return values[:n_upper] - self.up(values[n_upper:])

    def shared(self, upper: Floats) -> Floats:
        """Return C' @ upper, where `upper` has a row for each aggregate."""
        return self._sharing @ np.vstack([upper, self.coarse.T @ upper])

    @cached_property
    def _sharing(self) -> sparse.csr_array:
        return sparse.block_diag([sparse.eye_array(self.coarse.shape[0]), -self.fine.T], "csr")


@dataclass(frozen=True, eq=False)
class Structure:
    """A hierarchy's ids and matrices, with what the solvers derive from them cached."""

    ids: tuple[str, ...]  # of each row
    constraint_matrix: sparse.csr_array
    summing: sparse.csr_array | None = None  # None where there are only constraints
    nodes: Nodes | None = None  # None unless it was made from keys

    @classmethod
    def of_nodes(cls, nodes: Nodes) -> "Structure":
        """Make the structure of a formula's nodes. Each row takes its deepest node's id."""
        ids = tuple(np.array(nodes.ids, dtype=object)[nodes.deepest_node])
        return cls(ids, constraints_of(nodes.summing_matrix), nodes.summing_matrix, nodes)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def summing_matrix(self) -> sparse.csr_array:
        """The summing matrix S. Raises InputError if there are only constraints."""
        if self.summing is None:
            raise InputError(
                "A hierarchy made from constraints has no bottom series, so it has no summing "
                "matrix. Use ols, wlsv or shrink, or make it from keys or a summing matrix."
            )
        return self.summing

    def aggregate(self, bottom: ArrayLike) -> Floats:
        """Sum values of the bottom series to every row."""
        return self.summing_matrix @ np.asarray(bottom, dtype=np.float64)

    def aggregate_to(self, rows: Selection, bottom: Floats) -> Floats:
        """Sum values of the bottom series to these rows only."""
        return _product(self.summing_matrix, rows, bottom)

    def sums_of(self, bottom: Callable[[slice], Sequence[Floats]], columns: int) -> list[Floats]:
        """Sum arrays, bottom series x `columns`, to the aggregates, without holding them whole.

        `bottom` makes the arrays' rows for a slice of the series.
        """
        n, n_bottom = self.summing_matrix.shape
        upper, (first, *others) = self.summing_matrix[: n - n_bottom], chunks(n_bottom, columns)
        totals = [upper[:, first] @ values for values in bottom(first)]
        for rows in others:
            for total, values in zip(totals, bottom(rows), strict=True):
                total += upper[:, rows] @ values
        return totals

    def any_in(self, bottom: Bools, rows: Selection = ALL) -> Bools:
        """Mark the rows in which any bottom series is marked."""
        return _product(self._membership, rows, bottom)

    @cached_property
    def _membership(self) -> sparse.csr_array:
        return self.summing_matrix.astype(bool)

    def gaps(self, values: Floats) -> Floats:
        """Return C @ values, which is how far the values are from meeting each constraint."""
        if self.nodes is None or values.ndim == 1:
            return self.constraint_matrix @ values
        return self.sums.gaps(values)

    @cached_property
    def sums(self) -> Aggregator:
        return Aggregator.of(self.summing_matrix, self.nodes)

    @cached_property
    def gram(self) -> Gram:
        return Gram(self.constraint_matrix)

    @cached_property
    def local_constraints(self) -> sparse.csr_array:
        return self.constraint_matrix if self.summing is None else _local_constraints(self.summing)

    @cached_property
    def row_of_id(self) -> dict[str, int]:
        if self.nodes is None:
            return {name: row for row, name in enumerate(self.ids)}
        return dict(zip(self.nodes.ids, self.nodes.row.tolist(), strict=True))

    def row(self, series: int | str) -> int:
        """Return the row that a row number or an id stands for, or raise."""
        if isinstance(series, str):
            if series not in self.row_of_id:
                raise InputError(f"No series has the id {series!r}. {suggestion(series, self.ids)}")
            return self.row_of_id[series]
        whole = isinstance(series, int | np.integer) and not isinstance(series, bool)
        if not whole or not 0 <= series < len(self):
            raise InputError(f"{series!r} is not a row. Give an id, or 0 to {len(self) - 1}.")
        return int(series)


def constraints_of(summing: sparse.csr_array) -> sparse.csr_array:
    """Return the constraint matrix C = [I, -S_upper] of a summing matrix S."""
    n_upper = summing.shape[0] - summing.shape[1]
    return sparse.hstack(
        [sparse.eye_array(n_upper), -summing[:n_upper]], format="csr"
    ).sorted_indices()


def independent_rows(matrix: sparse.csr_array) -> Ints:
    """Return the numbers of linearly independent rows that span all the rows of a matrix."""
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    rows = np.flatnonzero(lengths)
    if not rows.size:
        return rows
    unit = sparse.csr_array(sparse.diags_array(1 / lengths[rows]) @ matrix[rows])
    if np.prod(unit.shape) <= _RANK.dense_cells:
        triangle, order = linalg.qr(unit.T.toarray(), mode="r", pivoting=True)
        return np.sort(rows[order[: np.sum(np.abs(triangle.diagonal()) > _RANK.qr_pivot)]])
    # In the factor of C C', a row that the earlier ones span leaves only the ridge as its pivot.
    pivots = Gram(unit).factor(np.ones(unit.shape[1]), ridge=_RANK.ridge).pivots()
    return rows[pivots > _RANK.sparse_pivot]


def _local_constraints(summing: sparse.csr_array) -> sparse.csr_array:
    """Return constraints equivalent to C, with each aggregate as the sum of its largest parts.

    These have a fraction of the entries, which a general solver needs to be quick.
    """
    n_upper, n_bottom = summing.shape[0] - summing.shape[1], summing.shape[1]
    members = (summing[:n_upper] != 0).astype(np.int64)
    sizes, shared = members.sum(axis=1), (members @ members.T).tocoo()
    inside = (shared.data == sizes[shared.col]) & (shared.data < sizes[shared.row])
    wholes, parts = shared.row[inside], shared.col[inside]
    bottoms = np.split(members.indices, members.indptr[1:-1])
    taken_by, chosen = np.full(n_bottom, -1), []
    for k in np.lexsort((-sizes[parts], wholes)):
        if wholes[k] not in taken_by[bottoms[parts[k]]]:
            taken_by[bottoms[parts[k]]] = wholes[k]
            chosen.append(k)
    entries = (np.ones(len(chosen)), (wholes[chosen], parts[chosen]))
    C = constraints_of(summing)
    # SciPy would otherwise sort them in place at first use, changing later sums' last digits.
    return (C - sparse.csr_array(entries, shape=(n_upper, n_upper)) @ C).sorted_indices()


def _finest_levels(nodes: Nodes) -> list[FinestLevel]:
    """Return the aggregate levels that have no other between them and the bottom."""
    levels = [set(keys) for keys in nodes.formula.levels[:-1]]
    groups = nodes.owner - nodes.owner.min(axis=1, keepdims=True)
    finest = []
    for keys, group in zip(levels, groups, strict=False):
        if not any(keys < other for other in levels):
            first = first_of(group)
            above = {k: groups[k, first] for k, other in enumerate(levels) if other <= keys}
            finest.append(FinestLevel(group.copy(), membership(group).tocsc(), above))
    return finest


def _product(matrix: sparse.csr_array, rows: Selection, values: NDArray[Any]) -> NDArray[Any]:
    """Return matrix[rows] @ values, without reading the values that these rows leave out."""
    if rows is not ALL:
        matrix = matrix[rows]
        if 2 * matrix.nnz < len(values):
            parts = matrix.data, np.arange(matrix.nnz), matrix.indptr
            return sparse.csr_array(parts, (matrix.shape[0], matrix.nnz)) @ values[matrix.indices]
    return matrix @ values
