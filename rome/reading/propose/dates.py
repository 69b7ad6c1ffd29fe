"""Which column dates the rows."""

from contextlib import suppress
from itertools import permutations

import numpy as np

from rome.calendars.periods import Dates
from rome.common.arrays import Bools
from rome.common.errors import InputError, listing
from rome.reading.advice import Answer, Question
from rome.reading.grid.cells import Column, folded
from rome.reading.table.date_formats import holds_date, readings
from rome.reading.table.dates import days_covered, parse_times
from rome.reading.table.numbers import is_numeric
from rome.reading.table.tidy import TidyTable
from rome.settings.schema import Settings

Time = tuple[str, ...]  # a column of dates, or one of years and one of their parts

_DATES = {"date", "period", "ds"}
_YEARS = {"year", "yr", "ano", "año", "année", "jahr", "anno", "jaar"}
_PARTS = {"month", "mon", "quarter", "qtr", "week", "mes", "mês", "mois", "monat", "mese", "maand"}
_SAMPLE = 500  # rows that show whether a column holds dates, which are parsed one by one
_DATED_SHARE = 0.8  # of a column's filled cells, which allows for totals and notes
_MOST_PARTS = 54  # of a year: its weeks, and their total


def choose_time(table: TidyTable, settings: Settings) -> Time:
    """Return the columns that date the rows, or ask which of several do."""
    found = _candidates(table, settings)
    if not found:
        raise InputError(
            f"{table.name} has no column of dates among {listing(table.columns)}, and its headings "
            "are not periods. Name the column with --time, and set `date_format` if its dates are "
            "unusual."
        )
    if len(found) == 1:
        return found[0]
    cells = {time: table.times(time) for time in found}
    dated = {time: holds_date(cells[time], settings.date_format) for time in found}
    found = [time for time in found if len(cells[time][dated[time]].distinct()) > 1] or found
    found = _without_restatements({time: cells[time] for time in found}, dated, settings)
    found = [time for time in found if folded(time[0]) in _DATES] or found
    most = max(dated[time].sum() for time in found)
    if len(found := [time for time in found if dated[time].sum() == most]) == 1:
        return found[0]
    raise Question(
        f"{table.name}: which column dates the rows? It may be "
        f"{listing((' with '.join(time) for time in found), between=' or ')}.",
        *(Answer({"time": time}, f"as in {cells[time][dated[time]].text(0)}") for time in found),
    )


def is_dated(column: Column, settings: Settings) -> bool:
    """Tell whether most of a column's filled cells are dates or periods, going by a sample."""
    filled = np.flatnonzero(column.filled)
    sample = column[filled[:: len(filled) // _SAMPLE + 1]]
    return bool(filled.size and holds_date(sample, settings.date_format).mean() > _DATED_SHARE)


def spans_of(column: Column, settings: Settings) -> tuple[Dates, Dates]:
    """Return the first and the last day of each cell's period. Raises InputError if unclear."""
    column = column.compact()
    first, last = days_covered(parse_times(column.texts.to_pylist(), settings, str))
    return first[column.codes], last[column.codes]


def _candidates(table: TidyTable, settings: Settings) -> list[Time]:
    """List the columns of dates, and the pairs of a year and its part."""
    names = [n for n, c in table.columns.items() if n != settings.value and is_dated(c, settings)]
    years = [name for name in names if _holds_years(table.columns[name])]
    found: list[Time] = [(name,) for name in names if name not in years]
    # Amounts and codes pass for years, or for a spreadsheet's day numbers. So those count only if
    # their heading says so, or there are no other dates.
    serials = [n for n in names if table.columns[n].matches(r"^\d{5}(\.\d+)?$").mean() > 0.5]
    found = [t for t in found if t[0] not in serials or folded(t[0]) in _DATES] or found
    named = [year for year in years if folded(year) in _YEARS or year in table.made]
    for year in named or ([] if found else years):
        parts = [
            name
            for name, column in table.columns.items()
            if name not in (*names, settings.value)
            and len(column.distinct()) <= _MOST_PARTS
            and is_dated(table.times([year, name]), settings)
        ]
        # The numbers 1 to 12 may be months or shops, unless a heading says which.
        sure = [n for n in parts if folded(n) in _PARTS or not is_numeric(table.columns[n], ())]
        found += [(year, part) for part in sure or parts] + [(year,)] * (not sure)
    return found


def _holds_years(column: Column) -> bool:
    units = {unit for text in column[:_SAMPLE].distinct() for _, unit in readings(text).values()}
    return units == {"year"}


def _without_restatements(
    cells: dict[Time, Column], dated: dict[Time, Bools], settings: Settings
) -> list[Time]:
    """Leave out each column that only gives another's month or year, or the end of its period."""
    kept = [*cells]
    for time, other in permutations(cells, 2):
        rows = dated[time]
        if time not in kept or other not in kept or not np.array_equal(rows, dated[other]):
            continue
        with suppress(InputError):  # the user then chooses, and reading says what is unclear
            (day, end), (first, last) = (spans_of(cells[t][rows], settings) for t in (time, other))
            pairs = len(np.unique(np.column_stack([day, first]).astype(np.int64), axis=0))
            one_to_one = pairs == len(np.unique(day)) == len(np.unique(first))
            contains = np.all((first <= day) & (end <= last))
            if (contains and _is_plain(other, cells)) or (one_to_one and np.all(first > day)):
                kept.remove(other)
    return kept


def _is_plain(time: Time, cells: dict[Time, Column]) -> bool:
    """Tell whether a candidate is other than a year, beside what may or may not be its part."""
    return not any(len(pair) > len(time) and pair[0] == time[0] for pair in cells)
