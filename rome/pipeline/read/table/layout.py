"""Finding the table in a grid, long or wide, and giving it in long form."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from rome.common.arrays import Ints
from rome.common.errors import InputError, counted, listing
from rome.common.wording import option
from rome.pipeline.read.grid.cells import Column, Grid, folded
from rome.pipeline.read.table.date_formats import is_period
from rome.pipeline.read.table.header import Header, find_header
from rome.pipeline.read.table.numbers import holds_number
from rome.pipeline.read.table.rows import data_rows, opens_note
from rome.pipeline.read.table.shapes.plain_table import plain_table
from rome.pipeline.read.table.totals import is_total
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
    filters: tuple[str, ...] = ()  # columns that `exclude` names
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
    notes: list[str] = field(default_factory=list)
    parents: Parents = field(default_factory=dict)
    texts: dict[str, Column] = field(default_factory=dict)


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
    places |= {key: header.place(key, "exclude") for key in wanted.filters if key not in places}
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
        last_needed=max(k for k in used if k < header.file_width),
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
    complete = np.any([holds_number(grid.columns[k]) for k in periods], axis=0)
    noted = grid.columns[min((k for k in places.values() if k < header.file_width), default=0)]
    rows, notes = data_rows(header, complete & ~opens_note(noted), periods, last_needed=periods[-1])
    names = Column.of(pa.array([header.names[k] for k in cells]))

    def where(record: int) -> str:
        column, row = divmod(record, len(rows))
        return f"{grid.where(int(rows[row]))}, column {header.names[cells[column]]!r}"

    time = names[np.repeat(np.arange(len(cells)), len(rows))]
    values = [Column.stack([grid.columns[k][rows] for k in cells])]
    notes.append(f"Read {counted(len(periods), 'column')} as periods.")
    return _table(header, places, cells, np.tile(rows, len(cells)), time, values, where, notes)


def _table(
    header: Header,
    places: dict[str, int],
    used: list[int],
    rows: Ints,
    time: Column,
    values: list[Column],
    where: Callable[[int], str],
    notes: list[str],
) -> Table:
    grid, taken = header.grid, {*used, *places.values()}
    unused = {
        header.title(k): grid.columns[k][rows]
        for k in range(len(header.names))
        if k not in (*taken, *header.split) and grid.columns[k].filled[rows].any()
    }
    if unused:
        notes.append(f"Not used: {listing(map(repr, unused))}.")
    if empty := len(header.names) - len({*taken, *header.split}) - len(unused):
        notes.append(f"Skipped {counted(empty, 'empty column')}.")
    labels = {key: grid.columns[k][rows] for key, k in places.items()}
    return Table(labels, time, values, where, unused, grid.delimiter, [*grid.notes, *notes])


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
