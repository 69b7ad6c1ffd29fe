"""Multifrontal Cholesky: a factor in dense blocks, for matrices whose sparse factor fills in.

Crossing a thousand stores with a thousand items ties every store to every item. The factor then
has many small dense fronts that touch only one large last front, and LAPACK does that work some
twenty times faster than a solver that goes entry by entry.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from rome.common.arrays import Floats, Ints


@dataclass(frozen=True)
class _FrontCosts:
    """The cost model that picks the fronts. Costs are in operations of the sparse solver."""

    # The limits to try on the size of a small front.
    front_sizes: tuple[int, ...] = (16, 32, 64, 128, 256, 512, 1024, 2048)
    # The last front is held dense, so its memory grows with the square of its rows.
    max_last_front: int = 10_000
    # LAPACK does an operation in a fraction of the sparse solver's time.
    dense_operation: float = 0.07
    # Each entry of a front's update has to be added into the last front by index.
    scattered_entry: float = 5.0
    # Each front has a fixed overhead, whatever its size.
    front: float = 1e5


_COSTS = _FrontCosts()


def parents_in(lower: sparse.csc_array) -> Ints:
    """Return each column's parent in a strictly lower factor's elimination tree; -1 for a root."""
    parents, columns = np.full(lower.shape[0], -1), np.flatnonzero(np.diff(lower.indptr))
    if lower.nnz:
        parents[columns] = np.minimum.reduceat(lower.indices, lower.indptr[columns])
    return parents


@dataclass(frozen=True, eq=False)
class FrontalLayout:
    """Where the dense fronts of a factor lie, one after another in one buffer.

    Each front holds its own rows and then its border: the rows of the last front that it touches.
    """

    order: Ints  # the rows of the matrix, front by front
    starts: Ints  # of each front in that order, and the end
    borders: list[Ints]  # for each front, the rows of the last one that it touches
    offsets: Ints  # of each front in the buffer, and the end
    places: Ints  # in the buffer, of each entry of the upper triangle

    @classmethod
    def of(
        cls, upper: sparse.csc_matrix, lower: sparse.csc_array, order: Ints
    ) -> "FrontalLayout | None":
        """Lay out the fronts of a sparse factor and its order; None if that factor is quicker."""
        if (cut := _cheapest_cut(lower)) is None:
            return None
        roots, front = cut
        m, moved = len(order), np.argsort(front, kind="stable")
        sizes = np.bincount(front, minlength=len(roots) + 1)
        starts, position = np.r_[0, np.cumsum(sizes)], np.argsort(moved)
        borders = [
            np.sort(position[lower.indices[lower.indptr[k] : lower.indptr[k + 1]]]) - starts[-2]
            for k in roots
        ]
        borders.append(np.empty(0, dtype=np.int64))
        heights = sizes + [len(border) for border in borders]
        offsets, order = np.r_[0, np.cumsum(heights * sizes)], order[moved]

        entries, position = upper.tocoo(), np.argsort(order)
        column, row = np.sort([position[entries.row], position[entries.col]], axis=0)
        entry_front = front[moved][column]
        rows = [
            k * m + np.r_[starts[k] : starts[k + 1], starts[-2] + border]
            for k, border in enumerate(borders)
        ]
        down = np.searchsorted(np.concatenate(rows), entry_front * m + row)
        down -= (np.cumsum(heights) - heights)[entry_front]
        places = offsets[entry_front] + down * sizes[entry_front] + column - starts[entry_front]
        return cls(order, starts, borders, offsets, places)

    def blocks(self, buffer: Floats) -> list[tuple[Floats, Floats]]:
        """Return each front's pivot block and border block, as views of `buffer` for LAPACK."""
        sizes, panels = np.diff(self.starts), np.split(buffer, self.offsets[1:-1])
        panels = [panel.reshape(-1, size) for panel, size in zip(panels, sizes, strict=True)]
        return [(panel[: panel.shape[1]].T, panel[panel.shape[1] :].T) for panel in panels]


