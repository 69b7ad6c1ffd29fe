"""Sums of many columns at once, which read the bottom series as few times as they can."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from rome.common.arrays import Floats, Ints
from rome.hierarchy.nodes import Nodes, first_of, membership


@dataclass(frozen=True, eq=False)
class FinestLevel:
    """A level just above the bottom. A tree has one, and a crossing one for each of its sides."""

    group: Ints  # for each bottom series, its node in this level
    members: sparse.csc_array  # nodes x bottom series
    above: dict[int, Ints]  # by level, for each node here, the one there that holds it


def finest_levels(nodes: Nodes) -> list[FinestLevel]:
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
        if nodes is None:
            return cls(sparse.eye_array(n_upper, format="csr"), summing[:n_upper].tocsc(), [])
        finest, levels = finest_levels(nodes), []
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
