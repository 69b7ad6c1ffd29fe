"""A source's table in long form, before any column is chosen: what `rome init` asks about."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa

from rome.hierarchy.formula import parse_formula
from rome.reading.grid.cells import Column, Grid
from rome.reading.shapes.melting import PERIOD, SERIES, VALUE
from rome.reading.shapes.plain_table import plain_table
from rome.reading.shapes.reports import SECTION
from rome.reading.table.header import Header
from rome.reading.table.layout import join_times
from rome.reading.table.numbers import count_numbers
from rome.reading.table.parts import split_grids
from rome.reading.table.totals import is_total
from rome.settings.layout import Layout
from rome.settings.schema import Settings

Role = Literal["time", "value", "key", "part"]


@dataclass(frozen=True, eq=False)
class TidyTable:
    """A table with a row for each record. Rows of totals are still in it."""

    name: str
    columns: dict[str, Column]  # by heading
    made: dict[str, Role]  # the columns that the unpivot made
    paths: list[list[str]]  # keys that the layout shows to be nested, from the top
    layout: Layout
    where: Callable[[int], str]  # the place of a record

    def times(self, names: Sequence[str]) -> Column:
        """Join these columns into one of periods: a year and its part, or a date and an hour."""
        header = Header(Grid(self.name, [self.columns[name] for name in names]), -1, [*names])
        return join_times(header, [*range(len(names))])


def tidy_table(grids: Sequence[Grid], settings: Settings) -> TidyTable:
    """Unpivot the tables in a source's grids, and stack them."""
    keys = parse_formula(settings.hierarchy).keys if settings.hierarchy else ()
    named = [*settings.time, *filter(None, [settings.value])]
    parts = [
        _tidy(plain_table(grid, settings, keys, named), grid, settings)
        for grid in split_grids(grids, settings)
    ]
    first = parts[0]
    parts = [part for part in parts if part.columns.keys() >= first.columns.keys()]
    stacked = {name: Column.stack([p.columns[name] for p in parts]) for name in first.columns}
    columns = {name: column.merged() for name, column in stacked.items() if column.filled.any()}
    made = {name: role for name, role in first.made.items() if name in columns}
    return TidyTable(first.name, columns, made, first.paths, Layout(), lambda _: first.name)


def _tidy(header: Header, part: Grid, settings: Settings) -> TidyTable:
    grid, periods = header.grid, header.periods(settings.date_format)
    periods = periods if len(periods) > 1 else []
    rows = count_numbers([grid.columns[k] for k in periods or range(len(header.names))]) > 0
    rows[: header.row + 1] = False
    rows = np.flatnonzero(rows if header.dropped is None else rows & ~header.dropped)
    added = header.names[header.file_width :]
    made: dict[str, Role] = dict.fromkeys(added, "key") | dict.fromkeys(part.tags, "part")
    totals = [k for k, name in enumerate(header.names) if periods and is_total(name)]
    columns = {
        header.title(k): grid.columns[k][np.tile(rows, len(periods) or 1)]
        for k in range(len(header.names))
        if k not in (*periods, *totals, *header.split)
    }
    if periods:
        names = Column.of(pa.array([header.names[k] for k in periods]))
        columns[PERIOD] = names[np.repeat(np.arange(len(periods)), len(rows))]
        columns[VALUE] = Column.stack([grid.columns[k][rows] for k in periods])
    if periods or header.melted:
        made |= {PERIOD: "time", VALUE: "value", SERIES: "key"}
    paths = [[n for n in added if n.startswith(f"{header.title(k)}_")] for k in header.split]
    if SECTION in added:
        paths = [[SECTION, *(n for n in columns if n not in (SECTION, PERIOD, VALUE, *part.tags))]]
    return TidyTable(grid.name, columns, made, paths, Layout(), grid.where)
