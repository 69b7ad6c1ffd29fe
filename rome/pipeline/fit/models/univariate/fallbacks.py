"""Simple models, for series that the model that was asked for cannot fit."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats
from rome.pipeline.fit.models.univariate.fits import Fit


@dataclass(frozen=True)
class _Least:
    """What a series must have to be worth a search for a model."""

    periods: int = 7  # statsforecast's search refuses fewer
    nonzero_share: float = 0.1  # with less, a model is fitted to the zeros and forecasts zero
    nonzero_values: int = 3  # and so it is in a short series with only one or two sales


_LEAST = _Least()


def unfit_for_models(values: Floats) -> str:
    """Why the series is not worth a search for a model, or nothing if it is."""
    if not values.any():
        return "all values are zero"
    if len(values) < _LEAST.periods:
        return f"the history has fewer than {_LEAST.periods} periods"
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return "the history is constant"
    if np.count_nonzero(values) < max(_LEAST.nonzero_values, _LEAST.nonzero_share * len(values)):
        return "nearly all values are zero"
    if np.count_nonzero(values != np.median(values)) == 1:
        return "the history is constant but for one spike"
    return ""


def recent_mean(values: Floats, season: int, horizon: int, reason: str) -> Fit:
    """The mean of the last season, or of the last 12 periods if that is longer."""
    window = max(1, min(len(values), max(season, 12)))
    sums = np.convolve(values, np.ones(window))[: len(values)] if len(values) else np.zeros(1)
    means = sums / np.minimum(np.arange(1, len(sums) + 1), window)
    residuals = values - np.concatenate([[0.0], means[:-1]])
    # A very young series keeps the error of having been forecast as zero before its start:
    # one or two small differences alone would make it look certain.
    if len(values) > 3:
        residuals[0] = np.nan
    lags = np.arange(horizon)
    psi_weights = np.where(lags == 0, 1.0, 1 / max(window, 3))
    return Fit(np.full(horizon, means[-1]), residuals, psi_weights, 0, "the recent mean", reason)


def seasonal_naive(values: Floats, season: int, horizon: int, reason: str) -> Fit:
    """Each period repeats the one a season before."""
    residuals = np.concatenate([np.full(season, np.nan), values[season:] - values[:-season]])
    psi_weights = (np.arange(horizon) % season == 0).astype(np.float64)
    name = "the seasonal naive forecast" if season > 1 else "the last value"
    return Fit(np.resize(values[-season:], horizon), residuals, psi_weights, 0, name, reason)


def fall_back(values: Floats, season: int, horizon: int, reason: str) -> Fit:
    """The simple model with the smaller one-step errors."""
    mean = recent_mean(values, season, horizon, reason)
    if len(values) < max(2 * season, _LEAST.periods):
        return mean
    naive = seasonal_naive(values, season, horizon, reason)
    return min(mean, naive, key=lambda fit: float(np.mean(fit.residuals[season:] ** 2)))
