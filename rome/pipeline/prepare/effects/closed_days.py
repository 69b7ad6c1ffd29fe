"""The days, past and future, on which each node is closed."""

from calendar import day_name
from collections.abc import Iterator

import numpy as np

from rome.common.arrays import Bools
from rome.pipeline.prepare.effects.timeline import Timeline
from rome.series.closures import closed_on
from rome.series.exogenous import ExogenousInputs
from rome.series.snapshot import Snapshot


def closures(
    exogenous: ExogenousInputs, snapshot: Snapshot, timeline: Timeline
) -> tuple[Bools, dict[str, Bools]]:
    """Mark the closed cells, nodes x periods, and by weekday or holiday the nodes it closes.

    A sum is closed when all of its series that still sell are.
    """
    repaired = snapshot.repaired
    selling = ~repaired.ended[:, -1] & repaired.values[:, -365:].any(axis=1)

    def for_all(bottom: Bools) -> Bools:
        counted = selling.reshape(-1, *[1] * (bottom.ndim - 1))
        aggregate = snapshot.hierarchy.aggregate
        return (aggregate(counted & ~bottom) == 0) & (aggregate(counted) > 0)

    cells = np.zeros((len(selling), timeline.past + timeline.horizon), dtype=bool)
    named: dict[str, Bools] = {}
    if snapshot.frequency.unit == "day":
        for name, series, days in _closures(exogenous, snapshot, timeline):
            cells[np.ix_(series, days)] = True
            named[name] = named.get(name, False) | series
    if not cells.any():
        return np.broadcast_to(False, (len(snapshot.hierarchy), cells.shape[1])), {}
    return for_all(cells), {name: for_all(series) for name, series in named.items() if series.any()}


def _closures(
    exogenous: ExogenousInputs, snapshot: Snapshot, timeline: Timeline
) -> Iterator[tuple[str, Bools, Bools]]:
    """Yield each weekday's and holiday's name, the series that close on it, and its days."""
    repaired, weekdays = snapshot.repaired, timeline.weekdays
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
