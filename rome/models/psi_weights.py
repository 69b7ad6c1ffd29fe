"""Psi weights for a model that does not give them: how much of a shock its forecasts carry on.

In a linear model, a one-step error e moves the forecast of the period j steps later by psi_j e.
So psi_j is the slope of those revisions on the errors.
"""

import numpy as np

from rome.common.arrays import Floats, ratio


def psi_weights_from_revisions(forecasts: Floats, residuals: Floats) -> Floats:
    """From the forecasts of consecutive origins, nodes x origins x horizon.

    `residuals`, nodes x (origins - 1), are the one-step errors from all but the last of them.
    """
    revisions = forecasts[:, 1:, :-1] - forecasts[:, :-1, 1:]
    slopes = [_slope(revisions[:, :, lag], residuals) for lag in range(revisions.shape[2])]
    return np.column_stack([np.ones(len(forecasts)), *slopes])


def smoothing_psi_weights(
    fitted: Floats, residuals: Floats, horizon: int, season: int = 1
) -> Floats:
    """From fitted values alone, taking the model for exponential smoothing: one weight at all lags.

    Given a `season`, the fitted values' seasonal moves are first taken out, since they are noise.
    """
    moves, shocks = np.diff(fitted, axis=1), residuals[:, :-1]
    if 1 < season < moves.shape[1] / 2:
        moves, shocks = moves[:, season:] - moves[:, :-season], shocks[:, season:]
    return np.where(np.arange(horizon) == 0, 1.0, np.clip(_slope(moves, shocks), 0, 1)[:, None])


def one_step_errors(errors: Floats) -> tuple[Floats, Floats]:
    """Turn the errors of one origin's forecasts, nodes x steps, into one-step errors.

    Each forecast is corrected by exponential smoothing of the errors before it, as a forecast
    from the period before would have been. Also returns each node's best smoothing parameter.

    >>> one_step_errors(np.array([[2.0, 2, 2, 5, 5]]))
    (array([[2., 0., 0., 3., 0.]]), array([1.]))
    """
    smoothing = np.linspace(0, 1, 11)
    found, level = (
        np.empty((len(smoothing), *errors.shape)),
        np.zeros((len(smoothing), len(errors))),
    )
    for step, error in enumerate(errors.T):
        found[..., step] = error - level
        level += smoothing[:, None] * np.nan_to_num(found[..., step])
    best = np.nansum(found**2, axis=2).argmin(axis=0)
    return found[best, np.arange(len(errors))], smoothing[best]


def _slope(moves: Floats, shocks: Floats) -> Floats:
    return ratio(np.nansum(moves * shocks, axis=1), np.nansum(shocks**2, axis=1), 0.0)
