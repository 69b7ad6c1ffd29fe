"""Casting a young series back: a past in the shape of its relatives, at the size of its sales."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.like_for_like.relatives import RELATIVES, Relatives, smoothed_level
from rome.pipeline.prepare.status.cells import Statuses
from rome.series.lifecycle import Life, in_order_of_need
from rome.series.snapshot import Snapshot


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


_CAST = CastBackThresholds()


@dataclass(frozen=True, eq=False)
class CastBack:
    """The young series, each with a whole history."""

    rows: Ints  # among the bottom series
    values: Floats  # rows x periods
    invented: Bools  # rows x periods: where a series with enough sales of its own was cast back
    # For a series with too few, the error that it borrows, as a share of its values; else 0. All
    # its periods are then cast, and its sales only set their size.
    errors: Floats


def with_young_cast_back(demand: Snapshot, statuses: Statuses) -> Snapshot:
    """Return the snapshot with a past before each young series' launch. Its own sales stay."""
    repaired = demand.repaired
    if not statuses.young.any():
        return demand
    sales = np.where(repaired.started, repaired.values, np.nan)
    cast = cast_back(sales, ~repaired.unknown, demand, statuses)
    values, started = repaired.values.copy(), repaired.started.copy()
    values[cast.rows] = np.where(started[cast.rows], values[cast.rows], cast.values)
    started[cast.rows] = True
    return replace(demand, repaired=replace(repaired, values=values, started=started))


def cast_back(values: Floats, known: Bools, snapshot: Snapshot, statuses: Statuses) -> CastBack:
    """Cast back the young series among the bottom `values`, which are NaN before a start."""
    thresholds, periods = FrequencyThresholds.of(snapshot.frequency), values.shape[1]
    rows = np.flatnonzero(
        statuses.young & np.isnan(values[:, : max(1, periods - thresholds.young + 1)]).all(axis=1)
    )
    cast = CastBack(
        rows, values[rows], np.zeros((len(rows), periods), dtype=bool), np.zeros(len(rows))
    )
    if not rows.size:
        return cast
    established = ~statuses.has_ended & ~statuses.off_season.any(axis=1)
    established[rows] = False
    relatives = Relatives(values, established, snapshot.nodes, min(periods, thresholds.young))
    shapes, sales = relatives.shapes(rows), np.where(known[rows], values[rows], np.nan)
    sizes = np.nan_to_num(smoothed_level(sales, shapes, 0.0))
    noise = relatives.trial(thresholds.own_evidence, sizes)[1]

    trials: dict[int, tuple[float, Floats]] = {}
    lives = {
        snapshot.repaired.observations.row_of[life.labels]: life
        for life in in_order_of_need(snapshot.lives)
    }
    place = {row: k for k, row in enumerate(rows.tolist())}
    heirs = Counter(old for life in snapshot.lives for old in life.replaces)
    for row in [
        *(row for row in place if row not in lives),
        *(row for row in lives if row in place),
    ]:
        k, shape, scale = place[row], shapes[place[row]], None
        if (life := lives.get(row)) and (
            named := _named_shape(life, heirs, values, cast, place, snapshot)
        ) is not None:
            shape, scale = named, life.scale
            if scale is None and np.isnan(sales[k]).all():
                scale = 1.0
        first = _end_of_ramp(sales[k], shape, noise[k], thresholds)
        since, count = slice(first, None), int(np.count_nonzero(~np.isnan(sales[k, first:])))
        if count >= thresholds.own_evidence:
            near = slice(first, first + max(thresholds.own_evidence, thresholds.per_year // 4))
            level = smoothed_level(sales[None, k, near], shape[None, near], 0.0)[0]
            cast.values[k, :first], cast.invented[k, :first] = level * shape[:first], True
            continue
        if count not in trials:
            trials[count] = relatives.trial(max(count, 1), sizes)
        smoothing, errors = trials[count]
        level = float(
            np.nan_to_num(smoothed_level(sales[None, k, since], shape[None, since], smoothing)[0])
        )
        error = errors[k]
        if scale is not None:
            worth = max(1.0, _CAST.scale_worth * thresholds.per_year)
            planned = worth / (worth + count)
            level += planned * (scale - level)
            if not count:
                error = relatives.trial(1, level * shape[-1:])[1][0]
            error = np.hypot(error, planned * _CAST.plan_error)
        cast.values[k], cast.errors[k] = level * shape, max(error, 1e-6)
    return cast


def _named_shape(
    life: Life,
    heirs: Counter[tuple[str, ...]],
    values: Floats,
    cast: CastBack,
    place: dict[int, int],
    snapshot: Snapshot,
) -> Floats | None:
    """Return the history of what a series is `like` or `replaces`; None if that has no sales."""
    row_of, total = snapshot.repaired.observations.row_of, np.zeros(values.shape[1])
    for labels in life.replaces or ([life.like] if life.like else []):
        row = row_of[labels]
        history = cast.values[place[row]] if row in place else values[row]
        if not np.nan_to_num(history).any():  # it has ended, so only its sales as reported are left
            sold = np.flatnonzero(snapshot.repaired.values[row])
            history = np.full(len(total), np.nan)
            history[sold] = snapshot.repaired.values[row, sold]
        if (known := np.flatnonzero(~np.isnan(history))).size:
            share = 1 / heirs[labels] if life.replaces and life.scale is None else 1.0
            total += share * _continued(history, known, snapshot.frequency.season)
    return total if total.any() else None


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
    while (n := len(columns)) > 1 and (splits := np.count_nonzero(columns[1:] <= longest)):
        sold, expected = (
            np.cumsum(sales[columns]),
            np.cumsum(np.maximum(shape[columns], RELATIVES.least_shape * np.abs(shape).mean())),
        )
        early, late = (
            sold[:splits] / expected[:splits],
            (sold[-1] - sold[:splits]) / (expected[-1] - expected[:splits]),
        )
        count = np.arange(1, splits + 1)
        error = np.abs(late) * noise * np.sqrt(1 / count + 1 / (n - count))
        surprise = (late - early) / (error + 1e-300)
        if surprise.max() < _CAST.ramp:
            break
        columns = columns[surprise.argmax() + 1 :]
    return int(columns[0])
