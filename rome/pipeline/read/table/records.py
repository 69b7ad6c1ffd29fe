"""The typed table: labels, a date and numbers for each record, from one file or many."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rome.calendars.periods import Dates, Frequency
from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import InputError, counted, listing, places, suggestion
from rome.hierarchy.nodes import BLANK, Labels, first_of, group_by
from rome.pipeline.read.grid.cells import Codes, Column, tidy
from rome.pipeline.read.grid.faulty_cells import refuse_faults
from rome.pipeline.read.grid.sources import read_grids
from rome.pipeline.read.table.date_formats import is_period
from rome.pipeline.read.table.dates import parse_any_periods, parse_times
from rome.pipeline.read.table.layout import ColumnSelection, Parents, Table, find_table
from rome.pipeline.read.table.numbers import parse_driver, parse_numbers
from rome.pipeline.read.table.totals import is_total
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _MonthThirteenThresholds:
    """When a 13th month is taken for the total of its year."""

    # With fewer under one year, 2012-13 is a fiscal year.
    min_periods_in_year: int = 3
    # A single year of 13 may also be weeks, so the 13th must be this close to the others' sum.
    sum_tolerance: float = 0.02


_MONTH_13 = _MonthThirteenThresholds()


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
    where: Callable[[int], str]
    unused: dict[str, Column]
    notes: list[str]
    parents: Parents  # keys whose labels are still to come
    period_kinds: Sequence[Frequency | None] = ()  # each record's, where kinds of period may mix
    texts: Mapping[str, Column] = field(default_factory=dict)  # likewise; those that were found
    delimiter: str | None = None  # of their file, to read numbers in them by

    def name(self, series: int) -> str:
        """Name a series for a message, as in "North / Bikes"."""
        return " / ".join(label or BLANK for label in self.labels[series])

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


def read_records(
    source: Any, wanted: ColumnSelection, settings: Settings, expected: Frequency | None = None
) -> Records:
    """Read the `wanted` columns of a source as typed records.

    `source` is a path, a glob, a database or a data frame. `settings` say how it is written.
    """
    tables = [find_table(grid, wanted, settings) for grid in read_grids(source, settings)]
    for table in tables:
        table.notes.extend(note for key in wanted.keys for note in _folded(table.labels[key], key))
    table = tables[0] if len(tables) == 1 else _stacked(tables)
    notes = list(dict.fromkeys(table.notes))
    if wanted.filters:
        table = _without(table, settings.exclude, notes)
    refuse_faults([table.time, *(table.labels[key] for key in wanted.keys)], table.where)
    keys = [_labels(table.labels[key], key, notes) for key in wanted.keys]
    series = group_by([codes for codes, _ in keys], len(table.time.codes))
    first = first_of(series)
    labels = np.column_stack([names[codes[first]] for codes, names in keys])

    totals = [np.array([*map(is_total, names)], dtype=bool)[codes[first]] for codes, names in keys]
    over_time = np.any(totals, axis=0)[series]
    summing = over_time | table.time.satisfies(is_total)
    refuse_faults(table.values, table.where, uncalculated_in=~summing)
    values = []
    for k, column in enumerate(table.values):
        if (place := k - len(table.values) + len(wanted.drivers)) >= 0:
            name = wanted.drivers[place]
            numbers = parse_driver(
                name, column, settings.decimal, table.delimiter, table.where, settings.unknown
            )
            if name == wanted.available:
                _check_shares(name, column, numbers.values, table.where)
        else:
            numbers = parse_numbers(
                column, settings.decimal, table.delimiter, table.where, settings.unknown
            )
        values.append(numbers.values)
        if numbers.dashes:
            notes.append(f"Read a lone dash as zero in {counted(numbers.dashes, 'cell')}.")
        if numbers.flags:
            notes.append(f"Dropped a flag after the number in {counted(numbers.flags, 'cell')}.")
        if numbers.assumed:
            notes.append(
                f"Took {numbers.assumed!r} as the decimal mark, going by the delimiter; see "
                "`decimal`."
            )
    if wanted.any_periods:
        time = table.time.compact()

        def where(k: int) -> str:
            return table.where(int(np.argmax(time.codes == k)))

        days, kinds = parse_any_periods(time.texts.to_pylist(), settings, where, expected)
        period_kinds = [kinds[code] for code in time.codes]
        return Records(
            labels,
            series,
            days[time.codes],
            None,
            None,
            values,
            table.where,
            {},
            notes,
            {},
            period_kinds,
            table.texts,
            table.delimiter,
        )
    dates, spelled, clock = _dates(table, over_time, values[0], settings, expected, notes)
    return Records(
        labels,
        series,
        dates,
        spelled,
        clock,
        values,
        table.where,
        table.unused,
        notes,
        tables[0].parents,
    )


def _check_shares(name: str, column: Column, shares: Floats, where: Callable[[int], str]) -> None:
    if (outside := (shares < 0) | (shares > 1)).any():
        record = int(np.argmax(outside))
        raise InputError(
            f"{where(record)}: {name!r} is {column.text(record)}, but `available` is the share of "
            "the period on sale, from 0 to 1. Convert a percentage or a count to that."
        )


def _stacked(tables: Sequence[Table]) -> Table:
    """Join the tables of several files, so that dates and numbers follow one convention in all."""
    starts = np.cumsum([0] + [len(table.time.codes) for table in tables])

    def where(record: int) -> str:
        k = int(np.searchsorted(starts, record, side="right")) - 1
        return tables[k].where(record - int(starts[k]))

    def texts(name: str) -> Column:
        return Column.stack(
            [t.texts.get(name, Column.repeat("", len(t.time.codes))) for t in tables]
        )

    shared = [name for name in tables[0].unused if all(name in table.unused for table in tables)]
    delimiters = {table.delimiter for table in tables}
    return Table(
        labels={key: Column.stack([t.labels[key] for t in tables]) for key in tables[0].labels},
        time=Column.stack([table.time for table in tables]),
        values=[Column.stack(group) for group in zip(*(t.values for t in tables), strict=True)],
        where=where,
        unused={name: Column.stack([table.unused[name] for table in tables]) for name in shared},
        delimiter=delimiters.pop() if len(delimiters) == 1 else None,
        notes=[f"Read {len(tables)} files.", *(note for table in tables for note in table.notes)],
        texts={name: texts(name) for table in tables for name in table.texts},
    )


def _without(table: Table, exclude: Mapping[str, Sequence[str]], notes: list[str]) -> Table:
    keep = np.ones(len(table.time.codes), dtype=bool)
    for key, unwanted in exclude.items():
        column = table.labels[key].compact()
        texts = [tidy(text) for text in column.texts.to_pylist()]
        keep &= ~np.isin(texts, [tidy(label) for label in unwanted])[column.codes]
        for label in unwanted:
            if tidy(label) not in texts:
                hint = suggestion(label, texts)
                if hint.endswith("?"):
                    raise InputError(f"`exclude` names {label!r}, which is not in {key}. {hint}")
                notes.append(f"`exclude` names {label!r}, which is not in {key}.")
    if not keep.any():
        raise InputError("`exclude` leaves no rows. Name fewer labels in it.")
    notes.append(f"Left out {counted(int(np.sum(~keep)), 'row')} that `exclude` names.")
    rows = np.flatnonzero(keep)
    return Table(
        labels={key: column[rows] for key, column in table.labels.items()},
        time=table.time[rows],
        values=[column[rows] for column in table.values],
        where=lambda record: table.where(int(rows[record])),
        unused={name: column[rows] for name, column in table.unused.items()},
        delimiter=table.delimiter,
    )


def _folded(column: Column, key: str) -> Iterator[str]:
    texts = column.compact().texts.to_pylist()
    if spellings := len(texts) - len(set(map(tidy, texts))):
        yield f"Folded {counted(spellings, 'spelling')} in {key}: other padding or Unicode form."


def _labels(column: Column, key: str, notes: list[str]) -> tuple[Codes, Labels]:
    """Return each record's code for a key, and the sorted labels that the codes stand for."""
    column = column.compact()
    texts = [tidy(text) for text in column.texts.to_pylist()]
    # A compatibility form, such as full-width letters, gives way only to its own plain spelling.
    plain, known = [unicodedata.normalize("NFKC", text) for text in texts], set(texts)
    texts = [form if form in known else text for text, form in zip(texts, plain, strict=True)]
    names, codes = np.unique(np.array(texts, dtype=object), return_inverse=True)
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(" ".join(name.casefold().rstrip(".,;:").split()), []).append(name)
    if alike := [" and ".join(map(repr, group)) for group in groups.values() if len(group) > 1]:
        notes.append(
            f"Labels in {key} differ only in case, spacing or a last stop, and are kept apart: "
            f"{listing(alike)}."
        )
    return codes.astype(np.int32)[column.codes], names


