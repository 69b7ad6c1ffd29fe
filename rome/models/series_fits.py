"""One series' fit, the fits of all nodes stacked as `BaseForecasts`, and the fallback models.

A series that a model cannot fit gets its recent mean or the seasonal naive forecast, whichever has
the smaller one-step errors.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats
from rome.models.interface import BaseForecasts, Fallback, History, ResidualKind
from rome.statespace import starts, window


@dataclass(frozen=True)
class _Least:
    """What a series must have to be worth a search for a model."""

    periods: int = 7  # statsforecast's search refuses fewer
    nonzero_share: float = 0.1  # with less, a model is fitted to the zeros and forecasts zero
    nonzero_values: int = 3  # and so it is in a short series with only one or two sales


_LEAST = _Least()


@dataclass(frozen=True, eq=False)
class Fit:
    """One model of one series at one origin."""

    forecast: Floats  # H
    residuals: Floats  # one-step errors up to the origin; NaN where there is none
    psi_weights: Floats  # H: how much of one period's shock is left 0, 1, ... periods later
    parameters: int
    name: str
    fallback: str = ""  # why a simpler model replaces the one asked for

    def to_bytes(self) -> bytes:
        header = json.dumps([len(self.forecast), self.parameters, self.name, self.fallback])
        numbers = np.concatenate([self.forecast, self.psi_weights, self.residuals]).astype("<f8")
        return header.encode() + b"\n" + numbers.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Fit":
        header, _, body = data.partition(b"\n")
        h, parameters, name, fallback = json.loads(header)
        numbers = np.frombuffer(body, dtype="<f8")
        return cls(numbers[:h], numbers[2 * h :], numbers[h : 2 * h], parameters, name, fallback)


def each_series(history: History) -> list[Floats]:
    """Each node's values from its launch on.

    Where effects are estimated afresh at each origin no fit can be reused, and only the recent
    periods have been searched for outliers. So the series are then cut to those.
    """
    values = history.values[:, -window(history.season) :] if history.reestimated else history.values
    return [series[start:] for series, start in zip(values, starts(values), strict=True)]


def stack(
    fits: Sequence[Fit], history: History, label: str, describe: Callable[[str], str]
) -> BaseForecasts:
    """Stack a fit for each node. `describe` words the name of a fit, such as ETS(A,N,A)."""
    periods = history.values.shape[1]
    residuals = np.full((len(fits), periods), np.nan)
    for row, fit in enumerate(fits):
        residuals[row, periods - len(fit.residuals) :] = fit.residuals
    fallbacks = [
        Fallback(row, label, f"{fit.fallback[0].upper()}{fit.fallback[1:]}, so {fit.name} is used")
        for row, fit in enumerate(fits)
        if fit.fallback
    ]
    reasons = {row: f"{reason}." for row, _, reason in fallbacks}
    return BaseForecasts(
        np.array([fit.forecast for fit in fits]),
        residuals,
        [reasons.get(row) or describe(fit.name) for row, fit in enumerate(fits)],
        psi_weights=np.array([fit.psi_weights for fit in fits]),
        parameters=np.array([fit.parameters for fit in fits], dtype=np.float64),
        residual_kind=ResidualKind.IN_SAMPLE,
        fallbacks=fallbacks,
    )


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


def fall_back(values: Floats, season: int, horizon: int, reason: str) -> Fit:
    """The simple model with the smaller one-step errors."""
    mean = recent_mean(values, season, horizon, reason)
    if len(values) < max(2 * season, _LEAST.periods):
        return mean
    naive = seasonal_naive(values, season, horizon, reason)
    return min(mean, naive, key=lambda fit: float(np.mean(fit.residuals[season:] ** 2)))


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
