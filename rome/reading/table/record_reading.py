"""Typing a source's tidy table into records, and opening the account of its numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.common import limits
from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import InputError, counted
from rome.hierarchy.nodes import Labels, first_of, group_by
from rome.reading.grid.cells import Column, Grid
from rome.reading.grid.faulty_cells import refuse_faults
from rome.reading.ledger import Ledger
from rome.reading.table.date_formats import is_period
from rome.reading.table.dates import column_times
from rome.reading.table.filters import check_net, has_label, named_records
from rome.reading.table.labels import coded_labels, folding_notes
from rome.reading.table.layout import ColumnSelection
from rome.reading.table.numbers import Numbers, any_numbers, parse_driver, parse_numbers
from rome.reading.table.records import Clock, Records
from rome.reading.table.tidy import CHOSEN_TIME, CHOSEN_VALUE, TidyTable, tidy_table
from rome.reading.table.totals import is_total
from rome.reading.vocabulary import LIKE_A_TOTAL
from rome.settings.schema import Settings

_FEWEST_MONTHS = 3  # under one year, for a month 13: with fewer, 2012-13 is a fiscal year
_YEAR_TOLERANCE = 0.02  # a single year of 13 may be weeks, unless the 13th is this near their sum


def read_records(
    grids: Sequence[Grid],
    wanted: ColumnSelection,
    settings: Settings,
    expected: Frequency | None = None,
) -> Records:
    """Read the `wanted` columns of a source's grids. `settings` say how they are written."""
    if wanted.no_reshaping:
        settings = settings.model_copy(update={"exclude": {}, "subtract": None, "layout": None})
    table = whole = tidy_table(grids, settings, wanted)
    files = sum(not grid.tags for grid in grids)
    notes = [*[f"Read {files} files."] * (files > 1), *dict.fromkeys(whole.notes)]
    subtracted = named_records(whole, settings.subtract or {}, "subtract", notes)
    if (excluded := named_records(whole, settings.exclude, "exclude", notes)).any():
        if excluded.all():
            raise InputError("`exclude` leaves no rows. Name fewer labels in it.")
        notes.append(f"Left out {counted(int(excluded.sum()), 'row')} that `exclude` names.")
        table, subtracted = whole.only(~excluded), subtracted[~excluded]
    unused = dict(table.columns)
    time, keys = unused.pop(CHOSEN_TIME).compact(), {key: unused.pop(key) for key in wanted.keys}
    values = [unused.pop(name) for name in table.columns if name.startswith(CHOSEN_VALUE[:-2])]
    refuse_faults([time, *keys.values()], table.where)
    labels, series, is_sum = _series(keys, len(table), notes)
    refuse_faults(values, table.where, uncalculated_in=~(is_sum | _says_total(time)))
    between_commas = all(grid.delimiter == "," for grid in grids)
    numbers = _numbers(values, table, wanted, settings, notes, between_commas)
    check_net(table, [*wanted.keys, *wanted.filters], subtracted, settings)
    records = Records(
        labels=labels,
        series=series,
        dates=np.empty(0, dtype="datetime64[D]"),
        spelled=None,
        clock=None,
        values=[column.values for column in numbers],
        empty=~values[0].filled,
        subtracted=subtracted,
        years=None,
        where=table.where,
        unused=unused,
        notes=notes,
        parents=table.parents,
        is_report=table.signs is not None,
        has_net=table.has_net,
    )
    session = any(grid.session_zone for grid in grids)
    records = _with_dates(records, time, is_sum, settings, expected, session=session)
    return _with_ledger(records, whole, excluded, numbers[0].mark, settings)


def _says_total(column: Column) -> Bools:
    return column.satisfies(is_total) if column.is_text else column.filled & False


def _series(keys: dict[str, Column], count: int, notes: list[str]) -> tuple[Labels, Ints, Bools]:
    """Return the series' labels, each record's series, and whether that is labelled a total."""
    # The records of a series mostly come in a run, so only the first of each run is looked at.
    changes = np.arange(count) == 0
    for column in keys.values():
        changes[1:] |= column.codes[1:] != column.codes[:-1]
    starts = np.flatnonzero(changes)
    columns = {key: column[starts] for key, column in keys.items()}
    if len(starts) > limits.MAX_NODES:  # before so many labels are tidied one by one
        found = group_by([column.merged().codes for column in columns.values()], len(starts))
        limits.refuse_past(limits.MAX_NODES, int(found.max()) + 1, "Series", "Use fewer keys.")
    notes.extend(note for key, column in columns.items() for note in folding_notes(column, key))
    coded = [coded_labels(column) for column in columns.values()]
    first = first_of(series := group_by([codes for codes, _ in coded], len(starts)))
    labels, is_sum = np.empty((len(first), len(keys)), dtype=object), np.zeros(len(first), bool)
    for k, (codes, names) in enumerate(coded):
        labels[:, k] = names[codes[first]]
        is_sum |= np.array([*map(is_total, names)], dtype=bool)[codes[first]]
    series = np.repeat(series, np.diff(starts, append=count))
    return labels, series, is_sum[series]


