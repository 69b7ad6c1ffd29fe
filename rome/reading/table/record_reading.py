"""Reading records from the grids of one file or many."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import InputError, counted
from rome.hierarchy.nodes import Labels, first_of, group_by
from rome.reading.grid.cells import Column, Grid, tidy
from rome.reading.grid.faulty_cells import refuse_faults
from rome.reading.ledger import Ledger
from rome.reading.table.date_formats import is_period
from rome.reading.table.dates import parse_any_periods, parse_times
from rome.reading.table.filters import check_net, named_records
from rome.reading.table.labels import coded_labels, folding_notes
from rome.reading.table.layout import ColumnSelection, Table, find_table, stack_tables
from rome.reading.table.numbers import Numbers, any_numbers, parse_driver, parse_numbers
from rome.reading.table.parts import split_grids
from rome.reading.table.records import Clock, Records
from rome.reading.table.time_zones import doubt_time_zone
from rome.reading.table.totals import is_total
from rome.reading.vocabulary import LIKE_A_TOTAL
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _MonthThirteenThresholds:
    """When a 13th month is taken for the total of its year."""

    # With fewer under one year, 2012-13 is a fiscal year.
    min_periods_in_year: int = 3
    # A single year of 13 may also be weeks, so the 13th must be this close to the others' sum.
    sum_tolerance: float = 0.02


_MONTH_13 = _MonthThirteenThresholds()


def read_records(
    grids: Sequence[Grid],
    wanted: ColumnSelection,
    settings: Settings,
    expected: Frequency | None = None,
) -> Records:
    """Read the `wanted` columns of a source's grids. `settings` say how they are written."""
    whole = _table(grids, wanted, settings)
    notes, table = list(dict.fromkeys(whole.notes)), whole
    if wanted.no_reshaping:
        settings = settings.model_copy(update={"exclude": {}, "subtract": None})
    subtracted = named_records(whole, settings.subtract or {}, "subtract", notes)
    if (excluded := named_records(whole, settings.exclude, "exclude", notes)).any():
        if excluded.all():
            raise InputError("`exclude` leaves no rows. Name fewer labels in it.")
        notes.append(f"Left out {counted(int(excluded.sum()), 'row')} that `exclude` names.")
        table, subtracted = whole.only(~excluded), subtracted[~excluded]
    refuse_faults([table.time, *(table.labels[key] for key in wanted.keys)], table.where)
    labels, series, over_time = _series(table, wanted.keys, notes)
    summing = over_time | table.time.satisfies(is_total)
    refuse_faults(table.values, table.where, uncalculated_in=~summing)
    numbers = _numbers(table, wanted, settings, notes)
    filters = {name: cells for name, cells in table.labels.items() if name not in wanted.keys}
    records = Records(
        labels=labels,
        series=series,
        dates=np.empty(0, dtype="datetime64[D]"),
        spelled=None,
        clock=None,
        values=[column.values for column in numbers],
        empty=~table.values[0].filled if table.values else summing,
        subtracted=subtracted,
        years=None,
        where=table.where,
        unused=table.unused | filters,
        notes=notes,
        parents=table.parents,
        texts=table.texts,
        delimiter=table.delimiter,
        doubts=check_net(table, subtracted, settings),
        is_report=table.signs is not None,
        has_net=table.has_net,
    )
    if wanted.any_periods:
        return _with_any_periods(records, table.time.compact(), settings, expected)
    records = _with_dates(records, table, over_time, settings, expected)
    if wanted.no_reshaping:
        return records
    return _with_ledger(records, whole, excluded, numbers[0].mark, settings)


def _table(grids: Sequence[Grid], wanted: ColumnSelection, settings: Settings) -> Table:
    parts = grids if wanted.no_reshaping else split_grids(grids, settings)
    tables = [find_table(grid, wanted, settings) for grid in parts]
    for table in tables:
        table.notes.extend(
            note for key in wanted.keys for note in folding_notes(table.labels[key], key)
        )
    table = tables[0] if len(tables) == 1 else stack_tables(tables)
    if (files := sum(not grid.tags for grid in grids)) > 1:
        table.notes.insert(0, f"Read {files} files.")
    return table


def _series(table: Table, keys: Sequence[str], notes: list[str]) -> tuple[Labels, Ints, Bools]:
    """Return the series' labels, each record's series, and whether that is labelled a total."""
    if not keys:
        count = len(table.time.codes)
        return np.empty((1, 0), dtype=object), np.zeros(count, np.int64), np.zeros(count, bool)
    coded = [coded_labels(table.labels[key], key, notes) for key in keys]
    series = group_by([codes for codes, _ in coded], len(table.time.codes))
    first = first_of(series)
    labels = np.column_stack([names[codes[first]] for codes, names in coded])
    totals = [np.array([*map(is_total, names)], dtype=bool)[codes[first]] for codes, names in coded]
    return labels, series, np.any(totals, axis=0)[series]


