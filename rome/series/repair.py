"""Filling the gaps in the observations up to an origin, from nothing later than it."""

from calendar import day_name
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from rome.calendars.week_years import THURSDAY
from rome.common.arrays import (
    Bools,
    Floats,
    blockwise,
    by_rows,
    known_median,
    mean_size,
)
from rome.common.errors import InputError, NotArrivedError, counted, listing
from rome.common.wording import option
from rome.series.closures import closed_days, closed_weekdays
from rome.series.observations import Observations


@dataclass(frozen=True)
class LastValueThresholds:
    """When a series' last value is so far from its recent history that it may be a data error."""

    # How far outside the recent range it has to be, in widths of that range.
    margin: float = 2.0
    # The least width, as a share of the median, or any change in a flat series would count.
    min_range: float = 0.05
    # Fewer non-zero values than this do not show the range.
    min_values: int = 8


_LAST_VALUE = LastValueThresholds()


@dataclass(frozen=True)
class PartialLoadThresholds:
    """When the last period lacks so many series that its load looks unfinished."""

    # The earlier periods that show how many series usually drop out from one to the next.
    reference_periods: int = 13
    # The share of the series that may drop out beyond that usual share.
    excess_share: float = 0.2
    # A further allowance for chance, which matters where the series are few.
    standard_errors: int = 4
    # One missing series is no partial load, unless it is this share of them all.
    lone_series_share: float = 0.5


_PARTIAL_LOAD = PartialLoadThresholds()


@dataclass(frozen=True, eq=False)
class Repaired:
    """The bottom series with their gaps filled, and masks, series x periods, of what was done."""

    observations: Observations
    values: Floats  # zero before a series starts and after it ends
    started: Bools
    ended: Bools
    zeroed: Bools  # no row inside the series' life, taken as zero
    unknown: Bools  # interpolated, and never scored
    closed: Bools  # no value on a weekday that regularly has none, taken as zero

    def name(self, series: int) -> str:
        """Return a series' labels as one name, such as `North / Bikes`."""
        return " / ".join(self.observations.labels[series])

    @cached_property
    def weights(self) -> Floats:
        """Each series' mean size since it started, as a weight that is never zero."""
        sizes = by_rows(_size_since_start, self.values, self.started)
        return sizes + (1e-9 * sizes.max() or 1)

    @property
    def closed_weekdays(self) -> Bools:
        """The weekdays on which each daily series is closed: series x 7, from the first day's."""
        observed = self.started & ~self.ended & ~self.unknown
        return by_rows(
            lambda values, seen, closed: closed_weekdays(np.where(seen, values, np.nan), closed),
            self.values,
            observed,
            self.closed,
        )

    @property
    def unusual_last_values(self) -> Bools:
        """A mask of the series whose last value is far outside their recent history."""
        recent = np.where(self.started, self.values, np.nan)
        past = recent[:, -1 - 2 * max(self.observations.frequency.per_year, 12) : -1]
        if past.shape[1] < _LAST_VALUE.min_values:
            return np.zeros(len(past), dtype=bool)
        low, high = np.fmin.reduce(past, axis=1), np.fmax.reduce(past, axis=1)
        width = np.maximum(high - low, _LAST_VALUE.min_range * np.abs(known_median(past)))
        margin = _LAST_VALUE.margin * width
        outside = (recent[:, -1] > high + margin) | (recent[:, -1] < low - margin)
        enough_history = np.count_nonzero(np.nan_to_num(past), axis=1) >= _LAST_VALUE.min_values
        return outside & enough_history & self.observations.present[:, -1]

    def notes(self) -> list[str]:
        """Describe the repairs to the user, in a sentence for each kind."""
        repairs = [
            (self.zeroed, "Took {} without a row as zero; see `gaps`."),
            (self.unknown, "Interpolated {} with an unknown value. They are not scored."),
        ]
        notes = [
            text.format(counted(int(cells.sum()), "period"))
            for cells, text in repairs
            if cells.any()
        ]
        if self.closed.any():
            days = self.observations.start + np.flatnonzero(self.closed.any(axis=0))
            weekdays = listing((day_name[k] for k in np.unique((days + THURSDAY) % 7)), 7)
            cells = counted(int(self.closed.sum()), "day")
            notes.append(f"Took {cells} without a value as closed, and zero: on {weekdays}.")
        for rows, text in (
            (self.started[:, -1] & ~self.started[:, 0], "Starting late, and zero before"),
            (self.ended[:, -1], "Ended, and forecast as zero"),
            (self.unusual_last_values, "Last value far outside the history"),
        ):
            if rows.any():
                names = listing(map(self.name, np.flatnonzero(rows).tolist()), 3)
                notes.append(f"{text}: {counted(int(rows.sum()), 'series')} ({names}).")
        return notes


