"""Telling a table's rows of data from blanks, notes and repeated headers."""

import numpy as np

from rome.common.arrays import Bools, Ints
from rome.common.errors import InputError, counted
from rome.reading.grid.cells import Column
from rome.reading.table.date_formats import is_period
from rome.reading.table.model import Table
from rome.reading.table.numbers import count_numbers, holds_number, is_unknown

_NOTE = (
    r"(?i)^((sources?|notes?|fontes?|notas?|fuente|quelle|generated|exported|printed|copyright)"
    r"\b.*[ :]|[*©†]|# |\(\d+\) ?\pL|\[\d+\])"
)


def valued_rows(table: Table, values: list[int]) -> Bools:
    """Mark the rows that have numbers in these columns, and are neither header nor footnote."""
    numbers = count_numbers([table.columns[k] for k in values])
    numbers[_repeats_header(table, values, slice(None))] = 0
    first = next((k for k in range(table.width) if k not in table.values), 0)
    # "Notes payable" opens like a footnote, but has a value for most periods.
    return numbers > _opens_note(table.columns[first]) * len(values) / 2


def data_rows(table: Table, sure: Bools, values: list[int], last_needed: int) -> Ints:
    """Return the rows of data, and note those that were skipped.

    The rows that are `sure` to be data are kept, with any others that are not plainly something
    else. Typing an unclear row then fails with its place, and nothing is lost in silence.
    """
    grid, candidates = table.grid, table.is_body & ~table.dropped
    strays = _strays(table, sure, values)
    keep = sure & ~strays & candidates
    others = np.flatnonzero(candidates & ~keep)
    cells = [column[others].compact() for column in table.columns[: table.width]]
    filled = np.array([column.filled for column in cells])
    blank, leading = ~filled.any(axis=0), filled & (np.cumsum(filled, axis=0) == 1)
    noted = np.any(leading & [_opens_note(column) for column in cells], axis=0)
    of_values, shape = table.cells(values, others).compact(), (len(values), len(others))
    unknown = is_unknown(of_values)[of_values.codes].reshape(shape).all(axis=0)
    numeric = holds_number(of_values).reshape(shape).any(axis=0)
    trailing = others > (len(keep) - 1 - np.argmax(keep[::-1]) if keep.any() else len(keep))
    footer = trailing & ((np.cumsum(trailing & blank) > 0) | np.isin(others, list(grid.widths)))
    figures = np.any([column.matches("^[0-9]")[column.codes] for column in cells], axis=0)
    digits = of_values.matches(r"\pN")[of_values.codes].reshape(shape).any(axis=0)
    units = (others < (np.argmax(keep) if keep.any() else 0)) & ~figures & ~(numeric & digits)
    skip = noted | unknown | units | (footer & ~numeric) | strays[others]
    skip |= _repeats_header(table, values, others)
    keep[others[~skip]] = True
    if not keep.any():
        raise InputError(f"{grid.name} has a header but no rows of data. Check the export.")
    if grid.widths:
        _refuse_ragged(table, keep, last_needed)

    if table.top > 0:
        table.notes.append(f"Skipped {counted(table.top, 'row')} above the header.")
    if blank.any():
        table.notes.append(f"Skipped {counted(int(blank.sum()), 'blank row')}.")
    if (text := others[skip & ~blank]).size:
        table.notes.append(
            f"Skipped {counted(len(text), 'row')} of notes or without values, the first at "
            f"{grid.where(int(text[0]))}."
        )
    return np.flatnonzero(keep)


def value_cells(table: Table, rows: Ints, values: list[int]) -> list[tuple[str | None, Column]]:
    """Gather these columns' cells for the ledger: all, and then those left out, by reason."""
    left = table.is_body
    left[rows] = False
    above = table.cells(values, slice(max(table.top, 0)))
    above = above[~above.satisfies(is_period)]  # the years of a title are no values
    sums = "subtotals and nets" if table.signs else "headings and subtotals"
    return [
        (None, above),
        (None, table.cells(values, slice(table.row + 1, None))),
        ("above the header", above),
        (sums, table.cells(values, np.flatnonzero(left & table.dropped))),
        ("in notes and stray cells", table.cells(values, np.flatnonzero(left & ~table.dropped))),
    ]


def _opens_note(column: Column) -> Bools:
    return column.matches(_NOTE)[column.codes] if column.is_text else column.filled & False


def _repeats_header(table: Table, values: list[int], rows: Ints | slice) -> Bools:
    """Mark those of the `rows` that repeat a header row in these columns, as printed pages do."""
    codes = [table.columns[k].codes for k in values]
    same = np.zeros(len(codes[0][rows]), dtype=bool)
    for row in range(max(table.top, 0), table.row + 1):
        same |= np.all([column[rows] == column[row] for column in codes], axis=0)
    return same


def _strays(table: Table, sure: Bools, values: list[int]) -> Bools:
    """Mark the rows under the table that have no label or date, and are no row of values."""
    labelled = np.zeros(len(sure), dtype=bool)
    for k in set(range(table.width)) - set(values):
        labelled |= table.columns[k].filled
    strays = ~np.logical_or.accumulate((labelled & sure)[::-1])[::-1] & ~labelled & table.is_body
    rows = np.flatnonzero(strays & sure)
    strays[rows] = 2 * np.sum([table.columns[k][rows].filled for k in values], axis=0) < len(values)
    return strays


def _refuse_ragged(table: Table, keep: Bools, last_needed: int) -> None:
    """Raise for a row with too few or too many cells: its values are under the wrong headings."""
    grid = table.grid
    expected = grid.widths.get(table.row, grid.width)
    widths = np.full(len(grid), grid.width, dtype=np.int32)
    widths[list(grid.widths)] = list(grid.widths.values())
    named = max((k + 1 for k in range(table.width) if table.names[k]), default=0)
    bad = widths <= last_needed
    for k in range(named, table.width):
        bad |= grid.columns[k].filled & (widths > expected)
    if (bad := bad & keep).any():
        row = int(np.argmax(bad))
        raise InputError(
            f"{grid.where(row)} has {counted(int(widths[row]), 'cell')}, and the header has "
            f"{expected}. Complete the row, or put quotes around a cell that holds "
            f"{grid.delimiter!r}."
        )
