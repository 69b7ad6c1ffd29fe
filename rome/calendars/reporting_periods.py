"""Temporal aggregation: the data's periods, grouped into longer ones.

A `ReportingPeriod` is a calendar month, quarter or year, as the outlook and budgets use. A block is
a fixed number of periods, as temporal reconciliation uses. The figure of either is an `Aggregate`
of its periods: their sum for a flow such as sales, or their mean or last value for a stock.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from rome.calendars.periods import Frequency, Unit
from rome.common.arrays import Floats, Ints

Aggregate = Literal["sum", "mean", "last"]

_SPANS: tuple[Unit, ...] = ("month", "quarter", "year")


@dataclass(frozen=True)
class ReportingPeriod:
    """One month, quarter or year, as a run of the data's periods from `first` to `last`."""

    span: str  # month, quarter or year
    label: str
    day: date  # its first day
    first: int
    last: int

    @property
    def periods(self) -> range:
        return range(self.first, self.last + 1)


def completed_reporting_periods(
    frequency: Frequency, year_start: int | None, start: int, origin: int, horizon: int
) -> list[ReportingPeriod]:
    """List the months, quarters and years that end within the horizon.

    Any that begins before the history does, at `start`, is left out.
    """
    periods = np.arange(start - 1, origin + horizon + 2)
    completed = []
    for span, coarse, numbers in _numbered(frequency, year_start, periods):
        firsts = np.flatnonzero(np.diff(numbers)) + 1
        for k, after in zip(firsts[:-1].tolist(), firsts[1:].tolist(), strict=True):
            first, last = int(periods[k]), int(periods[after]) - 1
            if last > origin:
                day = coarse.date(numbers[k]) if coarse else frequency.date(first)
                label = coarse.label(numbers[k]) if coarse else f"{span.title()} from {day}"
                completed.append(ReportingPeriod(span, label, day, first, last))
    return completed


def periods_within(frequency: Frequency, first: np.datetime64, last: np.datetime64) -> range:
    """Return the periods that start from day `first` to day `last`, or else the one of `first`.

    A 4-4-5 period counts where most of it is.
    """
    near = np.arange(int(frequency.periods(first)), int(frequency.periods(last)) + 1)
    days = frequency.dates(near)
    if frequency.week_years:
        days = days + (frequency.dates(near + 1) - days) // 2
    inside = near[(first <= days) & (days <= last)]
    return range(inside[0], inside[-1] + 1) if inside.size else range(near[0], near[0] + 1)


def aggregated(values: Floats, aggregate: Aggregate) -> Floats:
    """Aggregate periods along the last axis. No periods at all give zero."""
    if aggregate == "last":
        values = values[..., -1:]
    return values.sum(axis=-1) / (max(values.shape[-1], 1) if aggregate == "mean" else 1)


def as_a_sum(periods: range, aggregate: Aggregate) -> tuple[range, int]:
    """Write the aggregate of some periods as the sum of those returned, over a divisor."""
    counted = periods[-1:] if aggregate == "last" else periods
    return counted, len(periods) if aggregate == "mean" else 1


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
) -> Iterator[tuple[str, Frequency | None, Ints]]:
    """Yield each span, its frequency, and the number of the one that holds each period.

    A week counts where its first day is. Years of whole weeks have quarters of their own.
    """
    if frequency.week_years:
        year, place = np.divmod(periods, frequency.per_year)
        yield "quarter", None, 4 * year + np.minimum(place // (frequency.per_year // 4), 3)
        yield "year", None, year
        return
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
            yield span, coarse, coarse.periods(frequency.dates(periods))