def _cheapest_cut(lower: sparse.csc_array) -> tuple[Ints, Ints] | None:
    """Cut the elimination tree into small subtrees and one last front, at the least cost.

    Returns the subtrees' roots and each column's front, or None if no cut beats the sparse factor.
    """
    m, counts = lower.shape[0], np.diff(lower.indptr).astype(np.float64)
    parents, below = parents_in(lower), [1] * (m + 1)
    for column, parent in enumerate(parents.tolist()):
        below[parent] += below[column]
    sizes, least, best = np.array([*below[:-1], np.inf]), counts @ counts, None
    candidates = np.array(_COSTS.front_sizes)
    for largest in candidates[sizes[:-1].max() > candidates]:
        roots = np.flatnonzero((sizes[:-1] <= largest) & (sizes[parents] > largest))
        front_sizes, border = sizes[roots], counts[roots]
        last = m - front_sizes.sum()
        cost = (
            _COSTS.dense_operation * (np.sum((front_sizes + border) ** 3 - border**3) + last**3) / 3
        )
        cost += _COSTS.scattered_entry * border @ border + _COSTS.front * len(roots)
        if cost < least and last <= _COSTS.max_last_front:
            least, best = cost, roots
    if best is None:
        return None
    front = np.full(m + 1, len(best))
    front[best] = np.arange(len(best))
    for column in np.setdiff1d(np.arange(m), best)[::-1].tolist():
        front[column] = front[parents[column]]
    return best, front[:-1]


class MultifrontalCholesky:
    """The Cholesky factor K = U' U, in dense fronts and in the layout's order.

    Making one raises LinAlgError unless rounding leaves K positive definite.
    """

    def __init__(self, layout: FrontalLayout, entries: Floats) -> None:
        self._layout, buffer = layout, np.zeros(layout.offsets[-1])
        buffer[layout.places] = entries
        self._blocks = layout.blocks(buffer)
        last = self._blocks[-1][0].T
        for (pivot_block, border_block), border in zip(self._blocks, layout.borders, strict=True):
            if lapack.dpotrf(pivot_block, overwrite_a=True)[1]:
                raise np.linalg.LinAlgError
            if border.size:
                blas.dtrsm(1.0, pivot_block, border_block, trans_a=True, overwrite_b=True)
                last[np.ix_(border, border)] -= border_block.T @ border_block

    def _forward(self, right: Floats) -> tuple[Floats, list[Floats]]:
        """Return U'^-1 right, in the layout's order, and its views by front."""
        x = np.ascontiguousarray(right.reshape(len(right), -1)[self._layout.order], np.float64)
        parts = np.split(x, self._layout.starts[1:-1])
        for (pivot_block, border_block), border, part in zip(
            self._blocks, self._layout.borders, parts, strict=True
        ):
            blas.dtrsm(1.0, pivot_block, part.T, side=1, overwrite_b=True)
            parts[-1][border] -= border_block.T @ part
        return x, parts

    def solve(self, right: Floats) -> Floats:
        """Return K^-1 right, for a vector or for each column of a matrix."""
        x, parts = self._forward(right)
        fronts = list(zip(self._blocks, self._layout.borders, parts, strict=True))
        for (pivot_block, border_block), border, part in reversed(fronts):
            part -= border_block @ parts[-1][border]
            blas.dtrsm(1.0, pivot_block, part.T, side=1, trans_a=True, overwrite_b=True)
        result = np.empty(x.shape)
        result[self._layout.order] = x
        return result.reshape(right.shape)

    def inner(self, right: Floats) -> Floats:
        """Return right' K^-1 right."""
        half = self._forward(right)[0]
        return half.T @ half

    def pivots(self) -> Floats:
        """Return D of K = L D L', in the order of the rows of K."""
        roots = np.concatenate([pivot_block.diagonal() for pivot_block, _ in self._blocks])
        return roots[np.argsort(self._layout.order)] ** 2

    def inverse_entries(self) -> Floats:
        """Return K^-1 at the entries of K's upper triangle, by Takahashi's equations."""
        layout, buffer = self._layout, np.empty(self._layout.offsets[-1])
        inverse = layout.blocks(buffer)
        last = inverse[-1][0]
        fronts = list(zip(self._blocks, layout.borders, inverse, strict=True))
        for (pivot_block, border_block), border, (square, beside) in reversed(fronts):
            upper = np.triu(lapack.dpotri(pivot_block)[0])
            square[:] = upper + np.triu(upper, 1).T
            if border.size:
                solved = blas.dtrsm(1.0, pivot_block, border_block)
                beside[:] = -solved @ last[np.ix_(border, border)]
                square -= beside @ solved.T
        return buffer[layout.places]
