"""Holes and level shifts of one series, by least squares under one model.

The model is P, the inverse covariance of the series' changes d. Edge e is the change into period
e. A shift at e adds to that edge alone; a wrong value at t adds to edge t, and takes as much from
edge t + 1. Edges 0 and T are outside the series, and P is zero there.
"""

from collections.abc import Sequence

import numpy as np

from rome.common.arrays import Floats, Ints

_RIDGE = 1e-9  # for a shift that holes leave no evidence of


class InterventionRegression:
    """Holes and shifts are added as they are found, at a cost that grows only with the length.

    With P = A'A and D their edges, the rows of Q are an orthonormal basis of A D, and V = Q A.
    `whitening` is A', with a row for each edge.
    """

    def __init__(self, whitening: Floats, precision: Floats, values: Floats) -> None:
        self._whitening, self._precision = whitening, precision
        changes = np.diff(values)
        self._Q, self._V = np.empty((0, len(changes))), np.empty((0, len(precision)))
        self.errors = changes @ whitening[1:-1]  # the innovations that are left
        self.pull = whitening @ self.errors  # of a shift at each edge: effect x weight
        self.weight, self._next_to = precision.diagonal().copy(), precision.diagonal(1).copy()
        self.floor = 1e-6 * precision[1, 1]  # a smaller weight is rounding error

    def add(self, holes: Ints, shifts: Sequence[int]) -> None:
        if not len(holes) + len(shifts):
            return
        rows, known = (_along(own, holes, shifts) for own in (self._precision, self._V.T))
        basis = _along(self._whitening, holes, shifts) - known @ self._Q
        gram = basis @ basis.T + _RIDGE * self._precision[1, 1] * np.eye(len(basis))
        unit = np.linalg.inv(np.linalg.cholesky(gram))
        Q, V = unit @ basis, unit @ (rows - known @ self._V)
        explained = Q @ self.errors
        self.errors, self.pull = self.errors - explained @ Q, self.pull - explained @ V
        self.weight -= np.einsum("ke,ke->e", V, V)
        self._next_to -= np.einsum("ke,ke->e", V[:, :-1], V[:, 1:])
        self._Q, self._V = np.vstack([self._Q, Q]), np.vstack([self._V, V])

    def overlap(self, edge: int) -> Floats:
        """A row of P, less what the holes and shifts explain."""
        return self._precision[edge] - self._V[:, edge] @ self._V

    def evidence(self) -> tuple[Floats, Floats]:
        """The root of the fall in the squared error: by a shift at each edge, and by each hole."""
        of_hole = self.weight[:-1] + self.weight[1:] - 2 * self._next_to
        return (
            np.abs(self.pull) / np.sqrt(np.maximum(self.weight, self.floor)),
            np.abs(np.diff(self.pull)) / np.sqrt(np.maximum(of_hole, self.floor)),
        )


def sizes(
    precision: Floats, values: Floats, holes: Ints, shifts: Sequence[int]
) -> tuple[Floats, Floats]:
    """The error in each hole, and the step of each shift: (D' P D)^-1 D' P d."""
    rows = _along(precision, holes, shifts)
    gram = _along(rows.T, holes, shifts) + _RIDGE * precision[1, 1] * np.eye(len(rows))
    effects = np.linalg.solve(gram, rows[:, 1:-1] @ np.diff(values))
    return effects[: len(holes)], effects[len(holes) :]


def _along(matrix: Floats, holes: Ints, shifts: Sequence[int]) -> Floats:
    """D' times a matrix that has a row for each edge."""
    return np.concatenate([matrix[holes] - matrix[holes + 1], matrix[list(shifts)]])
