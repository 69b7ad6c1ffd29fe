"""The cells that overrides name, in groups that move together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rome.common.arrays import Floats, Ints
from rome.hierarchy.nodes import Nodes, first_of, group_by
from rome.pipeline.reconcile.overrides.override import Override


@dataclass(frozen=True, eq=False)
class CellGroups:
    """The cells under some overrides. A cell is one bottom series at one step.

    Cells of one kind that lie under the same overrides are a group. They move in one proportion, so
    a solver needs only the groups: a budget for a million series is one unknown.
    """

    series: Ints  # of each cell, among the bottom series
    step: Ints
    group: Ints
    members: sparse.csr_array  # overrides x groups: 1 where the override names the group

    @classmethod
    def under(cls, overrides: Sequence[Override], nodes: Nodes, kind: Ints) -> "CellGroups":
        """Group the cells of these overrides. `kind`, bottom series x steps, keeps cells apart."""
        named = _named_cells(overrides, nodes, kind.shape[1])
        cells = np.flatnonzero(np.diff(named.indptr))
        starts, ends = named.indptr[cells], named.indptr[cells + 1]
        # Each cell's first override, its second, and so on; its last stands in for any it lacks.
        above = [named.indices[np.minimum(starts + k, ends - 1)] for k in range(max(ends - starts))]
        group = group_by([*above, kind.ravel()[cells]], len(cells))
        series, step = np.divmod(cells, kind.shape[1])
        return cls(series, step, group, named[:, cells[first_of(group)]].tocsr())

    def pick(self, bottom: np.ndarray) -> np.ndarray:
        """Return each cell's value, from an array of bottom series x steps."""
        return bottom[self.series, self.step]

    def sums(self, cells: Floats) -> Floats:
        """Sum a value of each cell to its group."""
        return np.bincount(self.group, cells).astype(np.float64)

    def shared(self, cells: np.ndarray) -> np.ndarray:
        """Return each group's value of something that all its cells have in common."""
        return cells[first_of(self.group)]


def _named_cells(overrides: Sequence[Override], nodes: Nodes, horizon: int) -> sparse.csc_array:
    """Mark what each override names, as overrides x (bottom series * horizon + step)."""
    beneath = nodes.summing_matrix[nodes.row[[override.node for override in overrides]]].tocoo()
    first, length = np.array([(o.steps[0], len(o.steps)) for o in overrides])[beneath.row].T
    within = np.arange(length.sum()) - np.repeat(np.cumsum(length) - length, length)
    cells = np.repeat(beneath.col.astype(np.int64) * horizon + first, length) + within
    return sparse.csc_array(
        (np.ones(len(cells)), (np.repeat(beneath.row, length), cells)),
        shape=(len(overrides), beneath.shape[1] * horizon),
    )
