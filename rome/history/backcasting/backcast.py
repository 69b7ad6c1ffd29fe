"""Casting a young series back: a past in the shape of its relatives, at the size of its sales."""

from collections import Counter
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.history.backcasting.siblings import RELATIVES, Siblings, smoothed_level
from rome.history.snapshot import Snapshot
from rome.history.thresholds import FrequencyThresholds
from rome.series.side_inputs import Life, SeriesLabels, in_order_of_need


@dataclass(frozen=True)
class CastBackThresholds:
    """How a young series' first periods are read."""

    # Standard errors by which they lie below the later ones, if they are a short period or a ramp.
    # Launches often start so, and to drop a true period costs little, so this is low.
    ramp: float = 2.0
    longest_ramp: float = 0.5  # of a year; a longer rise is a trend, and is left to the models
    scale_worth: float = 1 / 12  # of a year: the sales that count as much as the user's `scale`
    # A plan without any sales is far less sure than a month of them: this share of its level.
    plan_error: float = 0.3
    least_error: float = 1e-6  # of its level, so that no young series is taken as certain


_CAST = CastBackThresholds()


@dataclass(frozen=True, eq=False)
class Backcast:
    """The young series, each with a whole history."""

    rows: Ints  # among the bottom series
    values: Floats  # rows x periods
    invented: Bools  # rows x periods: where a series with enough sales of its own was cast back
    # For a series with too few, the error that it borrows, as a share of its values; else 0. All
    # its periods are then cast, and its sales only set their size.
    errors: Floats


def backcast(values: Floats, known: Bools, snapshot: Snapshot) -> Backcast:
    """Cast back the young series among the bottom `values`, which are NaN outside each life."""
    thresholds, periods = FrequencyThresholds.of(snapshot.frequency), values.shape[1]
    lacks_past = np.isnan(values[:, : max(1, periods - thresholds.young + 1)]).all(axis=1)
    rows = np.flatnonzero(snapshot.young & lacks_past)
    cast = Backcast(rows, values[rows], np.zeros_like(known[rows]), np.zeros(len(rows)))
    if rows.size:
        short_lived, all_year = snapshot.has_ended, ~snapshot.off_sale.any(axis=1)
        short_lived[rows] = True
        kinds = all_year & ~short_lived, all_year & short_lived
        relatives = Siblings(values, *kinds, snapshot.nodes, min(periods, thresholds.young))
        _Caster(cast, values, known, relatives, snapshot).cast_all()
    return cast


