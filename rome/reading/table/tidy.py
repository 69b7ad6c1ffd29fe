"""A source's tables, unpivoted and stacked to one long table whose cells are not typed yet.

`rome init` takes it before any column is chosen, and asks about its columns. A run takes it with
the columns that the settings name, which also tell more surely which rows are data.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rome.common.arrays import Bools, Ints
from rome.common.errors import InputError, counted, listing, option
from rome.hierarchy.formula import parse_formula
from rome.reading.grid.cells import Column, Grid, folded
from rome.reading.table.date_formats import holds_date
from rome.reading.table.header import Header
from rome.reading.table.layout import ColumnSelection, find_table, join_times
from rome.reading.table.model import PERIOD, SERIES, VALUE, Role, Table
from rome.reading.table.months import with_english_months
from rome.reading.table.parts import split_grids
from rome.reading.table.records import Parents
from rome.reading.table.rows import data_rows, value_cells, valued_rows
from rome.settings.layout import Layout
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class TidyTable:
    """A table with a row for each record. Rows of totals are still in it."""

    name: str
    columns: dict[str, Column]  # by heading, or by the name that a setting gives
    made: dict[str, Role]  # the columns that the file does not have
    paths: list[list[str]]  # keys that the layout shows to be nested, from the top
    layout: Layout | None  # None where the source's tables have different ones
    where: Callable[[int], str]  # the place of a record
    notes: list[str] = field(default_factory=list)
    parents: Parents = field(default_factory=dict)
    signs: Column | None = None  # of a financial report: each record's part in its net
    # The cells of the chosen values, and then again those that are no records, by reason.
    cells: list[tuple[str | None, Column]] = field(default_factory=list)

    def __len__(self) -> int:
        return max((len(column.codes) for column in self.columns.values()), default=0)

    @property
    def has_net(self) -> bool:
        """Whether this is a report whose own net shows the signs of its accounts."""
        return self.signs is not None and bool(self.signs.filled.any())

    def times(self, names: Sequence[str]) -> Column:
        """Join these columns into one of periods: a year and its part, or a date and an hour."""
        grid = Grid(self.name, [self.columns[name] for name in names])
        return join_times(Header(grid, -1, [*names]), range(len(names)))

    def only(self, keep: Bools) -> "TidyTable":
        """Return the table of the records that `keep` marks."""
        rows = np.flatnonzero(keep)
        return replace(
            self,
            columns={name: column[rows] for name, column in self.columns.items()},
            where=lambda record: self.where(int(rows[record])),
            signs=self.signs and self.signs[rows],
        )


# Where a table's chosen time and values are among its columns. No heading has a NUL.
CHOSEN_TIME, CHOSEN_VALUE = "\0time", "\0value {}"


def tidy_table(
    grids: Sequence[Grid], settings: Settings, wanted: ColumnSelection | None = None
) -> TidyTable:
    """Unpivot the tables in a source's grids, and stack them.

    With `wanted`, those columns must be there, and are under the names that it gives.
    """
    keys, values = parse_formula(settings.hierarchy).keys, (*filter(None, [settings.value]),)
    filters = (*settings.exclude, *(settings.subtract or ()))
    asked = wanted or ColumnSelection(
        keys, settings.time, values, None, filters, settings.driver_columns
    )
    parts, locales = zip(*(with_english_months(grid, settings) for grid in grids), strict=True)
    tables: list[TidyTable] = []
    # One heading that is a period is enough only where the settings or an earlier table expect it.
    least = 1 if wanted or keys or settings.layout else 2
    for grid in parts if asked.no_reshaping else split_grids(parts, settings):
        table = find_table(grid, asked, settings, least)
        table.found["months"] = next(filter(None, locales), None)
        tables.append(_chosen(table, wanted) if wanted else _unchosen(table))
        least = 1 if PERIOD in table.layout.across else least
    return tables[0] if len(tables) == 1 else _stacked(tables)


def _unchosen(table: Table) -> TidyTable:
    values = [k for k in table.values or range(table.width) if k not in table.totals]
    rows = np.flatnonzero(valued_rows(table, values) & table.is_body & ~table.dropped)
    if not rows.size and not table.values:  # the choice of columns will say what they lack
        rows = np.flatnonzero(table.is_body & ~table.dropped)
    if not rows.size:
        raise InputError(f"{table.grid.name} has a header but no rows of data. Check the export.")
    return _long_form(table, rows, {})


def _chosen(table: Table, wanted: ColumnSelection) -> TidyTable:
    made = table.unpivot(np.empty(0, dtype=np.int64))[1] if table.values else {}
    named = _places(table, wanted, [*made])
    times, values = _time_and_values(table, wanted)
    used = [*(named[name] for name in (*wanted.keys, *wanted.drivers) if name in named), *times]
    used += values
    if twice := [k for k, count in Counter(used).items() if count > 1]:
        raise InputError(
            f"The column {table.names[twice[0]]!r} is named twice among time, value, "
            "hierarchy, drivers and available. Give each its own columns."
        )
    filled = Header(replace(table.grid, columns=table.columns), table.row, table.names)
    time = join_times(filled, times) if times else None
    cells = [k for k in values if k not in table.totals]
    cells += [named[name] for name in wanted.drivers]
    if time is None:
        sure = valued_rows(table, cells)
    else:
        sure = holds_date(time, table.settings.date_format)
    last_needed = max((k for k in used if k < table.width and k not in table.totals), default=0)
    rows = data_rows(table, sure, cells, last_needed)
    table.hidden.update(times, values)
    tidy = _long_form(table, rows, named)

    columns, role = dict(tidy.columns), {role: name for name, role in tidy.made.items()}
    if PERIOD in made:
        columns[CHOSEN_TIME] = columns.pop(role["time"])
    elif time is not None:
        columns[CHOSEN_TIME] = time[np.tile(rows, len(table.values) or 1)]
    chosen = [columns.pop(role["value"])] if made else [table.columns[k][rows] for k in values]
    chosen += [columns.pop(name) for name in wanted.drivers]
    columns |= {CHOSEN_VALUE.format(k): column for k, column in enumerate(chosen)}
    unused = [n for n in columns if n not in (*wanted.keys, *wanted.filters) and n[0] != "\0"]
    if unused := [repr(name) for name in unused if tidy.made.get(name) != "part"]:
        tidy.notes.append(f"Not used: {listing(unused)}.")
    parents = _parents(wanted.keys, [*columns])
    for key in (key for key in wanted.keys if key not in columns):
        # Months by years, without labels, are one series; a parent's labels come from the sums.
        columns[key] = Column.repeat("" if key in parents else VALUE, len(chosen[0].codes))
    held = value_cells(table, rows, table.values or values[:1])
    return replace(tidy, columns=columns, parents=parents, cells=held)


def _places(table: Table, wanted: ColumnSelection, made: list[str]) -> dict[str, int]:
    """Find the label columns that the settings name, and raise for one that nothing provides."""
    settings = dict.fromkeys(wanted.filters, "exclude` or `subtract")
    settings |= dict.fromkeys(wanted.keys, "hierarchy")
    settings |= {n: "available" if n == wanted.available else "drivers" for n in wanted.drivers}
    if wanted.drivers and PERIOD in made:
        raise InputError(
            f"{table.grid.name} has a column for each period, which leaves no place for the driver "
            f"{wanted.drivers[0]!r}. Give a row for each series and period."
        )
    later = [*made, *_parents(wanted.keys, [key for key in wanted.keys if table.find(key)])]
    later += [SERIES] * bool(table.found.get("year") and wanted.keys == (SERIES,))
    names = [*table.names, *made]
    return {
        name: Header(table.grid, table.row, names).place(name, setting)
        for name, setting in settings.items()
        if table.find(name) or name not in later
    }


def _parents(keys: Sequence[str], columns: list[str]) -> Parents:
    """Find each key such as region_1 that has no column, and is a level above another key."""
    below, parents = {folded(key): key for key in keys}, {}
    for key in keys:
        name, _, depth = folded(key).rpartition(" ")
        if key not in columns and name in below and re.fullmatch("[1-9]", depth):
            parents[key] = below[name], int(depth)
    return parents


def _time_and_values(table: Table, wanted: ColumnSelection) -> tuple[list[int], list[int]]:
    """Return the label columns of time, if any, and the columns of values."""
    if table.values:
        times = [] if table.time is None else [table.time]
        if SERIES in table.layout.across and wanted.time:
            times = [table.place(name, "time") for name in wanted.time]
        return times, table.values
    time = wanted.time or [name for name, role in table.made.items() if role == "time"]
    for setting, names in (("time", time), ("value", wanted.values)):
        if not names:
            raise InputError(
                f"Name the {setting} column of {table.grid.name} with {option(setting)}: it has "
                f"{listing(filter(None, table.names), 12)}. If its columns are periods, describe "
                "them with `date_format`. If they are series, name the key `series`."
            )
    return [table.place(n, "time") for n in time], [table.place(n, "value") for n in wanted.values]


def _long_form(table: Table, rows: Ints, named: dict[str, int]) -> TidyTable:
    """Unpivot these rows. The `named` columns are kept under those names, and others if filled."""
    records, made = table.unpivot(rows) if table.values else (rows, {})
    others = set(range(len(table.names))) - {*table.values, *table.hidden, *named.values()}
    filled = {table.title(k): k for k in sorted(others) if table.columns[k][rows].filled.any()}
    places = sorted((filled | named).items(), key=lambda pair: pair[1])
    columns = {name: table.columns[k][records] for name, k in places}
    roles = {name: role for name, role in table.made.items() if name in columns}
    for name, (role, column) in made.items():
        free = name + "_" * (name in columns)
        columns[free], roles[free] = column, role
    notes = [*table.grid.notes, *table.notes]
    if made:
        what = "periods" if PERIOD in made else "series, labelled by their headings"
        notes.append(f"Read {counted(len(table.values) - len(table.totals), 'column')} as {what}.")
    if empty := len(others) - len(filled):
        notes.append(f"Skipped {counted(empty, 'empty column')}.")
    where, signs = partial(table.where, rows), table.signs and table.signs[records]
    return TidyTable(
        table.grid.name, columns, roles, table.paths, table.layout, where, notes, signs=signs
    )


def _stacked(tables: Sequence[TidyTable]) -> TidyTable:
    """Join tables, so that dates and numbers follow one convention in all."""
    starts = np.cumsum([0, *map(len, tables)])

    def where(record: int) -> str:
        k = int(np.searchsorted(starts, record, side="right")) - 1
        return tables[k].where(record - int(starts[k]))

    def padded(columns: list[Column | None]) -> Column:
        pairs = zip(columns, tables, strict=True)
        return Column.stack([column or Column.repeat("", len(table)) for column, table in pairs])

    spelled = {folded(name): name for name in tables[0].columns}  # later files may differ in case

    def as_first(name: str) -> str:
        return name if name in tables[0].columns else spelled.get(folded(name), name)

    each = [{as_first(name): cells for name, cells in table.columns.items()} for table in tables]
    names = dict.fromkeys(name for columns in each for name in columns)
    layouts = [table.layout for table in tables if table.layout]
    lists = {
        name: tuple(dict.fromkeys(title for one in layouts for title in getattr(one, name)))
        for name in ("filled", "split")
    }
    layout, *different = {one.model_copy(update=lists) for one in layouts}
    return replace(
        tables[0],
        columns={name: padded([own.get(name) for own in each]) for name in names},
        layout=None if different else layout,
        where=where,
        notes=[note for table in tables for note in table.notes],
        signs=padded([t.signs for t in tables]) if any(t.signs for t in tables) else None,
        cells=[pair for table in tables for pair in table.cells],
    )
