"""Temporal aggregation: the data's periods, grouped into longer ones.

A `ReportingPeriod` is a calendar month, quarter or year, as the outlook and budgets use. Its
`Window` holds each week by the share of the week's days that lie in it. A block is a fixed number
of periods, as temporal reconciliation uses. The figure of either is an `Aggregate` of its periods:
their sum for a flow such as sales, or their mean or last value for a stock.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Literal

import numpy as np

from rome.calendars.periods import Dates, Frequency, Unit
from rome.common.arrays import Floats, Ints

Aggregate = Literal["sum", "mean", "last"]

_SPANS: tuple[Unit, ...] = ("month", "quarter", "year")


@dataclass(frozen=True)
class Window:
    """A run of the data's periods from `first`, each with the share of it that counts."""

    first: int
    shares: tuple[float, ...]

    @classmethod
    def of_days(cls, frequency: Frequency, first: np.datetime64, last: np.datetime64) -> "Window":
        """Return the window from day `first` to day `last`, which splits a period by its days."""
        periods = np.arange(int(frequency.periods(first)), int(frequency.periods(last)) + 1)
        starts, ends = frequency.first_days(periods), frequency.last_days(periods)
        shares = (np.minimum(ends, last) - np.maximum(starts, first) + 1) / (ends - starts + 1)
        return cls(int(periods[0]), tuple(shares.tolist()))

    @property
    def last(self) -> int:
        return self.first + len(self.shares) - 1

    def as_a_sum(self, aggregate: Aggregate) -> tuple["Window", float]:
        """Write the window's aggregate as the sum over the window returned, and a divisor."""
        if aggregate == "last":
            return Window(self.last, (1.0,)), 1.0
        return self, sum(self.shares) if aggregate == "mean" else 1.0

    def split(self, origin: int) -> tuple["Window", "Window"]:
        """Return the part up to `origin` and the part after it. Either may be empty."""
        past = max(origin + 1 - self.first, 0)
        return Window(self.first, self.shares[:past]), Window(self.first + past, self.shares[past:])

    def figure(self, values: Floats, start: int, aggregate: Aggregate = "sum") -> Floats:
        """Aggregate `values`, whose last axis runs from the period `start`. Empty gives zero."""
        if not self.shares:
            return np.zeros(values.shape[:-1])
        counted, divisor = self.as_a_sum(aggregate)
        inside = values[..., counted.first - start : counted.last + 1 - start]
        return (inside * counted.shares).sum(axis=-1) / divisor


@dataclass(frozen=True)
class ReportingPeriod:
    """One month, quarter or year."""

    span: str  # month, quarter or year
    label: str
    day: date  # its first day
    window: Window


def completed_reporting_periods(
    frequency: Frequency, year_start: int | None, start: int, origin: int, horizon: int
) -> list[ReportingPeriod]:
    """List the months, quarters and years that end within the horizon.

    Any that begins before the history does, at `start`, is left out.
    """
    periods = np.arange(start - 1, origin + horizon + 2)
    completed = []
    for span, coarse, days, numbers in _numbered(frequency, year_start, periods):
        firsts = np.flatnonzero(np.diff(numbers)) + 1
        for k, after in pairwise(firsts.tolist()):
            if days[after] <= frequency.first_days(origin + 1):
                continue
            window = Window.of_days(frequency, days[k], days[after] - 1)
            if window.first >= start:
                day = coarse.date(numbers[k]) if coarse else days[k].item()
                label = coarse.label(numbers[k]) if coarse else f"{span.title()} from {day}"
                completed.append(ReportingPeriod(span, label, day, window))
    return completed


def days_meant(
    frequency: Frequency, first: np.datetime64, last: np.datetime64
) -> tuple[np.datetime64, np.datetime64]:
    """Return the first and last day that a user's day, week, month, quarter or year stands for.

    One that is no longer than a period stands for the period that holds its first day. A longer
    one splits a week. It takes the months that start in it, and the 4-4-5 periods mostly in it.
    """
    near = np.arange(int(frequency.periods(first)), int(frequency.periods(last)) + 1)
    days, length = frequency.first_days(near), (last - first).astype(np.int64) + 1
    if frequency.drifts and (length > 7 or frequency.unit == "day"):
        return first, last
    if frequency.week_years:
        days = days + (frequency.first_days(near + 1) - days) // 2
    inside = near[(first <= days) & (days <= last)]
    if length <= max(7, 31 * frequency.months) or not inside.size:
        inside = near[:1]
    return frequency.first_days(inside)[0], frequency.last_days(inside)[-1]


def aggregated(values: Floats, aggregate: Aggregate) -> Floats:
    """Aggregate periods along the last axis. No periods at all give zero."""
    if aggregate == "last":
        values = values[..., -1:]
    return values.sum(axis=-1) / (max(values.shape[-1], 1) if aggregate == "mean" else 1)


def over_the_next(periods: str, aggregate: Aggregate) -> str:
    """Name the aggregate of the horizon, as in "the total of the next 12 months"."""
    words = {"sum": "the total of", "mean": "the mean of", "last": "the last of"}
    return f"{words[aggregate]} the next {periods}"


def block_lengths(frequency: Frequency) -> dict[str, int]:
    """Return the temporal aggregates worth forecasting, by name, with their lengths in periods."""
    if frequency.unit == "day":
        return {"week": 7}
    year = frequency.per_year
    lengths = {"quarter": 0 if year % 4 else year // 4, "year": year}
    return {name: length for name, length in lengths.items() if length > 1}


def block_aggregates(values: Floats, length: int, aggregate: Aggregate) -> Floats:
    """Aggregate whole blocks of `length` columns, from the first column on."""
    blocks = values.shape[1] // length
    return aggregated(values[:, : blocks * length].reshape(len(values), blocks, length), aggregate)


def block_sums(values: Floats, length: int) -> Floats:
    """Sum whole blocks of `length` columns, from the first column on."""
    return block_aggregates(values, length, "sum")


def _numbered(
    frequency: Frequency, year_start: int | None, periods: Ints
) -> Iterator[tuple[str, Frequency | None, Dates, Ints]]:
    """Yield each span, its frequency, the days on which one may start, and the one that holds each.

    Years of whole weeks have quarters of their own.
    """
    days = frequency.first_days(periods)
    if frequency.week_years:
        year, place = np.divmod(periods, frequency.per_year)
        yield "quarter", None, days, 4 * year + np.minimum(place // (frequency.per_year // 4), 3)
        yield "year", None, days, year
        return
    if frequency.drifts:
        days = np.arange(days[0], days[-1] + 1)
    period_months = frequency.months
    first_month = year_start or (frequency.offset + 1 if period_months else 1)
    for span in _SPANS:
        coarse = Frequency.named(span, first_month)
        months = coarse.months
        if period_months:
            fits = not months % period_months and months > 1
        else:
            fits = frequency.per_year * months > 12
        if fits:
            yield span, coarse, days, coarse.periods(days)