class _Caster:
    """Fills in a `Backcast`. `k` is a series' place in it."""

    def __init__(
        self, cast: Backcast, values: Floats, known: Bools, relatives: Siblings, snapshot: Snapshot
    ) -> None:
        self._cast, self._values, self._snapshot = cast, values, snapshot
        self._relatives, self._thresholds = relatives, FrequencyThresholds.of(snapshot.frequency)
        self._place = {row: k for k, row in enumerate(cast.rows.tolist())}
        self._heirs = Counter(old for life in snapshot.lives for old in life.replaces)
        self._shapes = relatives.shapes(cast.rows, cast.values)
        self._sales = np.where(known[cast.rows], cast.values, np.nan)
        sizes = np.nan_to_num(smoothed_level(self._sales, self._shapes, 0.0))
        self._trial = cache(partial(relatives.trial, sizes=sizes))

    def cast_all(self) -> None:
        """Cast each series, after any that the lifecycle says it is like."""
        lives = in_order_of_need(self._snapshot.lives)
        linked = {self._row_of(life.labels): life for life in lives if life.like or life.replaces}
        for row, k in self._place.items():
            if row not in linked:
                self._cast_one(k, self._shapes[k], None)
        for row, life in linked.items():
            if (k := self._place.get(row, -1)) < 0:
                continue
            shape, is_planned = self._named_shape(life), np.isnan(self._sales[k]).all()
            if shape.any():
                self._cast_one(k, shape, life.scale or (1.0 if is_planned else None))
            else:
                self._cast_one(k, self._shapes[k], None)

    def _cast_one(self, k: int, shape: Floats, scale: float | None) -> None:
        """Cast a series in `shape`. `scale` is the user's word on its size against that shape."""
        cast, sales, thresholds = self._cast, self._sales[k], self._thresholds
        noise = self._trial(thresholds.own_evidence).errors[k]
        first = _end_of_ramp(sales, shape, noise, thresholds)
        count = int(np.count_nonzero(~np.isnan(sales[first:])))
        if count >= thresholds.own_evidence:
            near = slice(first, first + thresholds.opening)
            level = smoothed_level(sales[None, near], shape[None, near], 0.0)[0]
            cast.values[k, :first], cast.invented[k, :first] = level * shape[:first], True
            return
        trial = self._trial(max(count, 1))
        levels = smoothed_level(sales[None, first:], shape[None, first:], trial.smoothing)
        level, error = np.nan_to_num(levels[0]), trial.errors[k]
        if scale is not None:
            worth = max(1.0, _CAST.scale_worth * thresholds.per_year)
            planned = worth / (worth + count)
            level += planned * (scale - level)
            if not count:
                error = self._relatives.trial(1, level * shape[-1:]).errors[0]
            error = np.hypot(error, planned * _CAST.plan_error)
        cast.values[k], cast.errors[k] = level * shape, max(error, _CAST.least_error)

    def _row_of(self, labels: SeriesLabels) -> int:
        return self._snapshot.observations.row_of[labels]

    def _named_shape(self, life: Life) -> Floats:
        """Return the history of what a series is `like` or `replaces`; zeros if that never sold."""
        total = np.zeros(self._values.shape[1])
        for labels in life.replaces or filter(None, [life.like]):
            row = self._row_of(labels)
            history = (
                self._cast.values[self._place[row]] if row in self._place else self._values[row]
            )
            if (known := np.flatnonzero(~np.isnan(history))).size:
                share = 1 / self._heirs[labels] if life.replaces and life.scale is None else 1.0
                total += share * _continued(history, known, self._snapshot.frequency.season)
        return total


def _continued(history: Floats, known: Ints, season: int) -> Floats:
    """Fill a series before its start and after its end, by repeating its first and last season."""
    columns, length = np.arange(len(history)), min(season, known[-1] - known[0] + 1)
    columns = np.where(columns < known[0], known[0] + (columns - known[0]) % length, columns)
    columns = np.where(columns > known[-1], known[-1] - (known[-1] - columns) % length, columns)
    return np.interp(columns, known, history[known])


def _end_of_ramp(
    sales: Floats, shape: Floats, noise: float, thresholds: FrequencyThresholds
) -> int:
    """Return the first column that is not plainly below the later ones. `noise` is relative."""
    columns = np.flatnonzero(~np.isnan(sales))
    if not columns.size:
        return len(sales)
    longest = columns[0] + _CAST.longest_ramp * thresholds.per_year
    columns = columns[: thresholds.own_evidence + np.count_nonzero(columns <= longest)]
    shape = np.maximum(shape, RELATIVES.least_shape * np.abs(shape).mean())
    while (n := len(columns)) > 1 and (splits := np.count_nonzero(columns[1:] <= longest)):
        sold, expected = np.cumsum(sales[columns]), np.cumsum(shape[columns])
        early = sold[:splits] / expected[:splits]
        late = (sold[-1] - sold[:splits]) / (expected[-1] - expected[:splits])
        count = np.arange(1, splits + 1)
        error = np.abs(late) * noise * np.sqrt(1 / count + 1 / (n - count))
        surprise = (late - early) / (error + np.finfo(np.float64).tiny ** 0.5)
        if surprise.max() < _CAST.ramp:
            break
        columns = columns[surprise.argmax() + 1 :]
    return int(columns[0])
