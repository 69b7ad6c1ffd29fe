"""The bottom series as they were observed, with their gaps: what a load stores."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import blake2b

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Bools, Floats, Ints, blocks
from rome.hierarchy.formula import Formula
from rome.hierarchy.nodes import Labels, first_of, group_by, label_codes


@dataclass(frozen=True, eq=False)
class Observations:
    """The values and drivers of the bottom series, with their gaps still in them."""

    formula: Formula
    frequency: Frequency
    labels: Labels  # series x keys, sorted
    start: int  # the first period
    values: Floats  # series x periods; NaN where there is no row, or its value is unknown
    present: Bools  # where there is a row
    # By name, series x periods. They are known ahead, so they may run on past the values' end.
    drivers: Mapping[str, Floats] = field(default_factory=dict)
    subtotals: Sequence[Sequence[str]] = ()  # the labels of series that were left out as sums
    are_orders: bool = False  # as just read: any series may lack a row, for want of an order

    @property
    def end(self) -> int:
        """The last period."""
        return self.start + self.values.shape[1] - 1

    @cached_property
    def digest(self) -> str:
        """A hash of the data, which is the same however the file was written."""
        frequency: list[object] = [self.frequency.unit, self.frequency.weekday]
        if self.frequency != Frequency(self.frequency.unit, self.frequency.weekday):
            frequency.append(self.frequency.to_json())
        header = json.dumps([frequency, self.start, self.labels.tolist()])
        digest = blake2b(header.encode(), digest_size=16)
        for block in (self.values[rows] for rows in blocks(self.values)):
            digest.update(np.where(np.isnan(block), np.inf, block).astype("<f8").tobytes())
        digest.update(np.packbits(self.present).tobytes())
        for name, values in sorted(self.drivers.items()):
            if (given := ~np.isnan(values)).any():
                digest.update(name.encode())
                for rows in blocks(values):
                    cells = np.argwhere(given[rows]) + np.array([rows.start, 0])
                    digest.update(cells.astype("<i8").tobytes())
                for rows in blocks(values):
                    digest.update(values[rows][given[rows]].astype("<f8").tobytes())
        return digest.hexdigest()

    def series(self, keep: Bools | Ints) -> "Observations":
        """Return the observations of only the series in `keep`."""
        return replace(
            self,
            labels=self.labels[keep],
            values=self.values[keep],
            present=self.present[keep],
            drivers={name: values[keep] for name, values in self.drivers.items()},
        )

    def between(self, first: int, last: int) -> "Observations":
        """Return the periods from `first` to `last`, of the series that have a value in them."""
        columns = slice(first - self.start, last - self.start + 1)
        cut = replace(
            self,
            start=first,
            values=self.values[:, columns],
            present=self.present[:, columns],
            drivers={name: values[:, columns.start :] for name, values in self.drivers.items()},
        )
        rows = np.flatnonzero(~np.isnan(cut.values).all(axis=1))
        return cut if len(rows) == len(self.labels) else cut.series(rows)

    def until(self, origin: int, also: Sequence[tuple[str, ...]] = ()) -> "Observations":
        """Return the periods up to `origin`, and the series that have a value in them.

        The series `also` are kept, or added, even without one. They keep any drivers.
        """
        known = self.between(self.start, origin)
        if not (added := [labels for labels in also if labels not in known.row_of]):
            return known
        rows = np.array([self.row_of.get(labels, -1) for labels in added])
        values = np.full((len(added), known.values.shape[1]), np.nan)
        drivers = {
            name: np.where(rows[:, None] >= 0, given[rows], np.nan)
            for name, given in self.drivers.items()
        }
        labels, present = np.array(added, dtype=object), np.zeros(values.shape, dtype=bool)
        return known.updated(
            replace(known, labels=labels, values=values, present=present, drivers=drivers)
        )

    @cached_property
    def row_of(self) -> dict[tuple[str, ...], int]:
        """The row of each series, by its labels."""
        return {tuple(labels): row for row, labels in enumerate(self.labels.tolist())}

    def driver(self, name: str, horizon: int) -> Floats:
        """Return a driver's values, series x (periods + horizon), NaN where it is not given."""
        width = self.values.shape[1] + horizon
        given = self.drivers[name][:, :width]
        return np.pad(given, [(0, 0), (0, width - given.shape[1])], constant_values=np.nan)

    def updated(self, newer: "Observations") -> "Observations":
        """Return a copy with the rows of `newer` added, replacing any for the same periods."""
        both = np.vstack([self.labels, newer.labels])
        series = group_by(label_codes(both).T, len(both))
        start = min(self.start, newer.start)
        values = np.full((series.max() + 1, max(self.end, newer.end) - start + 1), np.nan)
        present = np.zeros(values.shape, dtype=bool)
        ends = [p.start + driver.shape[1] for p in (self, newer) for driver in p.drivers.values()]
        shape = len(values), max([*ends, start]) - start
        drivers = {name: np.full(shape, np.nan) for name in (*self.drivers, *newer.drivers)}
        for part, rows in zip((self, newer), np.split(series, [len(self.labels)]), strict=True):
            for name, driver in part.drivers.items():
                row, column = np.nonzero(~np.isnan(driver))
                drivers[name][rows[row], column + part.start - start] = driver[row, column]
            row, column = np.nonzero(part.present)
            cells = rows[row], column + part.start - start
            values[cells], present[cells] = part.values[row, column], True
        return Observations(
            self.formula,
            self.frequency,
            both[first_of(series)],
            start,
            values,
            present,
            drivers,
            newer.subtotals,
            newer.are_orders,
        )
