"""The weekdays and holidays, past and future, on which each daily series is closed."""

from calendar import day_name
from collections.abc import Iterator
from functools import partial

import numpy as np

from rome.calendars.periods import Dates
from rome.common.arrays import Bools, Floats, by_rows
from rome.history.closures import closed_on
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.history.timeline import Timeline
from rome.series.side_inputs import ExogenousInputs

_LONGEST_SHUTDOWN = 30  # days on either side of a holiday


def find_closed_days(
    snapshot: Snapshot, exogenous: ExogenousInputs, timeline: Timeline
) -> tuple[Bools, dict[str, Bools]]:
    """Mark the closed cells, series x periods, and by weekday or holiday the series it closes."""
    shape = len(snapshot.values), timeline.past + timeline.horizon
    if timeline.frequency.unit != "day":
        return np.broadcast_to(False, shape), {}
    cells = np.zeros(shape, dtype=bool)
    named: dict[str, Bools] = {}
    for name, series, days in _closures(snapshot, exogenous, timeline):
        if series.any():
            cells[np.ix_(series, days)] = True
            named[name] = named.get(name, False) | series
    return cells, named


def _closures(
    snapshot: Snapshot, exogenous: ExogenousInputs, timeline: Timeline
) -> Iterator[tuple[str, Bools, Bools]]:
    """Yield each weekday's and holiday's name, the series that close on it, and its days."""
    weekdays = timeline.weekdays
    history = np.where(snapshot.reporting, snapshot.values, np.nan)
    weekly, opened = snapshot.closed_weekdays, [*_working_weekends(snapshot, exogenous, timeline)]
    for k in range(7):
        weekday = (weekdays[0] + k) % 7
        days, series = weekdays == weekday, weekly[:, k].copy()
        for opening, worked in opened:
            yield day_name[weekday], series & opening, days & ~worked
            series &= ~opening
        yield day_name[weekday], series, days
    history[weekly[:, np.arange(timeline.past) % 7]] = np.nan
    blank = np.count_nonzero(~np.isnan(snapshot.observations.values), axis=0) == 0
    for code, selector in exogenous.holidays.items():
        holidays, chosen = timeline.holidays(code), selector.among(snapshot.observations.labels)
        for name, dates in {**holidays.days_off, **holidays.feasts}.items():
            days = timeline.falls_on(dates)
            past = days[: timeline.past]
            # One that has sold on such a day is open, which spares most series the test.
            series = chosen & ~np.nan_to_num(history[:, past & ~blank]).any(axis=1)
            series[series] = closed_on(history[series], blank, past)
            yield name, series, days
            for step in (-1, 1):
                for longer in _shutdown_around(
                    holidays.first_days(name), step, series, history, blank, timeline
                ):
                    yield name, *longer


def _shutdown_around(
    firsts: Dates, step: int, series: Bools, history: Floats, blank: Bools, timeline: Timeline
) -> Iterator[tuple[Bools, Bools]]:
    """Extend a holiday by a day at a time, for as long as some of the `series` stay closed."""
    for distance in range(1, _LONGEST_SHUTDOWN + 1):
        if not series.any():
            return
        days, values = timeline.falls_on(firsts + step * distance), history[series]
        series, past = series.copy(), days[: timeline.past]
        is_shut = by_rows(partial(closed_on, blank=blank, days=past), values)
        is_unseen = np.isnan(values[:, past]).all(axis=1)  # as on a weekday that is always closed
        shut = series.copy()
        shut[series] = is_shut
        series[series] = is_shut | is_unseen
        yield shut, days


def _working_weekends(
    snapshot: Snapshot, exogenous: ExogenousInputs, timeline: Timeline
) -> Iterator[tuple[Bools, Bools]]:
    """Yield the series that mostly sell on their country's working weekends, and those days."""
    unobserved = Status.BEFORE_DATA | Status.AFTER_DATA | Status.INTERPOLATED
    for code, selector in exogenous.holidays.items():
        worked = timeline.falls_on(timeline.holidays(code).working_weekends)
        if (past := worked[: timeline.past]).any():
            known = ~snapshot.has(unobserved, np.flatnonzero(past))
            sold = np.sum(known & (snapshot.values[:, past] != 0), axis=1)
            chosen = selector.among(snapshot.observations.labels)
            yield chosen & (2 * sold > known.sum(axis=1)), worked
