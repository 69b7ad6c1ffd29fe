"""Melting tables whose columns are months of a year, or series, to a row for each value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from rome.common.arrays import Bools, Ints
from rome.common.errors import InputError, counted
from rome.reading.grid.cells import Column, Grid
from rome.reading.shapes.years import is_year, month_of, period_text
from rome.reading.table.date_formats import is_period
from rome.reading.table.header import Header
from rome.reading.table.numbers import holds_number, is_numeric
from rome.reading.table.rows import data_rows, facts_above, value_cells
from rome.reading.table.totals import is_total
from rome.settings.schema import Settings

SERIES, PERIOD, VALUE = "series", "period", "value"  # the names of the columns that melting makes


@dataclass(frozen=True)
class _MeltThresholds:
    """When a table has a column of dates or years, and its other columns are to be melted."""

    # Over this share of a column's filled cells must be dates or years; totals and notes are not.
    dated_share: float = 0.6
    # Dates are parsed one by one, so only the first rows are tried.
    sample_rows: int = 2000
    # With a column for each series, nearly every row has another date. In long form, dates repeat.
    distinct_date_share: float = 0.9


_MELT = _MeltThresholds()


def melt_years(header: Header, settings: Settings) -> Header:
    """Melt a table with a row for each year and a column for each month or quarter."""
    grid = header.grid
    parts = {k: month for k, name in enumerate(header.names) if name and (month := month_of(name))}
    if len(parts) < 2:
        return header
    others = [k for k in range(len(header.names)) if k not in parts]
    year = next((k for k in others if _mostly(header, k, header.body(k).satisfies(is_year))), None)
    if year is None:
        return header
    totals = [k for k in others if k > min(parts) and is_total(header.names[k])]
    column, cells = grid.columns[year], [*parts, *totals]
    rows, notes = data_rows(header, column.satisfies(is_year), [*parts], last_needed=year)
    years, place = column[rows].compact(), grid.where(header.row)

    def period(text: str, k: int) -> str:
        if k in totals:
            return f"Total {text}" if is_total(f"Total {text}") else "Total"
        if not is_year(text):
            return text
        return period_text(text, header.names[k], [*parts.values()], settings, place)

    def periods(k: int) -> Column:
        texts = [period(text, k) for text in years.texts.to_pylist()]
        return Column(years.codes, pa.array(texts, pa.large_string()))

    kept = [k for k in others if k not in (year, *totals) and header.body(k).filled.any()]
    more = {PERIOD: Column.stack([periods(k) for k in cells])}
    if not kept:
        more[SERIES] = Column.repeat(VALUE, len(rows) * len(cells))
    note = f"Read {counted(len(parts), 'column')} as parts of the year in {header.title(year)!r}."
    return _melted(header, rows, kept, cells, more, [*notes, note])


def has_column_per_series(header: Header, settings: Settings) -> bool:
    """Tell whether a table has one row for each date, and otherwise only columns of numbers."""
    filled = [k for k in range(header.file_width) if header.body(k).filled.any()]
    if len(filled) < 3 or len(header.periods(settings.date_format)) > 1:
        return False
    if not (times := _times(header, settings)):
        return False
    if not is_numeric(header.body(filled[-1]), settings.unknown, share=0):
        return False
    rows = header.body(times[0]).satisfies(lambda text: is_period(text, settings.date_format))
    series = [header.body(k)[rows] for k in filled if k not in times]
    if not all(is_numeric(cells, settings.unknown) or not cells.filled.any() for cells in series):
        return False
    codes = np.array([header.body(k).codes[rows] for k in times])
    return (
        len(filled) - len(times) > 1
        and np.unique(codes, axis=1).shape[1] > _MELT.distinct_date_share * rows.sum()
    )


def melt_series(header: Header, settings: Settings, keys: Sequence[str]) -> Header:
    """Melt each column of numbers that no setting names into a series, labelled by its heading."""
    times = _times(header, settings)
    taken = {k for name in (*keys, *settings.driver_columns) for k in header.find(name)} | {*times}
    cells = [
        k
        for k, name in enumerate(header.names[: header.file_width])
        if name and k not in taken and holds_number(header.body(k)).any()
    ]
    if not times or not cells or settings.value not in (None, VALUE):
        return header
    dated = header.grid.columns[times[0]].satisfies(
        lambda text: is_period(text, settings.date_format)
    )
    header = replace(header, dropped=facts_above(header, times[0], dated))
    rows, notes = data_rows(header, dated, cells, last_needed=max(cells))
    names = Column.of(pa.array([header.names[k] for k in cells]))
    kept = [k for k in range(len(header.names)) if k not in cells and header.body(k).filled.any()]
    more = {SERIES: names[np.repeat(np.arange(len(cells)), len(rows))]}
    note = f"Read {counted(len(cells), 'column')} as series, labelled by their headings."
    return _melted(header, rows, kept, cells, more, [*notes, note])


def _times(header: Header, settings: Settings) -> list[int]:
    if settings.time:
        return [header.place(name, "time") for name in settings.time]
    first = next(k for k in range(len(header.names)) if header.grid.columns[k].filled.any())
    dated = header.body(first)[: _MELT.sample_rows].satisfies(
        lambda text: is_period(text, settings.date_format)
    )
    below = replace(header, row=header.row + int(dated.argmax())) if dated.any() else header
    return [first] if _mostly(below, first, dated[below.row - header.row :]) else []


def _mostly(header: Header, k: int, passing: Bools) -> bool:
    return bool(passing.sum() > _MELT.dated_share * header.body(k).filled[: len(passing)].sum())


def _melted(
    header: Header,
    rows: Ints,
    kept: list[int],
    cells: list[int],
    more: dict[str, Column],
    notes: list[str],
) -> Header:
    grid, source_rows = header.grid, np.tile(rows, len(cells))
    more |= {VALUE: Column.stack([grid.columns[k][rows] for k in cells])}
    if clash := [name for name in more if set(header.find(name)) & set(kept)]:
        raise InputError(
            f"{grid.where(header.row)}: the name {clash[0]!r} is needed for what the other "
            "columns hold. Rename that column."
        )
    named = [(header.title(k), grid.columns[k][source_rows]) for k in kept] + list(more.items())
    melted = Grid(
        grid.name,
        [Column.stack([Column.repeat(name, 1), column]) for name, column in named],
        grid.delimiter,
        width=len(named),
        notes=(*grid.notes, *notes),
        source=(grid, np.r_[header.row, source_rows]),
        session_zone=grid.session_zone,
    )
    return Header(melted, 0, [name for name, _ in named], melted=value_cells(header, rows, cells))
