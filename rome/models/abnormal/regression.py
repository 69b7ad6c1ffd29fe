"""Holes and level shifts of one series, by least squares under one model.

The model is P, the inverse covariance of the series' changes d. Edge e is the change into period
e. A shift at e adds to that edge alone; a wrong value at t adds to edge t, and takes as much from
edge t + 1. Edges 0 and T are outside the series, and P is zero there.
"""

from collections.abc import Sequence

import numpy as np

from rome.common.arrays import Floats, Ints

_RIDGE = 1e-9  # for a shift that holes leave no evidence of


class Regression:
    """With D the edges of the holes and shifts, the effects are (D' P D)^-1 D' P d."""

    def __init__(
        self, precision: Floats, values: Floats, holes: Ints, shifts: Sequence[int]
    ) -> None:
        self._precision, n = precision, len(holes)
        edges = np.concatenate([holes, np.array(shifts, dtype=np.int64)])
        changes = np.concatenate([[0.0], np.diff(values), [0.0]])
        rows = precision[edges]  # D' P
        rows[:n] -= precision[holes + 1]
        gram = rows[:, edges]
        gram[:, :n] -= rows[:, holes + 1]
        gram[np.diag_indices(len(edges))] += _RIDGE * precision[1, 1]
        self._rows, self._solved = rows, np.linalg.inv(gram) @ rows
        effects = self._solved @ changes
        self.errors, self.steps = effects[:n], effects[n:]  # of each hole, and of each shift

        changes -= np.bincount(edges, effects, len(changes))
        changes += np.bincount(holes + 1, self.errors, len(changes))
        self.changes = changes  # what is left of them
        self.pull = precision @ changes  # for a further shift at each edge, its effect x weight
        self.floor = 1e-6 * precision[1, 1]  # a smaller weight is rounding error
        self.weight = precision.diagonal() - np.einsum("ke,ke->e", rows, self._solved)

    def overlap(self, edge: int) -> Floats:
        """A row of P, less what the holes and shifts explain."""
        return self._precision[edge] - self._rows[:, edge] @ self._solved

    def evidence(self) -> tuple[Floats, Floats]:
        """The root of the fall in the squared error: by a shift at each edge, and by each hole."""
        next_to = self._precision.diagonal(1) - np.einsum(
            "ke,ke->e", self._rows[:, :-1], self._solved[:, 1:]
        )
        of_hole = self.weight[:-1] + self.weight[1:] - 2 * next_to
        return (
            np.abs(self.pull) / np.sqrt(np.maximum(self.weight, self.floor)),
            np.abs(np.diff(self.pull)) / np.sqrt(np.maximum(of_hole, self.floor)),
        )
