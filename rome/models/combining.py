"""The mean of several base models, without those that plainly fail a series."""

from collections.abc import Mapping

import numpy as np

from rome.common.arrays import Bools, Floats, known_mean, ratio
from rome.models.fits import BaseForecasts

_WORSE_FIT = 1.6  # times the best model's recent one-step error
_FAR_OUT = 4.0  # forecast errors, from the middle of three forecasts
_LEAST_RESIDUALS = 8


def mean_of(models: Mapping[str, BaseForecasts], season: int) -> BaseForecasts:
    parts = list(models.values())
    used = ~_failing(parts, season)
    weights = used / used.sum(axis=0)

    def mean(values: list[Floats]) -> Floats:
        return np.einsum("mn,mn...->n...", weights, np.array(values))

    # A period that one model has no residual for, such as ARIMA's first, rests on the others.
    residuals = np.array([part.residuals for part in parts])
    total, counted = mean(list(np.nan_to_num(residuals))), mean(list(~np.isnan(residuals)))
    return BaseForecasts(
        forecasts=mean([part.forecasts for part in parts]),
        residuals=ratio(total, counted, np.nan),
        response=mean([part.response for part in parts]),
        parameters=mean([part.parameters for part in parts]),
        fallbacks=tuple(
            item
            for part, own in zip(parts, used, strict=True)
            for item in part.fallbacks
            if own[item[0]]
        ),
        used=dict(zip(models, used, strict=True)),
    )


def _failing(parts: list[BaseForecasts], season: int) -> Bools:
    """Models x series. Each test is among those that passed the last, and leaves at least one."""
    failing = np.zeros((len(parts), len(parts[0].forecasts)), dtype=bool)

    def leave_out(more: Bools) -> None:
        np.logical_or(failing, more & ~(failing | more).all(axis=0), out=failing)

    stand_in = np.zeros_like(failing)
    for own, part in zip(stand_in, parts, strict=True):
        own[[row for row, *_ in part.fallbacks]] = True
    leave_out(stand_in)

    errors = _recent_errors(parts, season)
    best = np.fmin.reduce(np.where(failing, np.nan, errors), axis=0)
    leave_out(errors > _WORSE_FIT * best)

    if len(parts) > 2:
        forecasts = np.array([part.forecasts for part in parts])
        growth = np.median([np.sqrt(np.cumsum(part.response**2, axis=1)) for part in parts], axis=0)
        apart = np.abs(forecasts - np.median(forecasts, axis=0)) / growth
        # Two that have missed the same thing must not outvote the one that found it.
        leave_out((apart.mean(axis=2) > _FAR_OUT * best) & ~failing.any(axis=0))
    return failing


def _recent_errors(parts: list[BaseForecasts], season: int) -> Floats:
    """Root mean squares over the same periods, allowing for the parameters; NaN for too few."""
    residuals = np.array([part.residuals for part in parts])
    counts = np.sum(~np.isnan(residuals), axis=2)
    shared = ~np.isnan(residuals).any(axis=0)
    # The later half, since a model has to see a season before it can use it.
    reach = np.clip(counts.max(axis=0) // 2, _LEAST_RESIDUALS, 5 * max(season, 12))
    recent = shared & (np.arange(shared.shape[1], 0, -1) <= reach[:, None])
    squares = known_mean(np.where(recent, residuals**2, np.nan), axis=2)
    fitted = np.minimum([part.parameters for part in parts], counts / 2)
    errors = np.sqrt(squares * ratio(counts + fitted, counts - fitted, 1.0))
    return np.where(recent.sum(axis=1) >= _LEAST_RESIDUALS, errors, np.nan)
