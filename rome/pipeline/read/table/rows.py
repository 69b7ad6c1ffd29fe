"""Telling rows of data from blanks, notes and repeated headers."""

import numpy as np

from rome.common.arrays import Bools, Ints
from rome.common.errors import InputError, counted
from rome.pipeline.read.grid.cells import Column
from rome.pipeline.read.table.header import Header
from rome.pipeline.read.table.numbers import holds_number, is_unknown

_NOTE = (
    r"(?i)^((sources?|notes?|fontes?|notas?|fuente|quelle|generated|exported|printed|copyright)"
    r"\b.*[ :]|[*©†]|# |\(\d+\) ?\pL|\[\d+\])"
)


def opens_note(column: Column) -> Bools:
    """Return, for each cell, whether it starts as footnotes do."""
    return column.matches(_NOTE)[column.codes]


def data_rows(
    header: Header, sure: Bools, values: list[int], last_needed: int
) -> tuple[Ints, list[str]]:
    """Return the rows of data, and notes on those that were skipped.

    The rows that are `sure` to be data are kept, with any others that are not plainly something
    else. Typing an unclear row then fails with its place, and nothing is lost in silence.
    """
    grid = header.grid
    keep = sure.copy()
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
    unknown = np.all([is_unknown(cells[k])[cells[k].codes] for k in values], axis=0)
    numeric = np.any([holds_number(cells[k]) for k in values], axis=0)
    trailing = others > np.flatnonzero(keep).max(initial=len(keep))
    footer = trailing & ((np.cumsum(trailing & blank) > 0) | np.isin(others, list(grid.widths)))
    figures = np.any([column.matches("^[0-9]")[column.codes] for column in cells], axis=0)
    digits = np.any([cells[k].matches(r"\pN")[cells[k].codes] for k in values], axis=0)
    units = (others == header.row + 1) & ~figures & ~(numeric & digits)
    skip = noted | np.all(heading, axis=0) | unknown | units | (footer & ~numeric)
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
    named = max(k for k, name in enumerate(header.names[: header.file_width]) if name) + 1
    for k in range(named, header.file_width):
        spills |= grid.columns[k].filled & (widths > expected)
    if (bad := keep & (spills | (widths <= last_needed))).any():
        row = int(np.argmax(bad))
        raise InputError(
            f"{grid.where(row)} has {counted(int(widths[row]), 'cell')}, and the header has "
            f"{expected}. Complete the row, or put quotes around a cell that holds "
            f"{grid.delimiter!r}."
        )
