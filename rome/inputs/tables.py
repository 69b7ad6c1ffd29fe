"""Reading a small keyed table with dates: the overrides, the events or the lifecycle.

A row chooses series by their labels, and a key that is empty or has no column means all. So a
column that was ignored, such as a `brand` outside the hierarchy, would widen each row to series
that it was not meant for. Every column must therefore be a key, one of the table's own, or free
text by its heading.

Dates may mix days, weeks, months, quarters and years. They follow no regular spacing that could
tell the order of day and month, as the history's do.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rome.calendars.periods import Frequency
from rome.calendars.reporting_periods import Window, days_meant
from rome.common.arrays import Ints
from rome.common.errors import InputError, listing, suggestion
from rome.hierarchy.columns import is_core_column
from rome.reading.grid.cells import Column, folded, tidy
from rome.reading.grid.faulty_cells import refuse_faults
from rome.reading.grid.sources import read_grids
from rome.reading.table.date_formats import FISCAL, WEEKS, readings
from rome.reading.table.dates import days_covered, parse_times
from rome.reading.table.header import Header, find_header
from rome.series.observations import Observations
from rome.settings.schema import Settings

# A heading over free text, alone or as in "note 2". Any column can be headed "note: ...".
_FREE_TEXT = re.compile(
    r"(not(e|es|a|as|iz|izen)|comment(s|aires?|i|o)?|coment[aá]rios?|kommentare?|remarks?"
    r"|remarques?|bemerkung(en)?|opmerking(en)?|reason|author"
    r"|комментарий|примечание|備考|备注|備註|비고)\s*([:(\d]|$)"
)
_INDEX = ("", "index", "unnamed: 0")  # the headings under which pandas writes its row numbers


class Dated(NamedTuple):
    """The first and last day that a cell names, and its label for messages."""

    first: np.datetime64
    last: np.datetime64
    label: str


@dataclass(frozen=True, eq=False)
class KeyedTable:
    """One file or frame, as the rows below its header that are not blank."""

    header: Header
    rows: Ints  # of the grid
    setting: str  # that names it
    settings: Settings
    observations: Observations
    key_columns: dict[int, int]  # by the position of a key in the hierarchy

    def where(self, k: int) -> str:
        """Name the place of the k-th row, for a message."""
        return self.header.grid.where(int(self.rows[k]))

    @property
    def between_commas(self) -> bool:
        """Whether it is a comma-separated file, and so has decimal points."""
        return self.header.grid.delimiter == ","

    @cached_property
    def headings(self) -> dict[int, str]:
        """The folded headings of the columns that are no keys, by position."""
        keys = self.key_columns.values()
        return {k: folded(name) for k, name in enumerate(self.header.names) if k not in keys}

    def column(self, *names: str) -> int | None:
        """Find the first of these names that heads a column which is no key."""
        found = (k for name in names for k, own in self.headings.items() if own == folded(name))
        return next(found, None)

    def cells(self, column: int | None, *, as_shown: bool = False) -> Column:
        """Return a column's cells, perhaps with a workbook's percentages. None is empty."""
        if column is None:
            return Column.repeat("", len(self.rows))
        grid = self.header.grid
        cells = (grid.as_shown(column) if as_shown else grid.columns[column])[self.rows]
        refuse_faults([cells], self.where)
        return cells

    def texts(self, column: int | None) -> list[str]:
        """Return a column's text in each row."""
        cells = self.cells(column)
        return [*map(tidy, cells.texts.take(cells.codes).to_pylist())]

    def labels(self) -> list[dict[int, str]]:
        """Return the labels that each row gives, by the position of their key."""
        cells = {k: self.texts(column) for k, column in self.key_columns.items()}
        return [
            {k: texts[i] for k, texts in cells.items() if texts[i]} for i in range(len(self.rows))
        ]

    def unpivoted(self, periods: Sequence[int], time: str, value: str) -> "KeyedTable":
        """Return the table with the columns `time` and `value` in place of these `periods`."""
        grid, names = self.header.grid, self.header.names
        long = grid.rows(np.tile(self.rows, len(periods)))
        dates = Column.of(pa.array([names[k] for k in periods]))
        columns = [
            Column.repeat("", len(long)) if k in periods else cells
            for k, cells in enumerate(long.columns)
        ]
        columns.append(dates[np.repeat(np.arange(len(periods)), len(self.rows))])
        columns.append(Column.stack([self.cells(k) for k in periods]))
        header = Header(replace(long, columns=columns), 0, [*names, time, value])
        return replace(self, header=header, rows=np.arange(len(long)))

    def refuse_other_columns(self, own: Mapping[str, int | None], *more: int | None) -> None:
        """Raise for a filled column that is not among the table's `own`, by name, or `more`."""
        keys, names = self.observations.formula.keys, self.header.names
        absent = {k: key for k, key in enumerate(keys) if k not in self.key_columns}
        # Beside all the keys, the columns of one of rome's own relations narrow nothing.
        is_relation = not absent and self.column("series_id") is not None
        for column, heading in self.headings.items():
            cells = self.header.grid.columns[column][self.rows]
            if (
                column in (*own.values(), *more)
                or not cells.filled.any()
                or (_FREE_TEXT.match(heading) and self.column(heading) not in own.values())
                or (is_relation and is_core_column(names[column]))
                or (not column and heading in _INDEX and all(map(str.isdigit, cells.distinct())))
            ):
                continue
            name, row = names[column], int(np.argmax(cells.filled))
            if not heading:
                raise InputError(
                    f"{self.where(row)}: {cells.text(row)!r} is under no heading. Remove it, or "
                    "put quotes around a cell that holds the delimiter."
                )
            place = self.header.grid.where(self.header.row)
            if self.column(heading) in own.values():
                raise InputError(f"{place}: two columns are named {name!r}. Keep one.")
            hint = suggestion(name, [*absent.values(), *(n for n in own if own[n] is None)])
            labels = self.observations.labels
            held = [key for k, key in absent.items() if {*labels[:, k]} & {*cells.distinct()}]
            if held and not hint.endswith("?"):
                hint = f"It holds labels of {held[0]!r}: name it so, or remove it."
            elif not hint.endswith("?"):
                hint = (
                    f"Its columns are {listing([*keys, *own], 24)}. Without {name!r}, a row would "
                    "apply to all the series that its keys name. To narrow rows by it, add it to "
                    f'`hierarchy`. If it is only a remark, head it "note: {name}".'
                )
            raise InputError(f"{place}: `{self.setting}` has no column {name!r}. {hint}")

    def dates(self, *columns: Sequence[str], by_day: bool = False) -> dict[str, Dated]:
        """Parse the texts of some columns, in one order of day and month.

        Two orders may stand where they give the same periods, unless days count, `by_day`.
        """
        frequency, settings = self.observations.frequency, self.settings
        places: dict[str, str] = {}
        for k, texts in enumerate(zip(*columns, strict=True)):
            places |= {text: self.where(k) for text in texts if text and text not in places}
        formatted = {text for text in places if "" in readings(text, settings.date_format)}
        others = {text: place for text, place in places.items() if text not in formatted}
        plain = _in_one_order(others, Frequency("day") if by_day else frequency)
        unformatted = settings.model_copy(update={"date_format": None})

        def parse(text: str) -> Dated:
            how = settings if text in formatted else unformatted
            times = parse_times([plain.get(text, text)], how, lambda _: places[text], frequency)
            (first,), (last,) = days_covered(times)
            window = Window.of_days(frequency, *days_meant(frequency, first, last))
            if times.spelled and (len(window.shares) > 1 or window.shares[0] < 1):
                named = times.spelled.label(int(times.spelled.periods(first)))
                return Dated(first, last, named if times.spelled.months else text)
            return Dated(first, last, frequency.label(window.first))

        return {text: parse(text) for text in places}

    def window(self, start: Dated, end: Dated) -> Window:
        """Return the periods from one date to another. There are none if `end` is the earlier."""
        frequency = self.observations.frequency
        first = days_meant(frequency, start.first, start.last)[0]
        last = days_meant(frequency, end.first, end.last)[1]
        return Window.of_days(frequency, first, last) if first <= last else Window(0, ())


