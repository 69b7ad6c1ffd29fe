"""The doubt about steady growth: the models let it fade, and it may go on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Floats, by_rows, known_mean, ratio


@dataclass(frozen=True)
class _GrowthTuning:
    """When growth is steady, and how likely it is to go on."""

    # Its mean change on the year is this many times that change's standard deviation, or more.
    steady: float = 2.0
    min_changes: int = 6  # fewer do not show that
    years: int = 2  # of changes: earlier growth has not gone on
    # Growth that goes on lies this many standard deviations from the forecast: outside the 80%
    # interval, as a fade is the rule, and well inside the 95% one.
    going_on: float = 1.6


_GROWTH = _GrowthTuning()


def with_doubt_about_growth(
    errors: Iterable[Floats], history: Floats, forecasts: Floats, frequency: Frequency, seed: int
) -> Iterator[Floats]:
    """Add to each step's errors, in place, a drift in the nodes that have grown or shrunk steadily.

    Its size is how far their forecasts depart from that trend. All drift together in a path.
    """
    year = frequency.season * round(frequency.per_year / frequency.season)
    recent = history[:, -max((_GROWTH.years + 1) * year, year + _GROWTH.min_changes) :]
    if recent.shape[1] < year + _GROWTH.min_changes:
        yield from errors
        return
    drifts = by_rows(partial(_drifts, year), recent, forecasts)
    rows = np.flatnonzero(drifts[:, 0])
    for step, error in enumerate(errors):
        draws = np.random.default_rng([seed, 2]).normal(size=(1, error.shape[1]))
        error[rows] += drifts[rows, step, None] * (draws - np.mean(draws))
        yield error
        del error  # before the next step's are made


def _drifts(year: int, history: Floats, forecasts: Floats) -> Floats:
    """Return the drift's standard deviation, nodes x steps, signed by the trend's side."""
    logs = np.log(np.where(history > 0, history, np.nan))
    changes = logs[:, year:] - logs[:, :-year]
    growth = known_mean(changes, axis=1)[:, None]
    variance = known_mean((changes - growth) ** 2, axis=1)[:, None]
    steadiness = np.maximum(1 - ratio(_GROWTH.steady**2 * variance, growth**2, 1.0), 0.0)
    steadiness[np.sum(~np.isnan(changes), axis=1) < _GROWTH.min_changes] = 0.0
    steps = np.arange(1, forecasts.shape[1] + 1)
    years, place = np.divmod(steps - 1, year)
    trend: Floats = np.exp(logs[:, place - year] + growth * (years + 1))
    gap = np.clip(1 - np.sum(forecasts / trend, axis=1, keepdims=True) / len(steps), -1, 1)
    return np.nan_to_num(steadiness * gap * trend * steps / np.mean(steps) / _GROWTH.going_on)
