"""A Cholesky factor in dense blocks, for matrices whose sparse factor fills in.

Crossing a thousand stores with a thousand items ties every store to every item. The factor then
has many small dense fronts that touch only one large last front, and LAPACK does that work some
twenty times faster than a solver that goes entry by entry.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from rome.common.arrays import Floats, Ints

_LARGEST_FRONTS = 2 ** np.arange(4, 12)  # the sizes to try
_LARGEST_LAST = 10_000
# Costs, in operations of the sparse solver.
_DENSE_COST, _SCATTER_COST, _FRONT_COST = 0.07, 5.0, 1e5


def parents_in(lower: sparse.csc_array) -> Ints:
    """Each column's parent in the elimination tree of a strictly lower factor; -1 for a root."""
    parents, columns = np.full(lower.shape[0], -1), np.flatnonzero(np.diff(lower.indptr))
    if lower.nnz:
        parents[columns] = np.minimum.reduceat(lower.indices, lower.indptr[columns])
    return parents


@dataclass(frozen=True, eq=False)
class FrontalLayout:
    """The fronts, one after another in one buffer. Each is its own rows, and then its edge's."""

    order: Ints  # the rows of the matrix, front by front
    starts: Ints  # of each front in that order, and the end
    edges: list[Ints]  # for each front, the rows of the last one that it touches
    offsets: Ints  # of each front in the buffer, and the end
    places: Ints  # in the buffer, of each entry of the upper triangle

    @classmethod
    def of(
        cls, upper: sparse.csc_matrix, lower: sparse.csc_array, order: Ints
    ) -> "FrontalLayout | None":
        """From a sparse factor and its order. None where that factor is the quicker."""
        if (cut := _cheapest_cut(lower)) is None:
            return None
        roots, front = cut
        m, moved = len(order), np.argsort(front, kind="stable")
        sizes = np.bincount(front, minlength=len(roots) + 1)
        starts, position = np.r_[0, np.cumsum(sizes)], np.argsort(moved)
        edges = [
            np.sort(position[lower.indices[lower.indptr[k] : lower.indptr[k + 1]]]) - starts[-2]
            for k in roots
        ]
        edges.append(np.empty(0, dtype=np.int64))
        heights = sizes + [len(edge) for edge in edges]
        offsets, order = np.r_[0, np.cumsum(heights * sizes)], order[moved]

        entries, position = upper.tocoo(), np.argsort(order)
        column, row = np.sort([position[entries.row], position[entries.col]], axis=0)
        own = front[moved][column]
        rows = [
            k * m + np.r_[starts[k] : starts[k + 1], starts[-2] + edge]
            for k, edge in enumerate(edges)
        ]
        down = np.searchsorted(np.concatenate(rows), own * m + row)
        down -= (np.cumsum(heights) - heights)[own]
        places = offsets[own] + down * sizes[own] + column - starts[own]
        return cls(order, starts, edges, offsets, places)

    def blocks(self, buffer: Floats) -> list[tuple[Floats, Floats]]:
        """Views for LAPACK of each front: against itself, and against its edge."""
        sizes, panels = np.diff(self.starts), np.split(buffer, self.offsets[1:-1])
        panels = [panel.reshape(-1, size) for panel, size in zip(panels, sizes, strict=True)]
        return [(own[: own.shape[1]].T, own[own.shape[1] :].T) for own in panels]


def _cheapest_cut(lower: sparse.csc_array) -> tuple[Ints, Ints] | None:
    """The roots of the small subtrees, and each column's front. The rest make the last."""
    m, counts = lower.shape[0], np.diff(lower.indptr).astype(np.float64)
    parents, below = parents_in(lower), [1] * (m + 1)
    for column, parent in enumerate(parents.tolist()):
        below[parent] += below[column]
    sizes, least, best = np.array([*below[:-1], np.inf]), counts @ counts, None
    for largest in _LARGEST_FRONTS[sizes[:-1].max() > _LARGEST_FRONTS]:
        roots = np.flatnonzero((sizes[:-1] <= largest) & (sizes[parents] > largest))
        own, edge = sizes[roots], counts[roots]
        last = m - own.sum()
        cost = _DENSE_COST * (np.sum((own + edge) ** 3 - edge**3) + last**3) / 3
        cost += _SCATTER_COST * edge @ edge + _FRONT_COST * len(roots)
        if cost < least and last <= _LARGEST_LAST:
            least, best = cost, roots
    if best is None:
        return None
    front = np.full(m + 1, len(best))
    front[best] = np.arange(len(best))
    for column in np.setdiff1d(np.arange(m), best)[::-1].tolist():
        front[column] = front[parents[column]]
    return best, front[:-1]


class MultifrontalCholesky:
    """K = U' U, in the layout's order. Raises LinAlgError unless rounding leaves K positive."""

    def __init__(self, layout: FrontalLayout, entries: Floats) -> None:
        self._layout, buffer = layout, np.zeros(layout.offsets[-1])
        buffer[layout.places] = entries
        self._blocks = layout.blocks(buffer)
        last = self._blocks[-1][0].T
        for (own, across), edge in zip(self._blocks, layout.edges, strict=True):
            if lapack.dpotrf(own, overwrite_a=True)[1]:
                raise np.linalg.LinAlgError
            if edge.size:
                blas.dtrsm(1.0, own, across, trans_a=True, overwrite_b=True)
                last[np.ix_(edge, edge)] -= across.T @ across

    def _forward(self, right: Floats) -> tuple[Floats, list[Floats]]:
        """U'^-1 right, in the layout's order, and its views by front."""
        x = np.ascontiguousarray(right.reshape(len(right), -1)[self._layout.order], np.float64)
        parts = np.split(x, self._layout.starts[1:-1])
        for (own, across), edge, part in zip(self._blocks, self._layout.edges, parts, strict=True):
            blas.dtrsm(1.0, own, part.T, side=1, overwrite_b=True)
            parts[-1][edge] -= across.T @ part
        return x, parts

    def solve(self, right: Floats) -> Floats:
        x, parts = self._forward(right)
        fronts = list(zip(self._blocks, self._layout.edges, parts, strict=True))
        for (own, across), edge, part in reversed(fronts):
            part -= across @ parts[-1][edge]
            blas.dtrsm(1.0, own, part.T, side=1, trans_a=True, overwrite_b=True)
        result = np.empty(x.shape)
        result[self._layout.order] = x
        return result.reshape(right.shape)

    def inner(self, right: Floats) -> Floats:
        half = self._forward(right)[0]
        return half.T @ half

    def pivots(self) -> Floats:
        roots = np.concatenate([own.diagonal() for own, _ in self._blocks])
        return roots[np.argsort(self._layout.order)] ** 2

    def inverse_entries(self) -> Floats:
        """K^-1, at the entries of K's upper triangle (Takahashi's equations)."""
        layout, buffer = self._layout, np.empty(self._layout.offsets[-1])
        inverse = layout.blocks(buffer)
        last = inverse[-1][0]
        fronts = list(zip(self._blocks, layout.edges, inverse, strict=True))
        for (own, across), edge, (square, beside) in reversed(fronts):
            upper = np.triu(lapack.dpotri(own)[0])
            square[:] = upper + np.triu(upper, 1).T
            if edge.size:
                solved = blas.dtrsm(1.0, own, across)
                beside[:] = -solved @ last[np.ix_(edge, edge)]
                square -= beside @ solved.T
        return buffer[layout.places]
