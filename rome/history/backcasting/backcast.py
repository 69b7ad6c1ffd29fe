"""Backcasting: estimating what a young series would have sold before its launch.

    backcast_t = level * profile_t

The profile is that of its sibling series, or the history of the series that its lifecycle names.
The level is its own sales over that profile, after any ramp-up, and is shrunk towards the user's
`scale` if there is one.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.history.backcasting.siblings import SIBLINGS, Siblings, smoothed_level
from rome.history.snapshot import Snapshot
from rome.history.thresholds import FrequencyThresholds
from rome.series.side_inputs import Life, SeriesLabels, in_dependency_order


@dataclass(frozen=True)
class BackcastThresholds:
    """How a young series' level is estimated from its first periods."""

    # Standard errors by which they lie below the later ones, if they are a short period or a ramp.
    # Launches often start so, and to drop a true period costs little, so this is low.
    ramp: float = 2.0
    longest_ramp: float = 0.5  # of a year; a longer rise is a trend, and is left to the models
    scale_weight: float = 1 / 12  # of a year: the sales that count as much as the user's `scale`
    # A plan without any sales is far less sure than a month of them: this share of its level.
    plan_error: float = 0.3
    min_error: float = 1e-6  # of its level, so that no young series is taken as certain


_BACKCAST = BackcastThresholds()


@dataclass(frozen=True, eq=False)
class Backcast:
    """The young series, each with a whole history."""

    rows: Ints  # among the bottom series
    values: Floats  # rows x periods
    imputed: Bools  # rows x periods: the backcast cells of series with enough sales of their own
    # For a series with too few, the relative error that it borrows from its siblings; else 0. All
    # its values are then level * profile, and its sales only set the level.
    errors: Floats


def backcast(values: Floats, known: Bools, snapshot: Snapshot) -> Backcast:
    """Backcast the young series among the bottom `values`, which are NaN outside each life."""
    thresholds, periods = FrequencyThresholds.of(snapshot.frequency), values.shape[1]
    lacks_past = np.isnan(values[:, : max(1, periods - thresholds.young + 1)]).all(axis=1)
    rows = np.flatnonzero(snapshot.young & lacks_past)
    result = Backcast(rows, values[rows], np.zeros_like(known[rows]), np.zeros(len(rows)))
    if rows.size:
        short_lived, all_year = snapshot.has_ended, ~snapshot.off_sale.any(axis=1)
        short_lived[rows] = True
        groups = all_year & ~short_lived, all_year & short_lived
        siblings = Siblings(values, *groups, snapshot.nodes, min(periods, thresholds.young))
        _Backcaster(result, values, known, siblings, snapshot).run()
    return result