def _numbers(
    table: Table, wanted: ColumnSelection, settings: Settings, notes: list[str]
) -> list[Numbers]:
    """Parse the columns of values and then of drivers, and note what was assumed."""
    how = settings.decimal, table.delimiter, table.where, settings.unknown
    count = len(table.values) - len(wanted.drivers)
    parsed = [parse_numbers(column, *how) for column in table.values[:count]]
    for name, column in zip(wanted.drivers, table.values[count:], strict=True):
        parsed.append(parse_driver(name, column, *how))
        if name == wanted.available:
            _check_shares(name, column, parsed[-1].values, table.where)
    for numbers in parsed:
        if numbers.dashes:
            notes.append(f"Read a lone dash as zero in {counted(numbers.dashes, 'cell')}.")
        if numbers.flags:
            notes.append(f"Dropped a flag after the number in {counted(numbers.flags, 'cell')}.")
    return parsed


def _with_ledger(
    records: Records, whole: Table, excluded: Bools, mark: str, settings: Settings
) -> Records:
    """Open the account of the source's numbers, and enter those that did not become records."""

    def numbers(column: Column) -> Floats:
        return any_numbers(column, mark, settings.unknown)

    ledger = Ledger.holding(numbers(Column.stack(whole.cells.held)))
    for reason, cells in whole.cells.skipped:
        ledger.leave_out(reason, numbers(cells))
    if not excluded.any():
        return replace(records, ledger=ledger)
    gone = whole.only(excluded)
    values = numbers(gone.values[0])
    ledger.leave_out("named in `exclude`", values)
    # What a total would have added, had it not been named.
    once = ~gone.time.satisfies(is_total) & (
        sum(named_records(gone, {k: v}, "exclude", []) for k, v in _present(gone, settings)) == 1
    )
    totals = {
        label: float(np.nansum(values[once & gone.labels[key].equals(label)]))
        for key, labels in _present(gone, settings)
        for label in filter(LIKE_A_TOTAL.search, labels)
    }
    return replace(records, ledger=ledger, excluded_totals=totals)


def _present(table: Table, settings: Settings) -> Iterator[tuple[str, list[str]]]:
    """Yield each column that `exclude` names, with those of its labels that the table has."""
    for key, labels in settings.exclude.items():
        wanted = set(map(tidy, labels))
        yield key, [label for label in table.labels[key].distinct() if tidy(label) in wanted]


def _with_any_periods(
    records: Records, time: Column, settings: Settings, expected: Frequency | None
) -> Records:
    def where(k: int) -> str:
        return records.where(int(np.argmax(time.codes == k)))

    days, kinds = parse_any_periods(time.texts.to_pylist(), settings, where, expected)
    return replace(records, dates=days[time.codes], period_kinds=[kinds[k] for k in time.codes])


def _check_shares(name: str, column: Column, shares: Floats, where: Callable[[int], str]) -> None:
    if (outside := (shares < 0) | (shares > 1)).any():
        record = int(np.argmax(outside))
        raise InputError(
            f"{where(record)}: {name!r} is {column.text(record)}, but `available` is the share of "
            "the period on sale, from 0 to 1. Convert a percentage or a count to that."
        )


def _with_dates(
    records: Records,
    table: Table,
    labelled_total: Bools,
    settings: Settings,
    expected: Frequency | None,
) -> Records:
    time = table.time.compact()
    texts = time.texts.to_pylist()
    # "Total" in place of a date, or no date beside a "Total" label, marks a sum over time.
    timeless = np.array([is_total(t) and not is_period(t, settings.date_format) for t in texts])
    undated = ~time.filled & ~labelled_total
    for column in table.unused.values() if undated.any() else ():
        undated[undated] = ~column[undated].satisfies(is_total)
    if not undated.any():
        timeless |= ~time.matches(".")
    if settings.freq != "week" and not (expected and expected.noun == "week"):
        sums = np.bincount(time.codes, np.nan_to_num(records.values[0])).astype(np.float64)
        timeless |= _thirteenth_months(texts, sums)
    real = np.flatnonzero(~timeless)
    if not real.size:
        raise InputError(f"{table.where(0)}: there are no dates. Check `time`.")

    def where(k: int) -> str:
        return table.where(time.first_row(np.arange(len(texts)) == real[k]))

    times = parse_times([texts[k] for k in real], settings, where, expected)
    records.notes.extend(times.notes)
    if settings.timezone is None:
        stamps = [texts[k] for k in real]
        records.doubts.extend(doubt_time_zone(stamps, where, session_zone=table.session_zone))
    dates = np.full(len(texts), "NaT", dtype="datetime64[D]")
    dates[real] = times.dates
    records = replace(records, dates=dates[time.codes], spelled=times.spelled)
    if timeless.any():
        years = [int(m[0]) if (m := re.search(r"(?:18|19|20)\d\d", t)) else 0 for t in texts]
        records = replace(records, years=np.array(years)[time.codes])
    if not times.minutes.any():
        return records
    minutes = np.zeros(len(texts), dtype=np.int64)
    minutes[real] = times.minutes
    moments = np.unique(texts, return_inverse=True)[1].astype(np.int32)
    return replace(records, clock=Clock(minutes[time.codes], moments[time.codes]))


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
