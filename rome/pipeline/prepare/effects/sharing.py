"""One origin's effects, lent to the origins just after it. Nothing flows to an earlier origin."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats
from rome.hierarchy.structure import Structure

_MOST_NEW = 0.01  # of the nodes: the total's factor tells a new one nothing of its own drivers


@dataclass(frozen=True, eq=False)
class Factors:
    """What the regression at one origin gives an `Adjustment`, for the nodes that it knew."""

    row_of_id: Mapping[str, int]
    factor: Floats  # n x periods, from the first of the history
    offset: Floats  # n x 1
    parameters: Floats  # n

    def serve(self, hierarchy: Structure) -> bool:
        """Tell whether nearly all of this hierarchy's nodes are known."""
        new = sum(name not in self.row_of_id for name in hierarchy.ids)
        return new <= _MOST_NEW * len(hierarchy)

    def of(self, hierarchy: Structure, periods: int) -> "Factors":
        """Return those of this hierarchy's nodes. A node that is new takes the total's factor."""
        rows = np.array([self.row_of_id.get(name, -1) for name in hierarchy.ids])
        factor = self.factor[:, :periods]
        if np.array_equal(rows, np.arange(len(factor))):
            return Factors(self.row_of_id, factor, self.offset, self.parameters)
        is_known, rows = rows >= 0, np.maximum(rows, 0)
        offset, parameters = self.offset[rows] * is_known[:, None], self.parameters[rows] * is_known
        return Factors(hierarchy.row_of_id, factor[rows], offset, parameters)


@dataclass(frozen=True, eq=False)
class Sharing:
    """The effects that serve the origins up to `until`. The first of those estimates them."""

    until: int
    factors: Factors | None = None