def read_keyed_tables(
    source: Any,
    setting: str,
    settings: Settings,
    observations: Observations,
    names: Sequence[str],
    key_headings: Sequence[str] | None = None,
) -> Iterator[KeyedTable]:
    """Yield the table in each file, or in the frame, that `setting` names.

    Its header is the row with the most keys and `names`. Of a workbook, the sheet with the
    setting's name is read if there is one.
    """
    sheet = None
    if isinstance(source, Path) and source.suffix.lower().startswith(".xls") and source.is_file():
        from rome.reading.grid.workbooks import find_sheet

        sheet = find_sheet(source, setting)
    written = settings.model_copy(update={"sheet": sheet, "table": None, "delimiter": None})
    keys = key_headings or observations.formula.keys
    known = {*map(folded, (*keys, *names))}
    for grid in read_grids(source, written):
        tops = [Header(grid, k, row) for k, row in enumerate(grid.first_rows)]
        header = max(
            [find_header(grid), *tops], key=lambda top: len(known & {*map(folded, top.names)})
        )
        rows = np.flatnonzero(np.any([column.filled for column in grid.columns], axis=0))
        columns = {k: header.place(key, setting) for k, key in enumerate(keys) if header.find(key)}
        yield KeyedTable(header, rows[rows > header.row], setting, settings, observations, columns)


def _in_one_order(places: Mapping[str, str], frequency: Frequency) -> dict[str, str]:
    """Rewrite dates such as 01/03/2026 as ISO dates, in the one order of day and month that fits.

    An order in which every date is a period's first day, or its date, is preferred.
    """
    options = {
        text: {order: day for order, (day, _) in meanings.items() if order not in (FISCAL, WEEKS)}
        for text in places
        if "" not in (meanings := readings(text))
    }
    options = {text: days for text, days in options.items() if days}
    if not options:
        return {}
    orders = sorted(set.intersection(*map(set, options.values())))
    columns = [np.array([days[order] for days in options.values()], "M8[D]") for order in orders]

    def on_edges(days: np.ndarray) -> bool:
        periods = frequency.periods(days)
        return all((days == frequency.first_days(periods)) | (days == frequency.dates(periods)))

    columns = [*filter(on_edges, columns)] or columns
    periods = [frequency.periods(days) for days in columns]
    differs = np.ptp(periods, axis=0) > 0 if columns else np.ones(len(options), dtype=bool)
    if differs.any():
        text = list(options)[int(np.argmax(differs))]
        raise InputError(
            f"{places[text]}: {text!r} may have the day or the month first, and the other dates do "
            f"not tell. Write the year first, as in {min(options[text].values())}."
        )
    return dict(zip(options, map(str, columns[0]), strict=True))
