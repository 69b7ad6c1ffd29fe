"""How far each base forecast departs from its own series' recent history."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rome.common.arrays import Floats, blockwise, known_mean, known_median, ratio

_SEASONS = (4, 7, 12, 52)
_CYCLES = 5
_LEVEL_WINDOW = 5


@dataclass(frozen=True, eq=False)
class Departures:
    """n x H each. Both are zero for a series with too little history to say."""

    way_back: Floats  # what the history expects, less the base forecast
    size: Floats  # in usual errors of that expectation


def departures(base: Floats, history: Floats, deviations: Floats) -> Departures:
    """`deviations`, the base models' one-step errors, are the least error that is believed.

    A series that has stayed positive is read in ratios: its season grows with its level, and a
    third of the usual is as far off as three times.
    """
    season = _season(history)
    recent = history[:, -_CYCLES * max(season, 12) :]
    return Departures(*blockwise(partial(_departures, season), recent, base, deviations))


def _departures(
    season: int, recent: Floats, base: Floats, deviations: Floats
) -> tuple[Floats, Floats]:
    in_ratios = ~np.any(recent <= 0, axis=1, keepdims=True)
    readings = np.where(in_ratios, np.log(np.where(recent <= 0, 1.0, recent)), recent)
    value, error = _expect(readings, season, base.shape[1])
    value = np.where(in_ratios, np.exp(np.where(in_ratios, value, 0.0)), value)
    error = np.maximum(np.where(in_ratios, error * value, error), deviations[:, None])
    stretch = np.where(in_ratios, ratio(value, np.clip(base, value / 1e3, value), 1.0), 1.0)
    way_back = value - base
    known = ~np.isnan(error)
    return np.where(known, way_back, 0), np.where(known, np.abs(way_back) * stretch / error, 0)


def _expect(recent: Floats, season: int, horizon: int) -> tuple[Floats, Floats]:
    """The recent median level plus a median seasonal pattern, and its past error at each step."""
    n, periods = recent.shape
    if periods <= _LEVEL_WINDOW:
        return np.full((n, horizon), np.nan), np.full((n, horizon), np.nan)
    pattern = np.zeros((n, season))
    if season > 1:
        cycles = recent[:, periods % season :].reshape(n, -1, season)
        centred = cycles - known_mean(cycles, axis=2)[:, :, None]
        pattern = np.nan_to_num(known_median(centred.transpose(0, 2, 1)))
    place = np.arange(-periods, horizon) % season
    adjusted = recent - pattern[:, place[:periods]]
    levels = known_median(sliding_window_view(adjusted, _LEVEL_WINDOW, axis=1))
    furthest = min(horizon, max(1, (periods - _LEVEL_WINDOW) // 2))
    misses = np.column_stack(
        [
            known_mean(np.abs(adjusted[:, _LEVEL_WINDOW - 1 + h :] - levels[:, :-h]), axis=1)
            for h in range(1, furthest + 1)
        ]
    )
    steps = np.arange(1, horizon + 1)
    error = np.sqrt(np.pi / 2) * misses[:, np.minimum(steps, furthest) - 1]
    value = levels[:, -1:] + pattern[:, place[periods:]]
    return value, np.where(np.isnan(value), np.nan, error * np.maximum(steps / furthest, 1))


def _season(history: Floats) -> int:
    """The lag, if any, at which the series' changes repeat. Larger series count for more."""
    changes = np.nan_to_num(np.diff(history[:, -_CYCLES * max(_SEASONS) :], axis=1))
    energy = np.einsum("ij,ij->i", changes, changes)
    scores = {1: 0.1}
    for lag in _SEASONS:
        if history.shape[1] >= 3 * lag and energy.any():
            repeats = ratio(np.einsum("ij,ij->i", changes[:, lag:], changes[:, :-lag]), energy, 0.0)
            scores[lag] = float(np.average(repeats, weights=np.sqrt(energy)))
    return max(scores, key=scores.__getitem__)
