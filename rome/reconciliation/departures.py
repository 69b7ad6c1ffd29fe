"""How far each base forecast departs from its own series' recent history."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rome.arrays import Floats, known_mean, known_median, ratio

_SEASONS = (4, 7, 12, 52)
_CYCLES = 5
_LEVEL_WINDOW = 5


@dataclass(frozen=True, eq=False)
class Expectation:
    """What a robust, seasonal reading of the history expects, and its usual error. n x H each.

    The error is infinite for a series with too little history to say.
    """

    value: Floats
    error: Floats


def expect(history: Floats, horizon: int, deviations: Floats) -> Expectation:
    """The recent median level plus a median seasonal pattern, scored on the last few cycles.

    `deviations`, the base models' one-step errors, are the least error that is believed.
    """
    season = _season(history)
    recent = history[:, -_CYCLES * max(season, 12) :]
    n, periods = recent.shape
    if periods <= _LEVEL_WINDOW:
        return Expectation(np.zeros((n, horizon)), np.full((n, horizon), np.inf))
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
    error = np.maximum(error * np.maximum(steps / furthest, 1), deviations[:, None])
    value = levels[:, -1:] + pattern[:, place[periods:]]
    return Expectation(np.nan_to_num(value), np.where(np.isnan(value + error), np.inf, error))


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