class _Backcaster:
    """Fills in a `Backcast`. `k` is a series' place in it."""

    def __init__(
        self, result: Backcast, values: Floats, known: Bools, siblings: Siblings, snapshot: Snapshot
    ) -> None:
        self._result, self._values, self._snapshot = result, values, snapshot
        self._siblings, self._thresholds = siblings, FrequencyThresholds.of(snapshot.frequency)
        self._place = {row: k for k, row in enumerate(result.rows.tolist())}
        self._successor_counts = Counter(old for life in snapshot.lives for old in life.replaces)
        self._profiles = siblings.profiles(result.rows, result.values)
        self._sales = np.where(known[result.rows], result.values, np.nan)
        sizes = np.nan_to_num(smoothed_level(self._sales, self._profiles, 0.0))
        self._holdout = cache(partial(siblings.holdout, sizes=sizes))

    def run(self) -> None:
        """Backcast each series, after any that the lifecycle says it is like."""
        lives = in_dependency_order(self._snapshot.lives)
        linked = {self._row_of(life.labels): life for life in lives if life.like or life.replaces}
        for row, k in self._place.items():
            if row not in linked:
                self._backcast_series(k, self._profiles[k], None)
        for row, life in linked.items():
            if (k := self._place.get(row, -1)) < 0:
                continue
            profile, is_planned = self._named_profile(life), np.isnan(self._sales[k]).all()
            if profile.any():
                self._backcast_series(k, profile, life.scale or (1.0 if is_planned else None))
            else:
                self._backcast_series(k, self._profiles[k], None)

    def _backcast_series(self, k: int, profile: Floats, scale: float | None) -> None:
        """Backcast one series. `scale` is the level that the user gave, relative to `profile`."""
        result, sales, thresholds = self._result, self._sales[k], self._thresholds
        noise = self._holdout(thresholds.own_evidence).errors[k]
        first = _end_of_ramp(sales, profile, noise, thresholds)
        count = int(np.count_nonzero(~np.isnan(sales[first:])))
        if count >= thresholds.own_evidence:
            near = slice(first, first + thresholds.opening)
            level = smoothed_level(sales[None, near], profile[None, near], 0.0)[0]
            result.values[k, :first], result.imputed[k, :first] = level * profile[:first], True
            return
        holdout = self._holdout(max(count, 1))
        levels = smoothed_level(sales[None, first:], profile[None, first:], holdout.smoothing)
        level, error = np.nan_to_num(levels[0]), holdout.errors[k]
        if scale is not None:
            weight = max(1.0, _BACKCAST.scale_weight * thresholds.per_year)
            planned = weight / (weight + count)
            level += planned * (scale - level)
            if not count:
                error = self._siblings.holdout(1, level * profile[-1:]).errors[0]
            error = np.hypot(error, planned * _BACKCAST.plan_error)
        result.values[k], result.errors[k] = level * profile, max(error, _BACKCAST.min_error)

    def _row_of(self, labels: SeriesLabels) -> int:
        return self._snapshot.observations.row_of[labels]

    def _named_profile(self, life: Life) -> Floats:
        """Return the history of what a series is `like` or `replaces`; zeros if that never sold."""
        total = np.zeros(self._values.shape[1])
        for labels in life.replaces or filter(None, [life.like]):
            row = self._row_of(labels)
            history = (
                self._result.values[self._place[row]] if row in self._place else self._values[row]
            )
            if (known := np.flatnonzero(~np.isnan(history))).size:
                share = (
                    1 / self._successor_counts[labels]
                    if life.replaces and life.scale is None
                    else 1.0
                )
                total += share * _extended(history, known, self._snapshot.frequency.season)
        return total


def _extended(history: Floats, known: Ints, season: int) -> Floats:
    """Fill a series before its start and after its end, by repeating its first and last season."""
    columns, length = np.arange(len(history)), min(season, known[-1] - known[0] + 1)
    columns = np.where(columns < known[0], known[0] + (columns - known[0]) % length, columns)
    columns = np.where(columns > known[-1], known[-1] - (known[-1] - columns) % length, columns)
    return np.interp(columns, known, history[known])


def _end_of_ramp(
    sales: Floats, profile: Floats, noise: float, thresholds: FrequencyThresholds
) -> int:
    """Return the first column that is not significantly below later ones. `noise` is relative."""
    columns = np.flatnonzero(~np.isnan(sales))
    if not columns.size:
        return len(sales)
    longest = columns[0] + _BACKCAST.longest_ramp * thresholds.per_year
    columns = columns[: thresholds.own_evidence + np.count_nonzero(columns <= longest)]
    profile = np.maximum(profile, SIBLINGS.min_profile * np.abs(profile).mean())
    while (n := len(columns)) > 1 and (splits := np.count_nonzero(columns[1:] <= longest)):
        sold, expected = np.cumsum(sales[columns]), np.cumsum(profile[columns])
        early = sold[:splits] / expected[:splits]
        late = (sold[-1] - sold[:splits]) / (expected[-1] - expected[:splits])
        count = np.arange(1, splits + 1)
        error = np.abs(late) * noise * np.sqrt(1 / count + 1 / (n - count))
        z_scores = (late - early) / (error + np.finfo(np.float64).tiny ** 0.5)
        if z_scores.max() < _BACKCAST.ramp:
            break
        columns = columns[z_scores.argmax() + 1 :]
    return int(columns[0])
