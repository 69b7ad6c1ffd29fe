"""A hierarchy as the solvers see it. `Hierarchy` is its public face."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from rome.common.arrays import ALL, Bools, Floats, Selection, chunks
from rome.common.errors import InputError, suggestion
from rome.common.linalg import Gram
from rome.hierarchy.constraints import constraints_of, local_constraints
from rome.hierarchy.nodes import Nodes
from rome.hierarchy.sums import Aggregator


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
        return self.constraint_matrix if self.summing is None else local_constraints(self.summing)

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


def _product(matrix: sparse.csr_array, rows: Selection, values: NDArray[Any]) -> NDArray[Any]:
    """Return matrix[rows] @ values, without reading the values that these rows leave out."""
    if rows is not ALL:
        matrix = matrix[rows]
        if 2 * matrix.nnz < len(values):
            parts = matrix.data, np.arange(matrix.nnz), matrix.indptr
            return sparse.csr_array(parts, (matrix.shape[0], matrix.nnz)) @ values[matrix.indices]
    return matrix @ values
