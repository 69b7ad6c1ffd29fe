"""Everything that is known at an origin, and nothing later.

Filling the gaps in the observations up to an origin, from nothing later than it.

Each bottom cell's status, and what follows from it for the later steps.
"""

from calendar import day_name
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from rome.calendars.periods import Dates, Frequency
from rome.calendars.week_years import THURSDAY
from rome.common.arrays import (
    ALL,
    Bools,
    Floats,
    Ints,
    Selection,
    blockwise,
    by_rows,
    known_median,
    mean_size,
    ratio,
)
from rome.common.errors import InputError, NotArrivedError, counted, listing, option
from rome.hierarchy.nodes import Nodes, build_nodes
from rome.hierarchy.structure import Structure
from rome.history.closures import closed_days, closed_weekdays
from rome.series.observations import Observations
from rome.series.side_inputs import Life, SeriesSelector, lives_known_at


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


class CellStatus(IntEnum):
    """What a bottom series was doing in one period, or will be."""

    ON_SALE = 0
    NOT_LAUNCHED = 1
    UNAVAILABLE = 2  # out of stock or shut down: its sales were lost, and its demand was not
    CLOSED = 3  # on that weekday or holiday, or out of season
    ENDED = 4
    UNKNOWN = 5


@dataclass(frozen=True, eq=False)
class Statuses:
    """The statuses at one origin. Masks are bottom series x past periods, unless they say."""

    codes: NDArray[np.int8]  # series x (past + horizon), of CellStatus
    launch: Ints  # each series' first column on sale; past the history for a planned one
    end: Ints  # the column after its last; past the horizon for one that goes on
    young: Bools  # for each series: it was lately launched, or is planned
    # Series x (past + horizon): the share of each period on sale, by the user's word; or None.
    availability: Floats | None
    closed_days: Bools  # series x (past + horizon): weekdays and holidays
    closed_on: Mapping[str, Bools]  # by weekday or holiday, the series that close on it
    off_season: Bools
    shutdowns: Bools  # stock-outs that were found in the zeros, and are rare for their series
    routine_stock_outs: Bools  # those that a series often has, and will have again
    long_stock_outs: Bools  # of those, the plain ones. The others stay in its history as zeros
    closures: Sequence[int]  # the series whose end was found in their zeros
    chance: Floats  # series x horizon: of being in season and in stock, by its past
    open_share: Floats  # the share of each step for which it is expected to be on sale, in all

    @property
    def past(self) -> NDArray[np.int8]:
        """The codes of the history."""
        return self.codes[:, : self.off_season.shape[1]]

    @property
    def has_ended(self) -> Bools:
        """A mask of the series that sell nothing after the origin."""
        return self.end <= self.off_season.shape[1]

    @property
    def off_sale(self) -> Bools:
        """The cells that get their series' usual demand, as `chance` allows for their like."""
        return self.off_season | self.long_stock_outs

    @property
    def unobserved(self) -> Bools:
        """The cells whose demand is not shown: unknown, or unavailable by the user's word."""
        told = (self.past == CellStatus.UNAVAILABLE) & ~self.shutdowns & ~self.routine_stock_outs
        return told | (self.past == CellStatus.UNKNOWN)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The hierarchy and its repaired history, as they were known at one origin.

    Arrays have a row for each distinct node, and a column for each period up to the origin.
    """

    repaired: Repaired
    nodes: Nodes
    hierarchy: Structure
    lives: Sequence[Life] = ()

    @classmethod
    def at(
        cls, observations: Observations, origin: int, gaps: str, lives: Sequence[Life] = ()
    ) -> "Snapshot":
        """Build the snapshot at `origin`. A planned series of the `lives` gets an empty row."""
        known = observations.until(origin, also=[life.labels for life in lives])
        nodes = build_nodes(known.formula, known.labels)
        return cls(repair(known, gaps), nodes, Structure.of_nodes(nodes), lives)

    def earlier(self, origin: int, gaps: str) -> "Snapshot":
        """Return the snapshot at an earlier origin. A gap that passed here is no error there."""
        gaps = "zero" if gaps == "error" else gaps
        known = self.repaired.observations.until(origin)
        lives = lives_known_at(self.lives, origin, known.row_of) if self.lives else ()
        if len(known.labels) == len(self.repaired.values):
            return Snapshot(repair(known, gaps), self.nodes, self.hierarchy, lives)
        return Snapshot.at(known, origin, gaps, lives)

    @property
    def origin(self) -> int:
        return self.repaired.observations.end

    @property
    def frequency(self) -> Frequency:
        return self.repaired.observations.frequency

    @property
    def past(self) -> Dates:
        return self.frequency.dates(np.arange(self.repaired.observations.start, self.origin + 1))

    def future(self, horizon: int) -> Dates:
        """Return the first day of each period of the horizon."""
        return self.frequency.dates(self.origin + 1 + np.arange(horizon))

    @property
    def history(self) -> Floats:
        """The repaired values of every node, NaN before the node's first series starts.

        They are summed anew at each call, since a large history is too dear to keep twice.
        """
        return self.history_at()

    def history_at(self, rows: Selection = ALL, columns: Selection = ALL) -> Floats:
        """Return some rows and columns of `history`."""
        sums = self.hierarchy.aggregate_to(rows, self.repaired.values[:, columns])
        sums[~self.hierarchy.any_in(self.repaired.started[:, columns], rows)] = np.nan
        return sums

    def actuals_at(self, rows: Selection = ALL, columns: Selection = ALL) -> Floats:
        """Return the values that forecasts are scored against: NaN where any part is unknown."""
        sums = self.hierarchy.aggregate_to(rows, self.repaired.values[:, columns])
        sums[self.hierarchy.any_in(self.repaired.unknown[:, columns], rows)] = np.nan
        return sums

    @cached_property
    def sizes(self) -> Floats:
        """Each node's mean absolute value since it started."""
        return by_rows(mean_size, self.history)

    @cached_property
    def ended(self) -> Bools:
        """A mask of the nodes all of whose series have ended."""
        return ~self.hierarchy.any_in(~self.repaired.ended[:, -1])

    def floor(self, nonnegative: bool | None) -> Floats:
        """Return each node's lower bound, 0 or -inf. By default 0, unless it has been negative."""
        if nonnegative is None:
            return np.where(
                self.hierarchy.any_in(self.repaired.values.min(axis=1) < 0), -np.inf, 0.0
            )
        return np.full(len(self.hierarchy), 0.0 if nonnegative else -np.inf)

    def averaged(self, bottom: Floats | Bools) -> Floats:
        """Average values of the bottom series, series x columns, to each node by their sizes."""
        weights, aggregate = self.repaired.weights[:, None], self.hierarchy.aggregate
        sums = aggregate(weights * bottom)
        sums /= aggregate(weights)
        return sums

    def share_of(self, selector: SeriesSelector) -> Floats:
        """Return the share of each node, by size, that the chosen series make up."""
        return self.averaged(selector.among(self.repaired.observations.labels)[:, None])[:, 0]

    def drivers(self, horizon: int) -> dict[str, Floats]:
        """Return each driver by name, as nodes x (periods + horizon), NaN where not given.

        A sum has the mean of its series' values, weighted by their mean sizes.
        """
        observations, aggregate = self.repaired.observations, self.hierarchy.aggregate
        drivers = {name: observations.driver(name, horizon) for name in observations.drivers}
        for name, given in drivers.items():
            weights = self.repaired.weights[:, None] * ~np.isnan(given)
            drivers[name] = ratio(
                aggregate(weights * np.nan_to_num(given)), aggregate(weights), np.nan
            )
            drivers[name][-len(given) :] = given  # to the last digit
        return drivers

    def periods_since(self, origin: date) -> int:
        """Count the periods from an earlier origin to this one.

        That origin is a date, since an earlier load may have numbered its periods by another
        calendar.
        """
        return self.origin - int(self.frequency.periods(origin))