def _size_since_start(values: Floats, started: Bools) -> Floats:
    return mean_size(np.where(started, values, np.nan))


def _lives(per_year: int, known: Bools) -> tuple[Bools, Bools]:
    """Mark the periods since each series started, and those since it ended."""
    periods = np.arange(known.shape[1])
    started = np.logical_or.accumulate(known, axis=1)
    # The periods since each series' latest value. It has ended where its present gap is at
    # least a year, and over twice as long as any before.
    gap = periods - np.maximum.accumulate(np.where(known, periods, 0), axis=1)
    longest = np.where(known[:, 1:] & started[:, :-1], gap[:, :-1], 0).max(axis=1, initial=0)
    over = gap[:, -1] >= np.maximum(max(per_year, 2), 2 * longest + 1)
    return started, over[:, None] & started & (periods > periods[-1] - gap[:, -1:])


def repair(observations: Observations, gaps: str) -> Repaired:
    """Find where each series starts, ends and is closed, and fill the gaps in between.

    `gaps` says what an absent row is: "zero", "interpolate" or "error". An unknown value is always
    interpolated.
    """
    values, present = observations.values, observations.present
    known = ~np.isnan(values)
    periods = np.arange(values.shape[1])
    started, ended = blockwise(partial(_lives, observations.frequency.per_year), known)

    alive = started & ~ended
    closed = np.zeros(values.shape, dtype=bool)
    if observations.frequency.unit == "day":
        closed = closed_days(known, alive)
    absent = alive & ~present & present.any(axis=0) & ~closed
    if gaps == "error" and absent.any():
        series, period = np.argwhere(absent)[0]
        raise InputError(
            f"{' / '.join(observations.labels[series])} has no row for "
            f"{observations.frequency.label(observations.start + period)} "
            f'({counted(int(absent.sum()), "gap")} in all). Add the rows, or set gaps = "zero" or '
            '"interpolate".'
        )
    zeroed = absent & (gaps == "zero")
    unknown = alive & ~known & ~zeroed & ~closed
    filled = by_rows(np.nan_to_num, values)
    for series in np.flatnonzero(unknown.any(axis=1)):
        missing, given = unknown[series], alive[series] & ~unknown[series]
        filled[series, missing] = np.interp(periods[missing], periods[given], filled[series, given])
    return Repaired(observations, filled, started, ended, zeroed, unknown, closed)


def refuse_partial(observations: Observations) -> None:
    """Raise if the last period lacks many of the series that had been reporting."""
    known = ~np.isnan(observations.values)
    reported = np.flatnonzero(known[:, :-1].any(axis=0))[-_PARTIAL_LOAD.reference_periods :]
    if observations.frequency.unit == "day" and known.shape[1] > 14:
        # Some series close on some weekdays, so a day is held against the same one in other weeks.
        alike = np.arange((known.shape[1] - 1) % 7, known.shape[1] - 1, 7)
        alike = alike[known[:, alike].any(axis=0)][-_PARTIAL_LOAD.reference_periods :]
        reported = alike if alike.size else reported
    if not reported.size:
        return
    known = known[:, [*reported, -1]]
    lost = np.sum(known[:, :-1] & ~known[:, 1:], axis=0)
    alive = known[:, :-1].sum(axis=0)
    share = lost / alive
    # Where zeros are routinely left out, some series go missing in every period.
    usual = share[:-1].mean() if len(share) > 1 else 0.0
    chance = _PARTIAL_LOAD.standard_errors * np.sqrt(usual * (1 - usual) / alive[-1])
    enough_lost = lost[-1] > 1 or share[-1] >= _PARTIAL_LOAD.lone_series_share
    if share[-1] > _PARTIAL_LOAD.excess_share + usual + chance and enough_lost:
        label, before = observations.frequency.label, observations.start + int(reported[-1])
        names = (" / ".join(row) for row in observations.labels[known[:, -2] & ~known[:, -1]])
        raise NotArrivedError(
            f"{label(observations.end)} looks like a partial load: it lacks {lost[-1]:,} of the "
            f"{alive[-1]:,} series of {label(before)} ({listing(names, 3)}). Add their rows, as "
            f"zeros if need be, or run without it: {option('origin', label(before))}."
        )
