"""The likelihood of many series under every member, by one matrix product.

For the m changes d of a series, the innovations are z = A d, the scale is s^2 = mean z^2, and the
log-likelihood is -(m/2) log s^2 - sum log L_tt, but for a constant.

A lasting drift of variance v adds v 1 1' to K. That is of rank one, so with w = A 1 every v costs
only two more sums: the squares fall by v (w'z)^2 / (1 + v w'w). Each member is therefore tried with
each drift, so that the little that data say of a drift is not lost among other differences.
"""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats
from rome.statespace.members import CholeskyFactors, Singles
from rome.statespace.panel import Panel

_BAND = 48  # rows of a triangular matrix that are multiplied at once
DRIFTS = np.array([0.0, 0.003, 0.03, 0.3])  # variances, relative to that of a one-step error


@dataclass(frozen=True, eq=False)
class Scored:
    """A panel's innovations and likelihoods under every member and drift, on one Box-Cox scale.

    The scale is y^power / power, or log y for the power 0.
    """

    power: float
    values: Floats  # n x T, on that scale
    innovations: Singles  # members x changes x n
    of_drift: Singles  # w: members x changes
    drift: Floats  # drifts x members x n: the estimate
    variance: Floats  # the same shape: s^2
    likelihood: Floats  # the same shape: its logarithm, for the untransformed series


def _times_lower(A: Singles, columns: Singles) -> Singles:
    """Compute A @ columns for triangular A, in bands of rows that skip most of the zeros."""
    product = np.empty((len(A), *columns.shape), dtype=np.float32)
    for first in range(0, len(columns), _BAND):
        rows, end = slice(first, first + _BAND), first + _BAND
        np.matmul(A[:, rows, :end], columns[:end], out=product[:, rows])
    return product


def to_scale(values: Floats, power: float) -> Floats:
    """Apply the power transform y^power / power, or log y for the power 0."""
    return values**power / power if power else np.log(values)


def from_scale(values: Floats, power: float) -> Floats:
    """Invert the power transform of `to_scale`."""
    if power == 1:
        return values
    return np.maximum(power * values, 0) ** (1 / power) if power else np.exp(np.minimum(values, 50))


def score(factors: CholeskyFactors, panel: Panel, power: float) -> Scored:
    """Compute each series' likelihood under every member and drift, on the scale of `power`.

    Only the changes into known values count. Scales compare only on positive series.
    """
    n, changes = panel.values.shape[0], panel.values.shape[1] - 1
    values = to_scale(panel.values, power)
    counted = np.ascontiguousarray(panel.known[:, 1:].T, dtype=np.float32)
    count = np.maximum(counted.sum(axis=0, dtype=np.float64), 1)

    A = factors.whitening[:, :changes, :changes]
    innovations = _times_lower(A, np.ascontiguousarray(np.diff(values).T, dtype=np.float32))
    z = innovations if counted.all() else innovations * counted
    w = factors.of_drift[:, :changes]
    squares, along = np.einsum("gtn,gtn->gn", z, z), (w[:, None] @ z).reshape(-1, n)

    deviations = factors.deviations.astype(np.float64)
    prior = DRIFTS[:, None, None] * deviations[:, panel.length - 1] ** 2
    sharpening = 1 + prior * (w**2 @ counted)
    drift = prior * along / sharpening
    variance = np.maximum(squares - drift * along, 1e-6 * squares) / count + 1e-14
    likelihood = (
        -count / 2 * np.log(variance)
        - np.log(deviations[:, :changes]) @ counted
        - np.log(sharpening) / 2
    )
    if power != 1:
        logs = np.log(
            panel.values[:, 1:], where=panel.values[:, 1:] > 0, out=np.zeros((n, changes))
        )
        likelihood += (power - 1) * np.einsum("nt,tn->n", logs, counted)
    return Scored(power, values, innovations, w, drift, variance, likelihood)
