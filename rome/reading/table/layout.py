"""Finding the table in a grid, long or wide, and giving it in long form."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from rome.common.arrays import Bools, Ints
from rome.common.errors import InputError, counted, listing, option
from rome.reading.grid.cells import Column, Grid, folded
from rome.reading.shapes.plain_table import plain_table
from rome.reading.table.date_formats import is_period
from rome.reading.table.header import Header, ValueCells, find_header
from rome.reading.table.numbers import count_numbers, holds_number
from rome.reading.table.rows import data_rows, opens_note, value_cells
from rome.reading.table.totals import is_total
from rome.settings.schema import Settings

# How a bare number is written after the year or the date, by the name of its column.
_NUMBERED = {
    **dict.fromkeys(["quarter", "qtr", "q", "fiscal quarter"], "Q{}"),
    **dict.fromkeys(["week", "wk"], "W{}"),
    **dict.fromkeys(["hour", "hr"], "{}:00"),
    "half": "H{}",
}


Parents = dict[str, tuple[str, int]]  # for a key such as region_1: region, and the depth 1


@dataclass(frozen=True)
class ColumnSelection:
    """The columns to read. `time` and `values` are not needed where periods are columns."""

    keys: tuple[str, ...]
    time: tuple[str, ...]
    values: tuple[str, ...]
    date_format: str | None = None
    filters: tuple[str, ...] = ()  # columns that `exclude` or `subtract` names
    drivers: tuple[str, ...] = ()
    available: str | None = None  # which of the drivers that setting names
    no_reshaping: bool = False  # not a pivot: an empty key means all, and totals are wanted
    any_periods: bool = False  # months may stand beside quarters and years
    texts: tuple[str, ...] = ()  # columns that a long table may have, which are kept as shown


@dataclass(frozen=True, eq=False)
class Table:
    """A table in long form, with a cell for each record in each column, still as text."""

    labels: dict[str, Column]  # the keys and filters, by their names in the settings
    time: Column
    values: list[Column]  # and then the drivers
    where: Callable[[int], str]  # the place of a record
    unused: dict[str, Column]
    delimiter: str | None
    cells: ValueCells
    notes: list[str] = field(default_factory=list)
    parents: Parents = field(default_factory=dict)
    texts: dict[str, Column] = field(default_factory=dict)
    signs: Column | None = None  # of a financial report: each record's part in its net
    session_zone: bool = False

    @property
    def has_net(self) -> bool:
        """Whether this is a report whose own net shows the signs of its accounts."""
        return self.signs is not None and bool(self.signs.filled.any())

    def only(self, keep: Bools) -> "Table":
        """Return the table of the records that `keep` marks."""
        rows = np.flatnonzero(keep)
        return replace(
            self,
            labels={key: column[rows] for key, column in self.labels.items()},
            time=self.time[rows],
            values=[column[rows] for column in self.values],
            where=lambda record: self.where(int(rows[record])),
            unused={name: column[rows] for name, column in self.unused.items()},
            signs=self.signs and self.signs[rows],
        )


def stack_tables(tables: Sequence[Table]) -> Table:
    """Join several tables, so that dates and numbers follow one convention in all."""
    starts = np.cumsum([0] + [len(table.time.codes) for table in tables])

    def where(record: int) -> str:
        k = int(np.searchsorted(starts, record, side="right")) - 1
        return tables[k].where(record - int(starts[k]))

    def padded(columns: Iterable[Column | None]) -> Column:
        pairs = zip(columns, tables, strict=True)
        return Column.stack([c or Column.repeat("", len(t.time.codes)) for c, t in pairs])

    shared = [name for name in tables[0].unused if all(name in table.unused for table in tables)]
    delimiters = {table.delimiter for table in tables}
    return Table(
        labels={key: Column.stack([t.labels[key] for t in tables]) for key in tables[0].labels},
        time=Column.stack([table.time for table in tables]),
        values=[Column.stack(group) for group in zip(*(t.values for t in tables), strict=True)],
        where=where,
        unused={name: Column.stack([table.unused[name] for table in tables]) for name in shared},
        delimiter=delimiters.pop() if len(delimiters) == 1 else None,
        cells=ValueCells(
            [column for table in tables for column in table.cells.held],
            [pair for table in tables for pair in table.cells.skipped],
        ),
        notes=[note for table in tables for note in table.notes],
        parents=tables[0].parents,
        texts={name: padded(t.texts.get(name) for t in tables) for u in tables for name in u.texts},
        signs=padded(t.signs for t in tables) if any(t.signs for t in tables) else None,
        session_zone=any(table.session_zone for table in tables),
    )


def find_table(grid: Grid, wanted: ColumnSelection, settings: Settings) -> Table:
    """Find the header and the rows of data in a grid, and return them in long form."""
    if wanted.no_reshaping:
        return _to_long_form(find_header(grid, wanted.keys), wanted)
    header = plain_table(grid, settings, wanted.keys, [*wanted.time, *wanted.values])
    header, parents = _with_room_for_parents(header, wanted.keys)
    return replace(_to_long_form(header, wanted), parents=parents)


def _with_room_for_parents(header: Header, keys: Sequence[str]) -> tuple[Header, Parents]:
    """Add an empty column for each key such as region_1 that the file lacks.

    Its labels come later, from the sums among the rows of region.
    """
    below, parents = {folded(key): key for key in keys}, {}
    for key in keys:
        name, _, depth = folded(key).rpartition(" ")
        if not header.find(key) and name in below and re.fullmatch("[1-9]", depth):
            parents[key] = below[name], int(depth)
    room = {key: Column.repeat("", len(header.grid)) for key in parents}
    return header.adding(room), parents


def _to_long_form(header: Header, wanted: ColumnSelection) -> Table:
    grid = header.grid
    places = {key: header.place(key, "hierarchy") for key in wanted.keys}
    places |= {
        k: header.place(k, "exclude` or `subtract") for k in wanted.filters if k not in places
    }
    periods = [k for k in header.periods(wanted.date_format) if k not in places.values()]
    named = [*wanted.time, *wanted.values]
    long = not periods or (wanted.time and all(map(header.find, named)))
    if wanted.drivers and not long:
        raise InputError(
            f"{grid.name} has a column for each period, which leaves no place for the driver "
            f"{wanted.drivers[0]!r}. Give a row for each series and period."
        )
    return _long(header, places, wanted) if long else _wide(header, places, periods)


def _long(header: Header, places: dict[str, int], wanted: ColumnSelection) -> Table:
    grid = header.grid
    for setting, names in (("time", wanted.time), ("value", wanted.values or wanted.texts)):
        if not names:
            raise InputError(
                f"Name the {setting} column of {grid.name} with {option(setting)}: it has "
                f"{listing(filter(None, header.names), 12)}. If its columns are periods, describe "
                "them with `date_format`. If they are series, name the key `series`."
            )
    times = [header.place(name, "time") for name in wanted.time]
    values = [header.place(name, "value") for name in wanted.values]
    values += [
        header.place(name, "available" if name == wanted.available else "drivers")
        for name in wanted.drivers
    ]
    used = [*(places[key] for key in wanted.keys), *times, *values]
    if twice := [k for k in used if used.count(k) > 1]:
        raise InputError(
            f"The column {header.names[twice[0]]!r} is named twice among time, value, "
            "hierarchy, drivers and available. Give each its own columns."
        )
    found = {name: header.place(name, name) for name in wanted.texts if header.find(name)}
    texts = {name: k for name, k in found.items() if k not in used}
    time = join_times(header, times)
    dated = time.satisfies(lambda text: is_period(text, wanted.date_format))
    rows, notes = data_rows(
        header,
        dated,
        [*values, *texts.values()],
        last_needed=max((k for k in used if k < header.file_width), default=0),
    )
    table = _table(
        header,
        places,
        [*used, *texts.values()],
        rows,
        time[rows],
        [grid.columns[k][rows] for k in values],
        lambda i: grid.where(int(rows[i])),
        notes,
        value_cells(header, rows, values[:1] or times),
    )
    return replace(table, texts={name: grid.as_shown(k)[rows] for name, k in texts.items()})


def _wide(header: Header, places: dict[str, int], periods: list[int]) -> Table:
    grid = header.grid
    totals = [
        k for k, name in enumerate(header.names) if is_total(name) and k not in places.values()
    ]
    cells = periods + totals
    for k in range(periods[0], header.file_width):
        name, column = header.names[k], grid.columns[k][header.row + 1 :]
        like_a_period = k < periods[-1] or any(map(str.isdigit, name))
        if like_a_period and k not in (*cells, *places.values()) and holds_number(column).any():
            raise InputError(
                f"{grid.where(header.row)}: the heading {name!r} of column {k + 1} cannot be read "
                "as a period. Correct it, remove the column, or set `date_format`."
            )
    numbers = count_numbers([grid.columns[k] for k in periods])
    numbers[np.all([grid.columns[k].equals(header.names[k]) for k in periods], axis=0)] = 0
    noted = grid.columns[min((k for k in places.values() if k < header.file_width), default=0)]
    # "Notes payable" opens like a footnote, but has a value for most periods.
    sure = numbers > opens_note(noted) * len(periods) / 2
    rows, notes = data_rows(header, sure, periods, last_needed=periods[-1])
    names = Column.of(pa.array([header.names[k] for k in cells]))

    def where(record: int) -> str:
        column, row = divmod(record, len(rows))
        return f"{grid.where(int(rows[row]))}, column {header.names[cells[column]]!r}"

    time = names[np.repeat(np.arange(len(cells)), len(rows))]
    values = [Column.stack([grid.columns[k][rows] for k in cells])]
    notes.append(f"Read {counted(len(periods), 'column')} as periods.")
    records, held = np.tile(rows, len(cells)), value_cells(header, rows, cells)
    return _table(header, places, cells, records, time, values, where, notes, held)


def _table(
    header: Header,
    places: dict[str, int],
    used: list[int],
    rows: Ints,
    time: Column,
    values: list[Column],
    where: Callable[[int], str],
    notes: list[str],
    cells: ValueCells,
) -> Table:
    grid, taken = header.grid, {*used, *places.values()}
    unused = {
        header.title(k): grid.columns[k][rows]
        for k in range(len(header.names))
        if k not in (*taken, *header.split) and grid.columns[k].filled[rows].any()
    }
    if own := [name for name in unused if name not in grid.tags]:
        notes.append(f"Not used: {listing(map(repr, own))}.")
    if empty := len(header.names) - len({*taken, *header.split}) - len(unused):
        notes.append(f"Skipped {counted(empty, 'empty column')}.")
    labels = {key: grid.columns[k][rows] for key, k in places.items()}
    table = Table(labels, time, values, where, unused, grid.delimiter, cells, [*grid.notes, *notes])
    return replace(table, signs=header.signs and header.signs[rows], session_zone=grid.session_zone)


def join_times(header: Header, places: list[int]) -> Column:
    """Join separate columns into one of periods: the year and then its part, or date and hour."""
    joined = header.grid.columns[places[0]]
    for k in places[1:]:
        column = header.grid.columns[k]
        width, mark = len(column.texts), _NUMBERED.get(folded(header.names[k]), "{}")
        pairs, codes = np.unique(
            joined.codes.astype(np.int64) * width + column.codes, return_inverse=True
        )
        left, right = joined.texts.take(pairs // width), column.texts.take(pairs % width)
        parts = [mark.format(b) if b.isdigit() else b for b in _without_point_zero(right)]
        texts = [f"{a} {b}".strip() for a, b in zip(_without_point_zero(left), parts, strict=True)]
        joined = Column(codes.astype(np.int32), pa.array(texts, pa.large_string()))
    return joined


def _without_point_zero(texts: pa.Array) -> list[str]:
    return [text.removesuffix(".0") for text in texts.to_pylist()]
