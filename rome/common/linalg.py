"""Sparse factors of K = C diag(d) C', for one C and many d.

Reconciliation solves with K at every step and iteration, and only d changes. `Gram` finds the
sparsity pattern once. A `Factor` is QDLDL's sparse L D L', or the multifrontal Cholesky where that
is quicker.
"""

import weakref
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import qdldl
from scipy import linalg, sparse

from rome.common.arrays import Floats
from rome.common.multifrontal import FrontalLayout, MultifrontalCholesky, parents_in


@dataclass(frozen=True)
class _FactorSizes:
    """The sizes at which the factorisations change their algorithm."""

    # A triangle of up to this many rows is inverted densely, and no longer by halves.
    dense_block: int = 128
    # The columns of C are taken this many at a time, to keep temporary arrays small.
    column_chunk: int = 8192
    # Laying out fronts takes a trial factorisation, which is skipped for fewer rows than this.
    min_rows_for_fronts: int = 1000


_SIZES = _FactorSizes()


class Gram:
    """The sparsity pattern of K = C diag(d) C', and the linear map from d to its entries."""

    def __init__(self, C: sparse.csr_array) -> None:
        self.C = C
        m, n = C.shape
        columns = sparse.csc_array(C)
        columns.sort_indices()
        counts = np.diff(columns.indptr)
        marks = sparse.csr_array((np.ones(C.nnz, dtype=bool), C.indices, C.indptr), shape=(m, n))
        lower = sparse.tril(marks @ marks.T, format="csr").sorted_indices()
        pattern = np.repeat(np.arange(m), np.diff(lower.indptr)) * m + lower.indices
        counts = counts.astype(np.int64)
        starts = np.r_[0, np.cumsum(counts * (counts + 1) // 2)]
        places, products = np.empty(starts[-1], dtype=np.int64), np.empty(starts[-1])
        for count in np.unique(counts):
            same_count, pairs = np.flatnonzero(counts == count), np.triu_indices(count)
            for chunk in np.split(
                same_count, range(_SIZES.column_chunk, len(same_count), _SIZES.column_chunk)
            ):
                above, below = (columns.indptr[chunk] + pair[:, None] for pair in pairs)
                row, column = columns.indices[above], columns.indices[below].astype(np.int64)
                slots = starts[chunk] + np.arange(len(above))[:, None]
                places[slots] = np.searchsorted(pattern, column * m + row)
                products[slots] = columns.data[above] * columns.data[below]
        self._entries = sparse.csc_array((products, places, starts), shape=(len(pattern), n))
        self._rows = pattern % m
        self._starts = np.searchsorted(pattern // m, np.arange(m + 1))
        self._spares: list[_SparseLdl] = []

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_spares": []}  # which cannot be pickled

    def sparse_factor(self, upper: sparse.csc_matrix, owner: object) -> "_SparseLdl":
        """Factor `upper`. Ordering is costly, so the factor is reused once `owner` is gone."""
        try:
            factor = self._spares.pop()
        except IndexError:
            factor = _SparseLdl(upper)
        else:
            factor.update(upper)
        weakref.finalize(owner, self._spares.append, factor)
        return factor

    def upper(self, d: Floats, ridge: float | Floats) -> sparse.csc_matrix:
        """Return the upper triangle of K + diag(ridge)."""
        entries = self._entries @ d
        diagonal = self._starts[1:] - 1
        # The last few bits keep each pivot clear of its own rounding error.
        entries[diagonal] = entries[diagonal] * (1 + 2e-15) + ridge
        m = self.C.shape[0]
        return sparse.csc_matrix((entries, self._rows, self._starts), shape=(m, m))

    def factor(self, d: Floats, ridge: float | Floats = 0.0) -> "Factor":
        """Factor K + diag(ridge)."""
        return Factor(self, d, ridge)

    @cached_property
    def layout(self) -> FrontalLayout | None:
        """The dense fronts of the factor, or None where the sparse factor is quicker."""
        if self.C.shape[0] < _SIZES.min_rows_for_fronts:
            return None
        upper = self.upper(np.zeros(self.C.shape[1]), 1.0)
        lower, _, order = qdldl.Solver(upper, upper=True).factors()
        return FrontalLayout.of(upper, sparse.csc_array(lower), np.asarray(order))

    def quadratic_forms(self, entries: Floats) -> Floats:
        """Return diag(C' Z C), from a symmetric Z's values at the entries of K's upper triangle."""
        both = 2 * entries
        both[self._starts[1:] - 1] /= 2
        return self._entries.T @ both


class Factor:
    """A factor of K = C diag(d) C', under a minimum-degree ordering that `update` reuses."""

    def __init__(self, gram: Gram, d: Floats, ridge: float | Floats) -> None:
        self._gram = gram
        self._sparse: _SparseLdl | None = None
        self.update(d, ridge)

    def update(self, d: Floats, ridge: float | Floats = 0.0) -> None:
        """Factor K again, in place, for another d and ridge."""
        upper = self._gram.upper(d, ridge)
        if layout := self._gram.layout:
            with suppress(np.linalg.LinAlgError):  # the sparse factor allows a negative pivot
                self._active: MultifrontalCholesky | _SparseLdl = MultifrontalCholesky(
                    layout, upper.data
                )
                return
        if self._sparse:
            self._sparse.update(upper)
        self._active = self._sparse = self._sparse or self._gram.sparse_factor(upper, self)

    def solve(self, right: Floats) -> Floats:
        """Return K^-1 right, for a vector or for each column of a matrix."""
        return self._active.solve(right)

    def inner(self, right: Floats) -> Floats:
        """Return right' K^-1 right, about ten times faster than by a solve for each column."""
        return self._active.inner(right)

    def pivots(self) -> Floats:
        """Return D of K = L D L', in the order of the rows of C."""
        return self._active.pivots()

    def leverages(self) -> Floats:
        """Return diag(C' K^-1 C)."""
        if isinstance(self._active, MultifrontalCholesky):
            return np.maximum(self._gram.quadratic_forms(self._active.inverse_entries()), 0.0)
        return self._active.leverages(self._gram.C)


class _SparseLdl:
    """The sparse factor K = P (I + L) D (I + L)' P'."""

    def __init__(self, upper: sparse.csc_matrix) -> None:
        self._solver = qdldl.Solver(upper, upper=True)
        self._forward: _ForwardSubstitution | None = None

    def update(self, upper: sparse.csc_matrix) -> None:
        self._solver.update(upper, upper=True)

    def solve(self, right: Floats) -> Floats:
        if right.ndim == 1:
            return self._solver.solve(right)
        result = np.empty(right.shape[::-1])
        for k, column in enumerate(np.ascontiguousarray(right.T)):
            result[k] = self._solver.solve(column)
        return result.T

    def inner(self, right: Floats) -> Floats:
        lower, pivots, order = self._solver.factors()
        self._forward = self._forward or _ForwardSubstitution(sparse.csc_array(lower))
        half = self._forward.solve(lower.data, right[order[self._forward.order]])
        half /= np.sqrt(np.abs(pivots[self._forward.order]))[:, None]
        return half.T @ half

    def pivots(self) -> Floats:
        _, pivots, order = self._solver.factors()
        return pivots[np.argsort(order)]

    def leverages(self, constraints: sparse.csr_array) -> Floats:
        """Return diag(C' K^-1 C) by inverting the factor, which for a hierarchy stays sparse."""
        lower, pivots, order = self._solver.factors()
        inverse = sparse.csc_array(_invert_unit_lower(sparse.csr_array(lower)))
        C = sparse.csc_array(constraints[order])
        chunks = range(0, C.shape[1], _SIZES.column_chunk)
        return np.concatenate(
            [
                (inverse @ C[:, k : k + _SIZES.column_chunk]).power(2).T @ (1 / pivots)
                for k in chunks
            ]
        )


class _ForwardSubstitution:
    """Forward substitution for many columns, a level of the elimination tree at a time."""

    def __init__(self, lower: sparse.csc_array) -> None:
        height = [0] * lower.shape[0]
        for column, parent in enumerate(parents_in(lower).tolist()):
            if parent >= 0:
                height[parent] = max(height[parent], height[column] + 1)
        self.order = np.argsort(height, kind="stable")
        # Each block's entries are first their own places in the factor's data.
        places = sparse.csc_array(
            (np.arange(1.0, lower.nnz + 1), lower.indices, lower.indptr), lower.shape
        )
        places = sparse.csr_array(places[:, self.order])[self.order]
        ends = np.cumsum(np.bincount(height))
        self._blocks = [(slice(a, b), places[a:b]) for a, b in pairwise(ends)]
        self._places = [block.data.astype(np.int64) - 1 for _, block in self._blocks]

    def solve(self, entries: Floats, right: Floats) -> Floats:
        """Compute (I + L)^-1 right, in place, with the rows in `order`."""
        for (rows, block), places in zip(self._blocks, self._places, strict=True):
            block.data = entries[places]
            right[rows] -= block @ right
        return right


def _invert_unit_lower(lower: sparse.csr_array) -> sparse.csr_array:
    """Return (I + L)^-1 for a strictly lower triangular L, by halves."""
    m = lower.shape[0]
    if m <= _SIZES.dense_block:
        return sparse.csr_array(
            linalg.solve_triangular(lower.toarray(), np.eye(m), lower=True, unit_diagonal=True)
        )
    half = m // 2
    first = _invert_unit_lower(lower[:half, :half])
    second = _invert_unit_lower(lower[half:, half:])
    corner = -(second @ (lower[half:, :half] @ first))
    return sparse.block_array([[first, None], [corner, second]], format="csr")