def _numbers(
    columns: list[Column],
    table: TidyTable,
    wanted: ColumnSelection,
    settings: Settings,
    notes: list[str],
    between_commas: bool,
) -> list[Numbers]:
    """Parse the columns of values and then of drivers, and note what was dropped."""
    how = settings.decimal, table.where, settings.unknown, between_commas
    count = len(columns) - len(wanted.drivers)
    parsed = [parse_numbers(column, *how) for column in columns[:count]]
    for name, column in zip(wanted.drivers, columns[count:], strict=True):
        parsed.append(parse_driver(name, column, *how))
        if name != wanted.available:
            continue
        # An empty cell means "not on sale" only where nothing was sold. The future is not known.
        shares = parsed[-1].values
        shares[~column.filled & (parsed[0].values != 0)] = np.nan
        if (outside := (shares < 0) | (shares > 1)).any():
            record = int(np.argmax(outside))
            raise InputError(
                f"{table.where(record)}: {name!r} is {column.text(record)}, but `available` is the "
                "share of the period on sale, from 0 to 1. Convert a percentage or a count to that."
            )
    for numbers in parsed:
        if numbers.dashes:
            notes.append(f"Read a lone dash as zero in {counted(numbers.dashes, 'cell')}.")
        if numbers.flags:
            notes.append(f"Dropped a flag after the number in {counted(numbers.flags, 'cell')}.")
    return parsed


def _with_ledger(
    records: Records, whole: TidyTable, excluded: Bools, mark: str, settings: Settings
) -> Records:
    """Open the account of the source's numbers, and enter those that did not become records."""

    def numbers(column: Column) -> Floats:
        return any_numbers(column, mark, settings.unknown)

    ledger = Ledger.holding(np.concatenate([numbers(c) for why, c in whole.cells if why is None]))
    for reason, cells in whole.cells:
        if reason:
            ledger.leave_out(reason, numbers(cells))
    totals = {}
    if excluded.any():
        gone = whole.only(excluded)
        values = numbers(gone.columns[CHOSEN_VALUE.format(0)])
        ledger.leave_out("named in `exclude`", values)
        # What a total would have added, had it not been named.
        named = {
            key: has_label(gone.columns[key], labels) for key, labels in settings.exclude.items()
        }
        once = ~_says_total(gone.columns[CHOSEN_TIME]) & (np.sum([*named.values()], axis=0) == 1)
        totals = {
            label: float(np.nansum(values[once & gone.columns[key].equals(label)]))
            for key, rows in named.items()
            for label in filter(LIKE_A_TOTAL.search, gone.columns[key][rows].distinct())
        }
    return replace(records, ledger=ledger, excluded_totals=totals)


def _with_dates(
    records: Records,
    time: Column,
    is_sum: Bools,
    settings: Settings,
    expected: Frequency | None,
    *,
    session: bool,
) -> Records:
    # "Total" in place of a date, or no date beside a "Total" label, marks a sum over time.
    undated = ~time.filled & ~is_sum
    for column in records.unused.values() if undated.any() else ():
        undated[undated] = ~_says_total(column[undated])
    entries = replace(time, codes=np.arange(len(time.entries)))
    timeless = ~entries.filled & ~undated.any()
    texts = [] if time.is_temporal else time.texts.to_pylist()
    if texts:
        timeless |= [is_total(text) and not is_period(text, settings.date_format) for text in texts]
    if texts and settings.freq != "week" and not (expected and expected.noun == "week"):
        timeless |= _thirteenth_months(texts, time, records.values[0])
    real = np.flatnonzero(~timeless)
    if not real.size:
        raise InputError(f"{records.where(0)}: there are no dates. Check `time`.")

    def where(k: int) -> str:
        return records.where(int(np.argmax(time.codes == real[k])))

    times = column_times(entries[real].compact(), settings, where, expected, session=session)
    records.notes.extend(times.notes)
    dates = np.full(len(timeless), "NaT", dtype="datetime64[D]")
    dates[real] = times.dates
    records = replace(records, dates=dates[time.codes], spelled=times.spelled)
    if timeless.any():
        found = (re.search(r"(?:18|19|20)\d\d", text) for text in time.texts.to_pylist())
        records = replace(
            records, years=np.array([int(m[0]) if m else 0 for m in found])[time.codes]
        )
    if not times.minutes.any():
        return records
    minutes = np.zeros(len(timeless), dtype=np.int64)
    minutes[real] = times.minutes
    return replace(records, clock=Clock(minutes[time.codes], time.merged().codes))


def _thirteenth_months(texts: list[str], time: Column, values: Floats) -> Bools:
    """Mark the texts that are a month 13, under which some offices give the year's total."""
    matches = [re.fullmatch(r"(\d{4})[-/ ]?[Mm]?(0?[1-9]|1[0-3])(?:\.0)?", text) for text in texts]
    last = np.array([match is not None and match[2] == "13" for match in matches])
    if not last.any() or not all(
        match or not is_period(text) for match, text in zip(matches, texts, strict=True)
    ):
        return np.zeros(len(texts), dtype=bool)
    years = Counter(match[1] for match in matches if match)
    if max(years.values()) < _FEWEST_MONTHS:
        return np.zeros(len(texts), dtype=bool)
    sums = np.bincount(time.codes, np.nan_to_num(values))
    return last & (
        len(years) > 1 or np.isclose(sums[last].sum(), sums[~last].sum(), rtol=_YEAR_TOLERANCE)
    )
