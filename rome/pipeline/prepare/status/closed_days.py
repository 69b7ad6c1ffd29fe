"""The weekdays and holidays, past and future, on which each daily series is closed."""

from calendar import day_name
from collections.abc import Iterator

import numpy as np

from rome.common.arrays import Bools
from rome.pipeline.prepare.timeline import Timeline
from rome.series.closures import closed_on
from rome.series.exogenous import ExogenousInputs
from rome.series.repair import Repaired


def find_closed_days(
    repaired: Repaired, exogenous: ExogenousInputs, timeline: Timeline
) -> tuple[Bools, dict[str, Bools]]:
    """Mark the closed cells, series x periods, and by weekday or holiday the series it closes."""
    shape = len(repaired.values), timeline.past + timeline.horizon
    if timeline.frequency.unit != "day":
        return np.broadcast_to(False, shape), {}
    cells = np.zeros(shape, dtype=bool)
    named: dict[str, Bools] = {}
    for name, series, days in _closures(repaired, exogenous, timeline):
        if series.any():
            cells[np.ix_(series, days)] = True
            named[name] = named.get(name, False) | series
    return cells, named


def _closures(
    repaired: Repaired, exogenous: ExogenousInputs, timeline: Timeline
) -> Iterator[tuple[str, Bools, Bools]]:
    """Yield each weekday's and holiday's name, the series that close on it, and its days."""
    weekdays = timeline.weekdays
    history = np.where(repaired.started & ~repaired.ended, repaired.values, np.nan)
    weekly = repaired.closed_weekdays
    for k in range(7):
        weekday = (weekdays[0] + k) % 7
        yield day_name[weekday], weekly[:, k], weekdays == weekday
    history[weekly[:, np.arange(timeline.past) % 7]] = np.nan
    blank = np.count_nonzero(~np.isnan(repaired.observations.values), axis=0) == 0
    for code, selector in exogenous.holidays.items():
        holidays, chosen = timeline.holidays(code), selector.among(repaired.observations.labels)
        for name, dates in {**holidays.days_off, **holidays.feasts}.items():
            days, series = timeline.falls_on(dates), chosen.copy()
            series[chosen] = closed_on(history[chosen], blank, days[: timeline.past])
            yield name, series, days
