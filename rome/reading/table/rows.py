"""Telling rows of data from blanks, notes and repeated headers."""

from dataclasses import replace

import numpy as np

from rome.common.arrays import Bools, Ints
from rome.common.errors import InputError, counted
from rome.reading.grid.cells import Column
from rome.reading.table.date_formats import is_period
from rome.reading.table.header import Header, ValueCells
from rome.reading.table.numbers import holds_number, is_unknown

_NOTE = (
    r"(?i)^((sources?|notes?|fontes?|notas?|fuente|quelle|generated|exported|printed|copyright)"
    r"\b.*[ :]|[*©†]|# |\(\d+\) ?\pL|\[\d+\])"
)


def opens_note(column: Column) -> Bools:
    """Return, for each cell, whether it starts as footnotes do."""
    return column.matches(_NOTE)[column.codes]


def facts_above(header: Header, time: int, dated: Bools) -> Bools:
    """Mark the rows before the first date that describe the columns, such as "Unit" or "Source"."""
    rows, column = np.arange(len(dated)), header.grid.columns[time]
    facts = (rows > header.row) & (np.cumsum(dated & (rows > header.row)) == 0)
    facts[facts] = column[facts].satisfies(lambda text: text and not any(map(str.isdigit, text)))
    return facts


def value_cells(header: Header, rows: Ints, places: list[int]) -> ValueCells:
    """Gather these columns' cells for the ledger: all of them, and those outside the `rows`."""
    grid = header.grid
    if header.melted:
        after = value_cells(replace(header, melted=None), rows, places)
        return ValueCells(header.melted.held, header.melted.skipped + after.skipped)
    cells, number = Column.stack([grid.columns[k] for k in places]), np.arange(len(grid))
    counted_in = np.tile(number > header.row, len(places))
    above = np.flatnonzero(np.tile(number < header.row, len(places)))
    counted_in[above] = ~cells[above].satisfies(is_period)  # years above their months are no values
    left = np.ones(len(grid), dtype=bool)
    left[rows] = False
    dropped = np.zeros_like(left) if header.dropped is None else header.dropped
    sums = "subtotals and nets" if header.signs else "headings and subtotals"
    reasons = {
        "above the header": number < header.row,
        sums: left & dropped & (number > header.row),
        "in notes and stray cells": left & ~dropped & (number > header.row),
    }
    skipped = [(why, cells[counted_in & np.tile(r, len(places))]) for why, r in reasons.items()]
    return ValueCells([cells[counted_in]], skipped)


def _strays(header: Header, sure: Bools, values: list[int]) -> Bools:
    """Mark the rows under the table that have no label or date, and are no row of values."""
    columns = header.grid.columns[: header.file_width]
    labelled = np.zeros(len(sure), dtype=bool)
    for k in set(range(len(columns))) - set(values):
        labelled |= columns[k].filled
    strays = np.cumsum(labelled[::-1] & sure[::-1])[::-1] == 0
    strays &= ~labelled & (np.arange(len(sure)) > header.row)
    rows = np.flatnonzero(strays & sure)
    strays[rows] = 2 * np.sum([columns[k].filled[rows] for k in values], axis=0) < len(values)
    return strays


def data_rows(
    header: Header, sure: Bools, values: list[int], last_needed: int
) -> tuple[Ints, list[str]]:
    """Return the rows of data, and notes on those that were skipped.

    The rows that are `sure` to be data are kept, with any others that are not plainly something
    else. Typing an unclear row then fails with its place, and nothing is lost in silence.
    """
    grid = header.grid
    strays = _strays(header, sure, values)
    keep = sure & ~strays
    keep[: header.row + 1] = False
    dropped = np.zeros(len(grid), dtype=bool) if header.dropped is None else header.dropped
    others, columns = (
        np.flatnonzero(~keep & ~dropped)[header.row + 1 :],
        grid.columns[: header.file_width],
    )
    keep &= ~dropped
    cells = [column[others].compact() for column in columns]
    filled = np.array([column.filled for column in cells])
    blank = ~filled.any(axis=0)
    leading = filled & (np.cumsum(filled, axis=0) == 1)
    noted = np.any(leading & [opens_note(column) for column in cells], axis=0)
    heading = [column.codes[others] == column.codes[header.row] for column in columns]
    of_values = Column.stack([cells[k] for k in values])
    shape = len(values), len(others)
    unknown = is_unknown(of_values)[of_values.codes].reshape(shape).all(axis=0)
    numeric = holds_number(of_values).reshape(shape).any(axis=0)
    trailing = others > (np.flatnonzero(keep)[-1] if keep.any() else len(keep))
    footer = trailing & ((np.cumsum(trailing & blank) > 0) | np.isin(others, list(grid.widths)))
    figures = np.any([column.matches("^[0-9]")[column.codes] for column in cells], axis=0)
    digits = of_values.matches(r"\pN")[of_values.codes].reshape(shape).any(axis=0)
    units = (others < np.argmax(keep)) & ~figures & ~(numeric & digits)
    skip = noted | np.all(heading, axis=0) | unknown | units | (footer & ~numeric) | strays[others]
    keep[others[~skip]] = True
    if not keep.any():
        raise InputError(f"{grid.name} has a header but no rows of data. Check the export.")
    _refuse_ragged(header, keep, last_needed)

    notes = [f"Skipped {counted(header.row, 'row')} above the header."] * bool(header.row)
    if blank.any():
        notes.append(f"Skipped {counted(int(blank.sum()), 'blank row')}.")
    if (text := others[skip & ~blank]).size:
        notes.append(
            f"Skipped {counted(len(text), 'row')} of notes or without values, the first at "
            f"{grid.where(int(text[0]))}."
        )
    return np.flatnonzero(keep), notes


def _refuse_ragged(header: Header, keep: Bools, last_needed: int) -> None:
    """Raise for a row with too few or too many cells: its values are under the wrong headings."""
    grid = header.grid
    if not grid.delimiter:
        return
    expected = grid.widths.get(header.row, grid.width)
    widths = np.full(len(grid), grid.width, dtype=np.int32)
    widths[list(grid.widths)] = list(grid.widths.values())
    spills = np.zeros(len(grid), dtype=bool)
    named = (
        max(k for k, name in enumerate(header.names[: header.file_width]) if name) + 1
        if any(header.names[: header.file_width])
        else 0
    )
    for k in range(named, header.file_width):
        spills |= grid.columns[k].filled & (widths > expected)
    if (bad := keep & (spills | (widths <= last_needed))).any():
        row = int(np.argmax(bad))
        raise InputError(
            f"{grid.where(row)} has {counted(int(widths[row]), 'cell')}, and the header has "
            f"{expected}. Complete the row, or put quotes around a cell that holds "
            f"{grid.delimiter!r}."
        )
