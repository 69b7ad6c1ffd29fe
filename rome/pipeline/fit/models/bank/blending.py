"""The weighted forecasts and fitted values of the members, on one scale.

With m changes seen, a member forecasts the next ones as L[m:, :m] z, and L[m:, m] is what the next
shock will add to them. Both are linear, so the weights go in first and the members are summed.
"""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats
from rome.statespace.members import CholeskyFactors
from rome.statespace.panel import Panel
from rome.statespace.scoring import Scored, from_scale


@dataclass(frozen=True, eq=False)
class Blend:
    """The members' weighted average on one scale, in the panel's unit and layout."""

    forecasts: Floats  # n x H
    fitted: Floats  # n x (T - 1), of each value but the first
    psi_weights: Floats  # n x H


def blend(
    factors: CholeskyFactors, panel: Panel, scored: Scored, weights: Floats, damping: Floats
) -> Blend:
    """Average the members' forecasts, fitted values and psi weights, back on the data's scale.

    `weights`, drifts x members x n, sum to 1 for each series. `damping` is the share of the drift
    that is left at each step.
    """
    horizon, n = len(damping), len(panel.length)
    deviations = factors.deviations[:, panel.length - 1]
    share, drift = weights.sum(axis=0), np.sum(weights * scored.drift, axis=0)
    # Less the drift b, the innovations are z - b w.
    z, w = scored.innovations, scored.of_drift

    changes, psi_weights = np.empty((2, n, horizon))
    for length in np.unique(panel.length):
        rows, seen = np.flatnonzero(panel.length == length), length - 1
        ahead = factors.colouring[:, seen : seen + horizon]
        z_seen = z[:, :seen] if len(rows) == n else z[:, :seen, rows]
        changes[rows] = np.einsum("gn,ghn->nh", share[:, rows], ahead[:, :, :seen] @ z_seen)
        changes[rows] -= drift[:, rows].T @ (ahead[:, :, :seen] @ w[:, :seen, None])[:, :, 0]
        psi_weights[rows] = (share / deviations)[:, rows].T @ ahead[:, :, seen]
    changes += drift.sum(axis=0)[:, None] * damping
    forecasts = scored.values[:, -1:] + np.cumsum(changes, axis=1)

    # Early errors are large only because little had been seen. All are put on the next one's scale.
    errors = np.einsum("gn,gtn->tn", (share * deviations).astype(np.float32), z).T
    fitted = scored.values[:, 1:] - errors + (drift * deviations).T @ w
    variance = np.einsum("dgn,dgn,gn->n", weights, scored.variance, deviations**2)[:, None]
    if scored.power != 1:
        # Growth in proportion, run on from a short history, soon passes anything credible.
        steps = np.arange(1, horizon + 1)
        ceiling = panel.values.max(axis=1, keepdims=True) * (2 + 4 * steps / panel.length[:, None])
        forecasts = np.minimum(_mean(forecasts, variance, scored.power), ceiling)
        fitted = np.minimum(_mean(fitted, variance, scored.power), ceiling[:, :1])
    return Blend(forecasts, fitted, np.cumsum(psi_weights, axis=1))


def _mean(centre: Floats, variance: Floats, power: float) -> Floats:
    """Back-transform with a bias adjustment: sums need means, which lie above the medians.

    Every step is lifted by one step's variance. To use its own would make a wandering level grow.
    """
    if power:
        return from_scale(centre, power) + variance / 4  # the power is a half
    return from_scale(centre + np.minimum(variance, 1) / 2, power)
