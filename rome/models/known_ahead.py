"""What is known of each node and period, past and future, besides its value and its drivers."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rome.calendars.periods import Dates
from rome.common.arrays import Floats, Ints, known_mean, ratio
from rome.history.preparation import Prepared
from rome.history.status.cells import PublishedStatus, published
from rome.history.timeline import Timeline
from rome.series.side_inputs import SeriesSelector

_LEAST_LIFT = 0.02  # on an open day, so that a value can be divided by it


@dataclass(frozen=True, eq=False)
class KnownAhead:
    """Each array has a row for each node, and the history's columns followed by the horizon's."""

    status: NDArray[np.int8]  # of PublishedStatus. A sum is always on sale
    special_days: NDArray[np.int16]  # the number of the period's holiday or event, or 0
    lift: Floats  # the factor by which rome's effects multiply a usual value; 0 when closed

    @classmethod
    def at(cls, origin: Prepared, horizon: int) -> Self:
        """Gather it for one origin."""
        nodes, periods = origin.adjusted.shape
        status = np.full((nodes, periods + horizon), PublishedStatus.ON_SALE, dtype=np.int8)
        status[-len(origin.snapshot.values) :] = published(origin.snapshot.status)
        return cls(status, _special_days(origin, horizon), _lift(origin, horizon))

    def __getitem__(self, cells: Ints | tuple[slice, slice]) -> Self:
        return type(self)(*(array[cells] for array in vars(self).values()))


def _special_days(origin: Prepared, horizon: int) -> NDArray[np.int16]:
    """Number the holidays and events by name. A sum has those of over half of its size."""
    snapshot, exogenous = origin.snapshot, origin.exogenous
    observations, sizes = snapshot.observations, snapshot.weights
    timeline = Timeline(snapshot.frequency, observations.start, len(snapshot.past), horizon)
    dates: dict[tuple[str, SeriesSelector], list[Dates]] = {}
    for code, selector in exogenous.holidays.items():
        holidays = timeline.holidays(code)
        for name, days in {**holidays.days_off, **holidays.feasts}.items():
            dates.setdefault((name, selector), []).append(days)
    for event in exogenous.events:
        days = np.arange(event.first, event.last + 1).astype("datetime64[D]")
        dates.setdefault((event.name, event.selector), []).append(days)

    numbers: dict[str, int] = {}
    special = np.zeros((len(origin.adjusted), len(timeline.lengths)), dtype=np.int16)
    for (name, selector), spans in dates.items():
        if (periods := timeline.summed(timeline.falls_on(np.concatenate(spans))) > 0).any():
            votes = np.where(selector.among(observations.labels), sizes, -sizes)
            rows = snapshot.hierarchy.aggregate(votes) > 0
            special[np.ix_(rows, periods)] = numbers.setdefault(name, len(numbers) + 1)
    return special


def _lift(origin: Prepared, horizon: int) -> Floats:
    nodes, periods = origin.adjusted.shape
    if origin.effects is None:
        return np.ones((nodes, periods + horizon))
    adjustment = origin.effects.adjustment
    usual, size = (
        np.nan_to_num(known_mean(values, axis=1))[:, None]
        for values in (origin.adjusted, np.abs(origin.adjusted))
    )
    change = adjustment.restored(usual, slice(None)) - usual
    # A node of both signs may be zero on average, and then no factor stands for its effects.
    lift = 1 + change * ratio(usual, size**2, 0.0)
    return np.where(adjustment.closed, 0.0, np.maximum(lift, _LEAST_LIFT))
