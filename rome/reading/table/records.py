"""The typed table: labels, a date and numbers for each record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rome.calendars.periods import Dates, Frequency
from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import places
from rome.hierarchy.nodes import BLANK, Labels
from rome.reading.grid.cells import Codes, Column
from rome.reading.ledger import Ledger

Parents = dict[str, tuple[str, int]]  # for a key such as region_1: region, and the depth 1


class Clock(NamedTuple):
    """The time of day of each record."""

    minutes: Ints  # since midnight
    moments: Codes  # the same for the same date and time


@dataclass(frozen=True, eq=False)
class Records:
    """A typed table in long form. Each record has a series, a date and its numbers."""

    labels: Labels  # series x keys, sorted; "" where the cell was empty
    series: Ints  # for each record, its row of `labels`
    dates: Dates  # NaT for a total over time
    spelled: Frequency | None  # the periods that the dates name; None for days
    clock: Clock | None  # where the records have times of day
    values: list[Floats]  # of each value column, then of each driver; NaN where unknown
    empty: Bools  # where the value's cell holds nothing, not even a mark
    subtracted: Bools  # by the setting `subtract`, which is not applied yet
    years: Ints | None  # that each total over time names, or 0; None without such totals
    where: Callable[[int], str]
    unused: dict[str, Column]  # the columns that are no keys
    notes: list[str]
    parents: Parents  # keys whose labels are still to come
    ledger: Ledger = field(default_factory=Ledger)
    excluded_totals: Mapping[str, float] = field(default_factory=dict)  # their sums, by label
    is_report: bool = False  # of accounts, whose subtotals add up
    has_net: bool = False  # and whose net has settled the signs

    def name(self, series: int) -> str:
        """Name a series for a message, as in "North / Bikes"."""
        return " / ".join(label or BLANK for label in self.labels[series]) or "the series"

    @cached_property
    def distinct_dates(self) -> Dates:
        days = self.dates.astype(np.int64)
        first = days.min()
        return (np.flatnonzero(np.bincount(days - first)) + first).astype("datetime64[D]")

    def only(self, keep: Bools) -> "Records":
        """Return the records that `keep` marks. The list of series stays whole."""
        rows = np.flatnonzero(keep)
        return replace(
            self,
            series=self.series[rows],
            dates=self.dates[rows],
            clock=self.clock and Clock(self.clock.minutes[rows], self.clock.moments[rows]),
            values=[values[rows] for values in self.values],
            empty=self.empty[rows],
            subtracted=self.subtracted[rows],
            years=None if self.years is None else self.years[rows],
            where=lambda record: self.where(int(rows[record])),
            unused={name: column[rows] for name, column in self.unused.items()},
        )

    def repeats(self, periods: Ints | Codes) -> tuple[int, int, int] | None:
        """Find the first two records with one series and period, and count all the repeats."""
        cell = periods.astype(np.int64)
        cell += self.series * (np.ptp(cell) + 1)
        if np.all(cell[1:] > cell[:-1]):
            return None
        order = np.argsort(cell, kind="stable")
        again = np.flatnonzero(np.diff(cell[order]) == 0)
        if not again.size:
            return None
        k = again[np.argmin(order[again + 1])]
        return int(order[k]), int(order[k + 1]), len(again)

    def describe_repeat(self, first: int, second: int, frequency: Frequency) -> str:
        """Say, for a message, where two records have the same series and period."""
        where = places([self.where(first), self.where(second)])
        period = frequency.label(int(frequency.periods(self.dates[first])))
        return f"{where}: two rows for {self.name(int(self.series[first]))} in {period}."
