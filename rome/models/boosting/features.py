"""The trees' features. A case is a forecast of one node, from one origin, some steps ahead.

Amounts are shares of the node's size at the origin, so that one model can be trained on all nodes.
Nothing after the origin is used but what is known ahead.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from rome.common.arrays import Bools, Floats, Ints, known_mean, ratio
from rome.models.boosting.smoothing import Smoothed, discounted_ratio, moving_sum
from rome.models.interface import History

Named = Iterator[tuple[str, np.ndarray]]
CATEGORY = "category_"  # starts the name of a feature whose numbers are only labels


@dataclass(frozen=True)
class _Reach:
    """How far the features look."""

    recent: float = 0.93  # of a driver's or the zeros' usual value, the share kept each period
    special_days: int = 8  # a holiday that is further away is as good as none
    least_baseline: float = 0.1  # of the node's size: the trees give a factor, and none lifts zero


_REACH = _Reach()


class Cases(NamedTuple):
    """Forecasts to learn from or to make, each by its row and its columns of the history."""

    node: Ints
    origin: Ints
    target: Ints


class Features:
    """The features of any cases of a history, whose values are not negative.

    The history's first `seen` periods may set parameters. With `use_lift`, the baseline has rome's
    estimate of the effects. Without it, the trees must find them in the drivers and the calendar;
    but for those of holidays and events, which come too seldom for trees to learn.
    """

    def __init__(self, history: History, horizon: int, seen: int, *, use_lift: bool) -> None:
        assert history.known_ahead is not None
        self.history, self._ahead, self._seen = history, history.known_ahead, seen
        periods, lift = history.values.shape[1], history.known_ahead.lift
        self._lift = np.where(use_lift | (self._ahead.special_days > 0), lift, np.sign(lift))
        self.smoothed = Smoothed(
            history.values,
            self._lift[:, :periods],
            season=history.season,
            per_year=history.per_year,
            horizon=horizon,
            seen=seen,
        )
        keys = history.nodes.drop(columns=["level", "series_id"])
        codes = [pd.factorize(keys[key])[0] for key in keys]  # -1 for a sum
        self._labels = np.array(codes or [[0]])  # a single series is its own sibling
        self.levels = pd.factorize(history.nodes.level)[0]

    def baseline(self, cases: Cases) -> tuple[Floats, Floats]:
        """Return the forecasts that the trees multiply, and the size of their errors."""
        smoothed, (node, origin, target) = self.smoothed, cases
        season = np.nan_to_num(_at(smoothed.season, node, self._same_place(cases)))
        exposure = self._lift[node, target] * smoothed.index_of(season, smoothed.shrinkage[node])
        least = _REACH.least_baseline * smoothed.size[node, origin]
        level = np.maximum(smoothed.level[node, origin], least)
        return level * exposure, smoothed.error[node, origin] * np.sqrt(exposure)

    def table(self, cases: Cases) -> pd.DataFrame:
        """Return a row of features for each case."""
        groups = self._lags, self._seasons, self._calendar, self._status, self._drivers, self._place
        return pd.DataFrame(
            {name: values.astype(np.float32) for group in groups for name, values in group(cases)}
        )

    def _lags(self, cases: Cases) -> Named:
        smoothed, history, (node, origin, target) = self.smoothed, self.history, cases
        level, size, steps = (
            smoothed.level[node, origin],
            smoothed.size[node, origin],
            target - origin,
        )
        yield "step", steps
        yield "level", level / size
        yield "noise", smoothed.error[node, origin] / size
        yield "speed", smoothed.speed[node]
        for k, levels in enumerate(smoothed.levels):
            yield f"level_{k}", (levels[node, origin] - level) / size
        adjusted = ratio(smoothed.values, smoothed.exposure, np.nan)
        yield "lag", (_at(adjusted, node, origin - 1) - level) / size
        yield "seasonal_lag", (_at(adjusted, node, self._same_place(cases)) - level) / size

        is_daily = history.frequency.unit == "day"
        year = 364 if is_daily else history.per_year  # the same weekday
        yearly = ratio(moving_sum(smoothed.values, year), moving_sum(smoothed.lift, year), np.nan)
        yield "year", (yearly[node, origin] - level) / size
        yield "growth", (yearly[node, origin] - _at(yearly, node, origin - year)) / size
        # What the same forecast missed by a year ago; and in days, the same time of last month.
        half = 3 if is_daily else int(year > 13)
        sums = [moving_sum(x, 2 * half + 1) for x in (smoothed.values, smoothed.exposure)]
        around = ratio(sums[0], sums[1], np.nan)
        then = _latest(origin, target + half, year)
        missed = _at(around, node, then) - _at(smoothed.level, node, then - half - steps)
        yield "year_ago", missed / size
        if is_daily:
            month_ago = _at(around, node, _latest(origin, target + half, 30))
            yield "month_ago", (month_ago - smoothed.levels[-2, node, origin]) / size
        for name, (fast, slow) in {"momentum": (1, 3), "drift": (3, 5)}.items():
            change = (smoothed.levels[fast] - smoothed.levels[slow]) / smoothed.size
            yield f"siblings_{name}", self._of_siblings(change)[node, origin]

    def _seasons(self, cases: Cases) -> Named:
        smoothed, node, place = self.smoothed, cases.node, self._same_place(cases)
        season = _at(smoothed.season, node, place)
        used = smoothed.shrinkage[node] * season
        yield "season", season
        yield "shrinkage", smoothed.shrinkage[node]
        yield "recent_season", _at(smoothed.recent_season, node, place) - used
        yield "siblings_season", _at(self._of_siblings(smoothed.season), node, place) - used

    def _calendar(self, cases: Cases) -> Named:
        history, special, (node, _, target) = self.history, self._ahead.special_days, cases
        columns, first = np.arange(special.shape[1]), history.origin + 1 - history.values.shape[1]
        dates = pd.DatetimeIndex(history.frequency.first_days(first + columns))
        yield "day_of_year", dates.dayofyear.to_numpy()[target]
        yield "day_of_month", dates.day.to_numpy()[target]
        if history.frequency.unit == "day":
            yield "weekday", dates.dayofweek.to_numpy()[target]
        if special.any():
            yield f"{CATEGORY}special_day", special[node, target]
            since = _periods_since(special > 0), _periods_since(special[:, ::-1] > 0)[:, ::-1]
            for name, periods in zip(("since", "until"), since, strict=True):
                yield f"{name}_special_day", np.minimum(periods[node, target], _REACH.special_days)

    def _status(self, cases: Cases) -> Named:
        smoothed, (node, origin, target) = self.smoothed, cases
        yield "status", self._ahead.status[node, origin]
        yield "since_a_sale", _periods_since(smoothed.values > 0)[node, origin]
        for name, cells in {"zeros": smoothed.values == 0, "imputed": ~self.history.known}.items():
            share = discounted_ratio(cells * smoothed.started, smoothed.started, _REACH.recent)
            yield name, share[node, origin]
        yield "closed_before", 1.0 * (self._lift[node, target - 1] == 0)

    def _drivers(self, cases: Cases) -> Named:
        node, origin, target = cases
        for k, values in enumerate([self._lift, *self.history.drivers.values()]):
            past = values[:, : self._seen]
            if np.all(np.nan_to_num(past, nan=1.0) > 0):  # as a price is: only its changes compare
                values = values / known_mean(past, axis=1)[:, None]
            given = 1.0 * ~np.isnan(values)
            usual = discounted_ratio(np.nan_to_num(values), given, _REACH.recent, np.nan)
            yield f"driver_{k}", values[node, target]
            yield f"driver_{k}_unusual", values[node, target] - usual[node, origin]
            yield f"driver_{k}_change", values[node, target] - values[node, target - 1]

    def _place(self, cases: Cases) -> Named:
        yield "hierarchy_level", self.levels[cases.node]
        for k, labels in enumerate(self._labels):
            yield f"{CATEGORY}key_{k}", labels[cases.node] + 1

    def _same_place(self, cases: Cases) -> Ints:
        return _latest(cases.origin, cases.target, self.history.season)

    def _of_siblings(self, values: Floats) -> Floats:
        """For each key, the mean by size of the bottom series with a node's label; then of those.

        A node that sums over the key has all series for its siblings.
        """
        bottom = np.flatnonzero((self._labels >= 0).all(axis=0))
        sizes, found = self.smoothed.size[bottom, self._seen - 1], np.zeros(values.shape)
        for labels in self._labels:
            groups = np.r_[labels[bottom] + 1, np.zeros_like(bottom)]
            cells = np.tile(sizes, 2), (groups, np.tile(bottom, 2))
            weights = sparse.csr_array(cells, shape=(labels.max() + 2, len(values)))
            found += ratio(weights @ values, weights.sum(axis=1)[:, None], 0.0)[labels + 1]
        return found / len(self._labels)


def _at(values: Floats, node: Ints, column: Ints) -> Floats:
    """The values of these cells; NaN for one before the history."""
    return np.where(column >= 0, values[node, np.maximum(column, 0)], np.nan)


def _latest(origin: Ints, target: Ints, cycle: int) -> Ints:
    """The last column up to the origin that is a whole number of cycles before the target."""
    return origin - (origin - target) % cycle


def _periods_since(happened: Bools) -> Ints:
    """For each cell, the columns since the last that is true; many, if none was."""
    columns = np.arange(happened.shape[1])
    return columns - np.maximum.accumulate(np.where(happened, columns, -10_000), axis=1)
