"""Fitting the model of a table to a grid: by the saved layout, or else by what the cells prove."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.errors import InputError, either
from rome.reading.grid.cells import Column, Grid, folded
from rome.reading.table.accounts import ACCOUNT, SECTION, find_accounts
from rome.reading.table.header import Header, find_header
from rome.reading.table.header_rows import find_periods, find_series
from rome.reading.table.label_columns import date_lines, fill_labels, split_keys, split_outline
from rome.reading.table.model import PERIOD, SERIES, VALUE, Table, distinct_pairs
from rome.settings.file import toml_value
from rome.settings.schema import Settings

# How a bare number is written after the year or the date, by the name of its column.
_NUMBERED = {
    **dict.fromkeys(["quarter", "qtr", "q", "fiscal quarter"], "Q{}"),
    **dict.fromkeys(["week", "wk"], "W{}"),
    **dict.fromkeys(["hour", "hr"], "{}:00"),
    "half": "H{}",
}


@dataclass(frozen=True)
class ColumnSelection:
    """The columns to read. `time` and `values` are not needed where the unpivot makes them."""

    keys: tuple[str, ...]
    time: tuple[str, ...]
    values: tuple[str, ...]
    date_format: str | None = None
    filters: tuple[str, ...] = ()  # columns that `exclude` or `subtract` names
    drivers: tuple[str, ...] = ()
    available: str | None = None  # which of the drivers that setting names
    no_reshaping: bool = False  # not a pivot: an empty key means all, and totals are wanted


def find_table(grid: Grid, wanted: ColumnSelection, settings: Settings, least: int) -> Table:
    """Find a grid's table, which has periods across if at least so many of its headings are."""
    header, saved = find_header(grid, wanted.keys), settings.layout
    table = Table(
        grid,
        header.row,
        header.names,
        settings=settings,
        columns=[*grid.columns],
        top=header.row,
        dropped=np.zeros(len(grid), dtype=bool),
    )
    for name, tag in grid.tags.items():
        if not table.find(name):
            table.add(name, Column.repeat(tag, len(grid)), "part")
    asked = [*wanted.keys, *wanted.filters]
    named = {k for name in (*asked, *wanted.drivers) for k in table.find(name)}
    if saved:
        has_series, may_have_periods = SERIES in saved.across, PERIOD in saved.across
    else:
        has_series = SERIES in asked and not table.find(SERIES) and wanted.values in ((), (VALUE,))
        may_have_periods = not (wanted.time and all(map(table.find, wanted.time + wanted.values)))
    if may_have_periods:
        find_periods(table, named, least)
    if has_series and not table.values:
        find_series(table, named)
    if wanted.no_reshaping:
        return table

    made = [role for role, _ in table.across]
    lacking = [name for name in asked if not table.find(name) and name not in made]
    if not table.values and (not saved or saved.lines == "dated"):
        date_lines(table)
    elif PERIOD in made and table.time is None:
        _without_sums(table, lacking)
    fill_labels(table)
    if (lacking := [name for name in lacking if not table.find(name)]) or saved or not wanted.keys:
        split_keys(table, lacking)
    _check_layout(table)
    return table


def join_times(header: Header, places: Sequence[int]) -> Column:
    """Join separate columns into one of periods: the year and then its part, or date and hour."""
    joined = header.grid.columns[places[0]]
    for k in places[1:]:
        pairs, codes = distinct_pairs(joined, header.grid.columns[k])
        pairs = [(a.removesuffix(".0"), b.removesuffix(".0")) for a, b in pairs]
        mark = _NUMBERED.get(folded(header.names[k]), "{}")
        joined = Column.of([f"{a} {mark.format(b) if b.isdigit() else b}" for a, b in pairs])[codes]
    return joined


def _without_sums(table: Table, lacking: Sequence[str]) -> None:
    """Turn the headings and sums of a report, or of a pivot's outline, into label columns."""
    settings, lines = table.settings, None
    if settings.layout:
        if not (lines := settings.layout.lines):
            return
    elif {SECTION, ACCOUNT} & {*map(folded, lacking)}:
        lines = "report"
    elif settings.totals == "keep" and not lacking:
        return
    accounts = None
    if lines == "report" or not (lines or any(key[-1:].isdigit() for key in lacking)):
        accounts = find_accounts(table, expected=bool(lines))
    if not (accounts and (lines or accounts.is_profit_and_loss)):
        may_be_outline = lines or lacking or not settings.exclude
        if may_be_outline and split_outline(table, expected=bool(lines)):
            return
    if accounts and (lines or accounts.is_profit_and_loss or accounts.has_sections):
        accounts.reduce_table()


def _check_layout(table: Table) -> None:
    """Raise if the table's header rows or lines are not as the saved layout says."""
    saved, found = table.settings.layout, table.layout
    if saved is None:
        return
    for field in ("across", "year", "lines"):
        said, has = getattr(saved, field), getattr(found, field)
        if folded(str(said)) != folded(str(has)):
            said, has = (
                f"{field} = {toml_value(x)}" if x else f"no `{field}`" for x in (said, has)
            )
            remedy = "run `rome init --force` on it, or remove `layout` from rome.toml"
            raise InputError(
                f"{table.grid.where(table.row)}: the table has {has}, but `layout` has {said}. "
                "Export it as before. If the change is meant, "
                f"{either(command=remedy, python='leave out `layout`')}."
            )
