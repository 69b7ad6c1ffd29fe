"""How far each base forecast departs from its own series' recent history."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rome.common.arrays import Floats, blockwise, known_mean, known_median, ratio


@dataclass(frozen=True)
class _ExpectationRules:
    """How a series' history is turned into the values that it leads one to expect."""

    # The seasonal periods of quarterly, daily, monthly and weekly data.
    seasons: tuple[int, ...] = (4, 7, 12, 52)
    # A seasonal period is tried only if the history holds this many of its cycles.
    season_cycles: int = 3
    # Changes whose autocorrelation is no higher than this at any such lag have no season.
    season_correlation: float = 0.1
    # Only this many of the last cycles are read, as the comparison is with recent history.
    cycles: int = 5
    # The level is the median of this many periods, so that one odd value does not move it.
    level_window: int = 5
    # A forecast counts as at most this many times too low, which keeps a zero's ratio finite.
    max_ratio: float = 1e3


_RULES = _ExpectationRules()


@dataclass(frozen=True, eq=False)
class Departures:
    """How far the base forecasts are from what each series' history leads one to expect.

    Both arrays are n x H, and zero for a series with too little history to say.
    """

    to_expected: Floats  # what the history expects, less the base forecast
    size: Floats  # in usual errors of that expectation


def measure_departures(base: Floats, history: Floats, deviations: Floats) -> Departures:
    """Compare the n x H base forecasts with a median level and season of their history.

    `deviations`, the base models' one-step standard errors, are a floor on the expectation's error.

    A series that has stayed positive is read in ratios: its season grows with its level, and a
    third of the usual is as far off as three times.
    """
    season = _season(history)
    recent = history[:, -_RULES.cycles * max(season, 12) :]
    return Departures(*blockwise(partial(_block_departures, season), recent, base, deviations))


def _block_departures(
    season: int, recent: Floats, base: Floats, deviations: Floats
) -> tuple[Floats, Floats]:
    """Return the two arrays of `Departures` for a block of series."""
    in_ratios = ~np.any(recent <= 0, axis=1, keepdims=True)
    transformed = np.where(in_ratios, np.log(np.where(recent <= 0, 1.0, recent)), recent)
    value, error = _expected_values(transformed, season, base.shape[1])
    value = np.where(in_ratios, np.exp(np.where(in_ratios, value, 0.0)), value)
    error = np.maximum(np.where(in_ratios, error * value, error), deviations[:, None])
    ratio_factor = np.where(
        in_ratios, ratio(value, np.clip(base, value / _RULES.max_ratio, value), 1.0), 1.0
    )
    to_expected = value - base
    known = ~np.isnan(error)
    return np.where(known, to_expected, 0), np.where(
        known, np.abs(to_expected) * ratio_factor / error, 0
    )


def _expected_values(recent: Floats, season: int, horizon: int) -> tuple[Floats, Floats]:
    """Forecast by the recent median level plus a median seasonal pattern.

    Returns that forecast and its past error at each step, n x H each.
    """
    n, periods = recent.shape
    if periods <= _RULES.level_window:
        return np.full((n, horizon), np.nan), np.full((n, horizon), np.nan)
    pattern = np.zeros((n, season))
    if season > 1:
        cycles = recent[:, periods % season :].reshape(n, -1, season)
        centred = cycles - known_mean(cycles, axis=2)[:, :, None]
        pattern = np.nan_to_num(known_median(centred.transpose(0, 2, 1)))
    place = np.arange(-periods, horizon) % season
    adjusted = recent - pattern[:, place[:periods]]
    levels = known_median(sliding_window_view(adjusted, _RULES.level_window, axis=1))
    furthest = min(horizon, max(1, (periods - _RULES.level_window) // 2))
    past_errors = np.column_stack(
        [
            known_mean(np.abs(adjusted[:, _RULES.level_window - 1 + h :] - levels[:, :-h]), axis=1)
            for h in range(1, furthest + 1)
        ]
    )
    steps = np.arange(1, horizon + 1)
    error = np.sqrt(np.pi / 2) * past_errors[:, np.minimum(steps, furthest) - 1]
    value = levels[:, -1:] + pattern[:, place[periods:]]
    return value, np.where(np.isnan(value), np.nan, error * np.maximum(steps / furthest, 1))


def _season(history: Floats) -> int:
    """Return the lag at which the series' changes repeat, or 1. Larger series count for more."""
    changes = np.nan_to_num(np.diff(history[:, -_RULES.cycles * max(_RULES.seasons) :], axis=1))
    energy = np.einsum("ij,ij->i", changes, changes)
    scores = {1: _RULES.season_correlation}
    for lag in _RULES.seasons:
        if history.shape[1] >= _RULES.season_cycles * lag and energy.any():
            repeats = ratio(np.einsum("ij,ij->i", changes[:, lag:], changes[:, :-lag]), energy, 0.0)
            scores[lag] = float(np.average(repeats, weights=np.sqrt(energy)))
    return max(scores, key=scores.__getitem__)
