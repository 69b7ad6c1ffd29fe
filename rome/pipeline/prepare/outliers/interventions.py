"""Intervention analysis of one series: pulses and level shifts, by generalised least squares.

The model is P, the inverse covariance of the series' changes d. Edge e is the change into period e.
A shift at e adds to that edge alone. A pulse, which is an additive outlier or a missing value, at t
adds to edge t, and takes as much from edge t + 1. Edges 0 and T are outside the series, and P is
zero there.
"""

from collections.abc import Sequence

import numpy as np

from rome.common.arrays import Floats, Ints

_RIDGE = 1e-9  # for a shift that pulses leave no evidence of


class InterventionRegression:
    """A regression to which pulses and shifts are added at a cost that is linear in the length.

    With P = A'A and D their edges, the rows of Q are an orthonormal basis of A D, and V = Q A.
    `whitening` is A', with a row for each edge.
    """

    def __init__(self, whitening: Floats, precision: Floats, values: Floats) -> None:
        self._whitening, self._precision = whitening, precision
        changes = np.diff(values)
        self._Q, self._V = np.empty((0, len(changes))), np.empty((0, len(precision)))
        self.errors = changes @ whitening[1:-1]  # the innovations that are left
        # The score vector and the information of a shift at each edge. Their ratio is its size.
        self.score = whitening @ self.errors
        self.information = precision.diagonal().copy()
        self._off_diagonal = precision.diagonal(1).copy()
        self.floor = 1e-6 * precision[1, 1]  # less information is rounding error

    def add(self, pulses: Ints, shifts: Sequence[int]) -> None:
        """Add pulses at these periods and shifts at these edges, and update the errors."""
        if not len(pulses) + len(shifts):
            return
        rows, known = (_along(matrix, pulses, shifts) for matrix in (self._precision, self._V.T))
        basis = _along(self._whitening, pulses, shifts) - known @ self._Q
        gram = basis @ basis.T + _RIDGE * self._precision[1, 1] * np.eye(len(basis))
        unit = np.linalg.inv(np.linalg.cholesky(gram))
        Q, V = unit @ basis, unit @ (rows - known @ self._V)
        explained = Q @ self.errors
        self.errors, self.score = self.errors - explained @ Q, self.score - explained @ V
        self.information -= np.einsum("ke,ke->e", V, V)
        self._off_diagonal -= np.einsum("ke,ke->e", V[:, :-1], V[:, 1:])
        self._Q, self._V = np.vstack([self._Q, Q]), np.vstack([self._V, V])

    def overlap(self, edge: int) -> Floats:
        """Return a row of P, less what the pulses and shifts explain."""
        return self._precision[edge] - self._V[:, edge] @ self._V

    def t_values(self) -> tuple[Floats, Floats]:
        """Return the |t| of a shift at each edge, and of a pulse at each period, for unit noise.

        Each is the root of the fall in the squared error that adding it would give.
        """
        of_pulse = self.information[:-1] + self.information[1:] - 2 * self._off_diagonal
        return (
            np.abs(self.score) / np.sqrt(np.maximum(self.information, self.floor)),
            np.abs(np.diff(self.score)) / np.sqrt(np.maximum(of_pulse, self.floor)),
        )


def sizes(
    precision: Floats, values: Floats, pulses: Ints, shifts: Sequence[int]
) -> tuple[Floats, Floats]:
    """Estimate the size of each pulse and the step of each shift: (D' P D)^-1 D' P d."""
    rows = _along(precision, pulses, shifts)
    gram = _along(rows.T, pulses, shifts) + _RIDGE * precision[1, 1] * np.eye(len(rows))
    effects = np.linalg.solve(gram, rows[:, 1:-1] @ np.diff(values))
    return effects[: len(pulses)], effects[len(pulses) :]


def _along(matrix: Floats, pulses: Ints, shifts: Sequence[int]) -> Floats:
    """Multiply D' by a matrix that has a row for each edge."""
    return np.concatenate([matrix[pulses] - matrix[pulses + 1], matrix[list(shifts)]])
