"""Seasonal exponential smoothing from every origin at once: the baseline that the trees correct.

    forecast = level x seasonal index x lift

The lift is the factor of rome's effects. A level is a discounted sum of values over the same sum
of the other two, so a closed day, whose lift is zero, does not count.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from rome.common.arrays import Floats, Ints, known_mean, ratio


@dataclass(frozen=True)
class _Memory:
    """How fast the past is forgotten. The trees get several answers, so none is critical."""

    levels: tuple[float, ...] = (1.0, 0.5, 0.25, 0.1, 0.04, 0.01)  # smoothing parameters
    # The share of a seasonal index that is kept from one season to the next.
    weekdays: float = 0.93
    season: float = 0.8
    recent_season: float = 0.5
    least_index: float = 0.05  # so that a value can be divided by it
    # The share of an error's size that is the series' usual one, as a few calm periods mislead.
    usual_error: float = 0.25


_MEMORY = _Memory()
SMOOTHING = np.array(_MEMORY.levels)
TINY = 1e-12  # the size of a series that has not sold yet


class Smoothed:
    """The state of each series after each period. Arrays are nodes x periods.

    `values` are not negative, and NaN before a start. Two parameters of each series are chosen from
    the first `seen` periods: the shrinkage of its season, and its smoothing parameter.
    """

    def __init__(
        self, values: Floats, lift: Floats, *, season: int, per_year: int, horizon: int, seen: int
    ) -> None:
        self.started = 1.0 * ~np.isnan(values)
        self.values, self.lift = np.nan_to_num(values), lift * self.started
        self.size = self._size(max(per_year, 8))
        self._find_season(season, seen)
        self.exposure = self.lift * self.index_of(
            lagged(self.season, season), self.shrinkage[:, None]
        )
        self._find_level(horizon, seen)
        self.error = self._error_size(max(12, per_year / 4), seen)

    @staticmethod
    def index_of(season: Floats, shrinkage: Floats) -> Floats:
        """The seasonal index, from the season's departure from 1 and the share that is kept."""
        return np.maximum(1 + shrinkage * season, _MEMORY.least_index)

    def _size(self, periods: float) -> Floats:
        return np.maximum(discounted_ratio(self.values, self.lift, 1 - 1 / periods), TINY)

    def _find_season(self, season: int, seen: int) -> None:
        level = ratio(moving_sum(self.values, season), moving_sum(self.lift, season), 0.0)
        weight = (moving_sum(self.started, season) == season) / self._size(2 * season + 4)
        expected, excess = weight * level * self.lift, weight * (self.values - level * self.lift)

        def departures(kept: float) -> Floats:
            top, bottom = (discounted_sum(x, kept, season) for x in (excess, expected))
            found = ratio(top, bottom, 0.0)
            return found - moving_sum(found, season) / season  # a trend lifts them all

        self.season = departures(_MEMORY.weekdays if season == 7 else _MEMORY.season)
        self.recent_season = departures(_MEMORY.recent_season)
        # The slope of each period's departure on the one that was expected of it.
        predicted = lagged(self.season, season)
        top, bottom = (
            np.sum(x[:, :seen], axis=1) for x in (excess * predicted, expected * predicted**2)
        )
        self.shrinkage = np.clip(ratio(top, bottom, 0.0), 0, 1)

    def _find_level(self, horizon: int, seen: int) -> None:
        levels = [discounted_ratio(self.values, self.exposure, 1 - a, np.nan) for a in SMOOTHING]
        self.levels = np.where(np.isnan(levels), np.nan_to_num(levels[-1]), levels)
        squares = np.zeros(self.levels.shape[:2])
        for step in np.unique(np.linspace(1, max(1, min(horizon, seen // 3)), 3).astype(int)):
            origins, targets = slice(seen - step), slice(step, seen)
            errors = self.values[:, targets] - self.levels[..., origins] * self.exposure[:, targets]
            size = np.maximum(self.size[:, origins], self.size[:, targets])
            squares += np.sum((errors * self.started[:, origins] / size) ** 2, axis=2)
        self.speed: Ints = squares.round(9).argmin(axis=0)  # its place in SMOOTHING
        self.level = self.levels[self.speed, np.arange(len(self.values))]

    def _error_size(self, periods: float, seen: int) -> Floats:
        """The mean absolute one-step error, for an exposure of 1. It grows as the root of that."""
        has_error = lagged(self.started, 1)
        errors = has_error * np.abs(self.values - lagged(self.level, 1) * self.exposure)
        recent = discounted_ratio(errors, has_error * np.sqrt(self.exposure), 1 - 1 / periods)
        share = known_mean(np.where(self.started, errors / self.size, np.nan)[:, :seen], axis=1)
        usual = np.nan_to_num(share)[:, None] * self.size
        return np.maximum(recent + _MEMORY.usual_error * (usual - recent), 1e-6 * self.size)


def discounted_sum(values: Floats, kept: float, lag: int = 1) -> Floats:
    """Return each value plus `kept` times that sum `lag` columns earlier."""
    return np.asarray(scipy.signal.lfilter([1.0], np.r_[1.0, np.zeros(lag - 1), -kept], values))


def discounted_ratio(top: Floats, bottom: Floats, kept: float, otherwise: float = 0.0) -> Floats:
    """Return the ratio of two discounted sums, which is a weighted mean if `bottom` is weights."""
    return ratio(discounted_sum(top, kept), discounted_sum(bottom, kept), otherwise)


def moving_sum(values: Floats, window: int) -> Floats:
    """Return the sum of each value and those before it, `window` in all."""
    sums = np.cumsum(values, axis=1)
    return sums - lagged(sums, window)


def lagged(values: Floats, lag: int) -> Floats:
    """Return the values of `lag` columns earlier, and zero before the first."""
    return np.pad(values, ((0, 0), (lag, 0)))[:, : values.shape[1]]
