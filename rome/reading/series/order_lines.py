"""Order lines: rows that come as things happen, so that a period without any is zero.

A day without an order is no sign that the file stops short. If a share q of the days with orders
are followed by a day without, then a gap of k days or more has the probability

    q^k

as in a Bernoulli process. Each earlier gap counts once in q, however long it was, so a shutdown
does not make later gaps look usual. A weekday that never has orders is closed, and is not counted.
"""

from dataclasses import dataclass, replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Bools, Ints
from rome.common.errors import counted
from rome.hierarchy.nodes import first_of, group_by
from rome.reading.table.records import Records
from rome.series.observations import Observations

SIGNIFICANCE = 0.01  # a gap that is less probable is not put down to chance


@dataclass(frozen=True)
class _OrderThresholds:
    """How order lines are told from a table, and their rate estimated."""

    # In a table, a series has as many rows as in the period before more often than this.
    steady_share: float = 0.7
    # Dates follow no schedule if the upper quartile of their gaps is this many times the lower.
    quartile_ratio: float = 2.0
    # Closed weekdays are judged only on more days with rows than two weeks have.
    pattern_days: int = 14
    # The rate is that of the nearest days with orders, since a business grows.
    nearest_days: int = 200


_ORDERS = _OrderThresholds()


def are_order_lines(records: Records, native: Frequency) -> bool:
    """Tell whether rows come as things happen, and not one for each series and period."""
    seen, rank = np.unique(native.periods(records.dates), return_inverse=True)
    if native.unit == "day" and len(seen) > 1:
        lower, upper = np.quantile(_steps(seen, native), [0.25, 0.75])
        if upper >= _ORDERS.quartile_ratio * lower:
            return True
    cell = group_by([records.series, rank], len(rank))
    first, counts = first_of(cell), np.bincount(cell)
    follows = np.diff(records.series[first]) == 0
    steady = (np.diff(rank[first]) == 1) & (np.diff(counts) == 0)
    return bool(steady[follows].sum() < _ORDERS.steady_share * follows.sum())


def with_quiet_periods(
    observations: Observations, records: Records, native: Frequency
) -> Observations:
    """Give zeros to the periods in which no series has an order. `repair` fills in the others.

    Lines that are dated only by week or month may be a table that lacks a period. They count only
    if they are so few that a period without any is probable, as a Poisson count.
    """
    values, present, frequency = observations.values, observations.present, observations.frequency
    seen = np.unique(native.periods(records.dates))
    if native.unit != "day" and np.exp(-len(records.dates) / len(seen)) * len(seen) < SIGNIFICANCE:
        return observations
    valued = ~np.isnan(values)
    started = np.logical_or.accumulate(valued, axis=1)
    to_come = np.logical_or.accumulate(valued[:, ::-1], axis=1)[:, ::-1]
    quiet = ~present.any(axis=0) & started.any(axis=0) & to_come.any(axis=0)
    if frequency.unit == "day":
        quiet &= are_open(np.arange(observations.start, observations.end + 1), seen, native)
    if quiet.any():
        periods = counted(int(quiet.sum()), frequency.noun)
        records.notes.append(f"Took {periods} without any order as zero.")
    # A series past its last order gets no row, which would hide that it has ended.
    alive = started & to_come
    zeros = quiet & np.where(alive.any(axis=0), alive, started)
    return replace(
        observations,
        values=np.where(zeros, 0.0, values),
        present=present | zeros,
        are_orders=True,
    )


def with_quiet_end(stored: Observations, new: Observations) -> Observations:
    """Extend stored order lines with zeros up to the `new` ones, if so long a gap is probable."""
    gap = np.arange(stored.end + 1, new.start)
    if not (new.are_orders and gap.size):
        return stored
    seen = stored.start + np.flatnonzero(np.nan_to_num(stored.values).any(axis=0))
    is_open = are_open(gap, seen, stored.frequency)
    if not seen.size or gap_probability(int(is_open.sum()), seen, stored.frequency) < SIGNIFICANCE:
        return stored
    zeros = stored.present[:, -1:] & is_open
    values = np.hstack([stored.values, np.where(zeros, 0.0, np.nan)])
    return replace(stored, values=values, present=np.hstack([stored.present, zeros]))


def gap_probability(length: int, seen: Ints, native: Frequency) -> float:
    """Return the probability of `length` open days without an order, after the last of `seen`.

    `seen` are the days with orders, in the direction of the gap: reversed, for one before them.
    """
    steps = np.abs(_steps(seen, native))[-_ORDERS.nearest_days :]
    return float((np.sum(steps > 1) / max(len(steps), 1)) ** length)


def are_open(periods: Ints, seen: Ints, native: Frequency) -> Bools:
    """Mark all the periods but the days whose weekday is never among those `seen`."""
    if native.unit != "day" or len(seen) <= _ORDERS.pattern_days:
        return np.ones(len(periods), dtype=bool)
    return np.isin(periods % 7, seen % 7)


def _steps(seen: Ints, native: Frequency) -> Ints:
    """Count the open periods from each of those `seen` to the next."""
    is_open = are_open(np.arange(seen.min(), seen.max() + 1), seen, native)
    return np.diff(np.cumsum(is_open)[seen - seen.min()])