def _dates(
    table: Table,
    labelled_total: Bools,
    values: Floats,
    settings: Settings,
    expected: Frequency | None,
    notes: list[str],
) -> tuple[Dates, Frequency | None, Clock | None]:
    time = table.time.compact()
    texts = time.texts.to_pylist()
    # "Total" in place of a date, or no date beside a "Total" label, marks a sum over time.
    timeless = np.array([is_total(t) and not is_period(t, settings.date_format) for t in texts])
    if not np.any(~time.filled & ~labelled_total):
        timeless |= ~time.matches(".")
    if settings.freq != "week" and not (expected and expected.noun == "week"):
        sums = np.bincount(time.codes, np.nan_to_num(values)).astype(np.float64)
        timeless |= _thirteenth_months(texts, sums)
    real = np.flatnonzero(~timeless)
    if not real.size:
        raise InputError(f"{table.where(0)}: there are no dates. Check `time`.")

    def where(k: int) -> str:
        return table.where(time.first_row(np.arange(len(texts)) == real[k]))

    times = parse_times([texts[k] for k in real], settings, where, expected)
    notes += times.notes
    dates = np.full(len(texts), "NaT", dtype="datetime64[D]")
    dates[real] = times.dates
    if not times.minutes.any():
        return dates[time.codes], times.spelled, None
    minutes = np.zeros(len(texts), dtype=np.int64)
    minutes[real] = times.minutes
    moments = np.unique(texts, return_inverse=True)[1].astype(np.int32)
    return dates[time.codes], times.spelled, Clock(minutes[time.codes], moments[time.codes])


def _thirteenth_months(texts: list[str], sums: Floats) -> Bools:
    """Mark the texts that are a month 13, under which some offices give the year's total."""
    matches = [re.fullmatch(r"(\d{4})[-/ ]?[Mm]?(0?[1-9]|1[0-3])(?:\.0)?", text) for text in texts]
    last = np.array([match is not None and match[2] == "13" for match in matches])
    if not last.any() or not all(
        match or not is_period(text) for match, text in zip(matches, texts, strict=True)
    ):
        return np.zeros(len(texts), dtype=bool)
    years = Counter(match[1] for match in matches if match)
    if max(years.values()) < _MONTH_13.min_periods_in_year:
        return np.zeros(len(texts), dtype=bool)
    return last & (
        len(years) > 1
        or np.isclose(sums[last].sum(), sums[~last].sum(), rtol=_MONTH_13.sum_tolerance)
    )
