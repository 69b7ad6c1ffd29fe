"""Reading the sheets of an Excel workbook into grids."""

import io
import re
import zipfile
from collections import Counter
from datetime import date
from fnmatch import fnmatchcase
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from rome.common import limits
from rome.common.errors import InputError, listing, option, suggestion
from rome.reading.advice import Question
from rome.reading.grid.cells import SHEET, Column, Grid
from rome.reading.grid.sheet_xml import faulty_cells, percent_rows, refuse_stray_cell, sheet_xml

_CONTENTS = re.compile(
    r"index|(?:table of )?contents?|toc|cover|notes?|read ?me|about|info|metadata|inhalt",
    re.IGNORECASE,
)
_NEARBY_CELLS = 100  # a formula without a value may belong to the table this far beyond its values
_MERGED_SHARE = 0.8  # of a column, past which a merged number is a label, such as a year
_SEARCHED_ROWS = 200  # a table is looked for only near the top of a sheet
_MOST_ANSWERS = 3  # of several sheets with tables, this many of the largest are proposed


def read_workbook(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    """Read the named sheet, those that match it as a pattern, or the only one with a table."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive:
            size = sum(item.file_size for item in archive.infolist())
            limits.refuse_past(limits.MAX_BYTES, size, f"Bytes in {name}, unpacked", "Use Parquet.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            title: _cells(book, title, name, sheet_xml(archive, title) if archive else b"")
            for title in _titles(book, name, sheet)
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). If it is an archive, unpack it; if "
            "it has a password, save a copy without."
        ) from error
    tables = [title for title, rows in sheets.items() if title == sheet or _holds_table(rows)]
    # A sheet that is named after its period needs no column of dates.
    tables = tables or [t for t in sheets if re.search(r"\d\d", t) and _holds_table(sheets[t], 1)]
    tables = [title for title in tables if not _CONTENTS.fullmatch(title)] or tables
    if not tables:
        raise InputError(f"{name} has no sheet with a table of numbers. Check the file.")
    if len(tables) > 1 and not sheet:
        raise _several_tables(name, {title: sheets[title] for title in tables})
    stacked = bool(sheet) and sheet not in book.sheet_names
    others = [repr(title) for title in book.sheet_names if title not in tables]
    note = f"Read the sheet{'s' * (len(tables) > 1)} {listing(map(repr, tables))}"
    return [
        Grid(
            f"{name}, sheet {title!r}" if stacked else name,
            [_column(cells) for cells in zip(*sheets[title], strict=True)],
            notes=(f"{note}, and not {listing(others)}." if others else f"{note}.",)
            * (len(book.sheet_names) > 1),
            percent_rows=partial(percent_rows, archive, title) if archive else None,
            tags={SHEET: title.strip()} if stacked else {},
        )
        for title in tables
    ]


def _titles(book: CalamineWorkbook, name: str, sheet: str | None) -> list[str]:
    """List the sheet called `sheet`, or else the visible ones that match it."""
    if sheet and sheet in book.sheet_names:
        return [sheet]
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    matching = [title for title in visible if fnmatchcase(title, sheet or "*")]
    if sheet and not matching:
        raise InputError(f"{name} has no sheet {sheet!r}. {suggestion(sheet, book.sheet_names)}")
    return matching


def _several_tables(name: str, sheets: dict[str, list[list[Any]]]) -> Question:
    """Ask which sheets are meant. One of several years is no answer, and is not proposed."""
    years = {tuple(re.findall(r"(?:19|20)\d\d", title)) for title in sheets}
    by_year = len(years) == len(sheets) and all(years)
    largest = sorted(sheets, key=lambda title: -sum(map(_is_number, chain(*sheets[title]))))
    return Question(
        f"{name} has {len(sheets)} sheets with tables ({listing(sheets)}). Name one in "
        f"{option('sheet')}, or a pattern for those to stack.",
        {"sheet": "*"},
        *({"sheet": title} for title in largest[: 0 if by_year else _MOST_ANSWERS]),
    )


def find_sheet(path: Path, name: str) -> str | None:
    """Return the title of the sheet called `name`, in upper or lower case, or None.

    A damaged workbook gives None too: it is refused when it is read.
    """
    try:
        with path.open("rb") as file:
            titles = CalamineWorkbook.from_filelike(file).sheet_names
    except (CalamineError, OSError):
        return None
    return next((title for title in titles if title.strip().casefold() == name), None)


def _cells(book: CalamineWorkbook, title: str, name: str, xml: bytes) -> list[list[Any]]:
    """Return a sheet's rows. A label that is merged down a column stands in each of its rows."""
    refuse_stray_cell(xml, f"{name}, sheet {title!r}")
    sheet = book.get_sheet_by_name(title)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    width = len(rows[0]) if rows else 0
    merged = [
        (top, left, bottom)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
        if top < len(rows) and left < width
    ]
    spanned: Counter[int] = Counter()
    for top, left, bottom in merged:
        spanned[left] += bottom - top + 1
    first = min((top for top, _, bottom in merged if bottom > top), default=0)
    for top, left, bottom in merged:
        is_label = left < width - 1 and spanned[left] > _MERGED_SHARE * (len(rows) - first)
        if is_label or not _is_number(rows[top][left]):
            for below in rows[top + 1 : bottom + 1]:
                below[left] = rows[top][left]
    for row, column, text in faulty_cells(xml):
        if row < len(rows) + _NEARBY_CELLS and column < width + _NEARBY_CELLS:
            rows += [[""] * len(rows[0] if rows else ()) for _ in range(row + 1 - len(rows))]
            for short_row in rows if column >= len(rows[0]) else ():
                short_row += [""] * (column + 1 - len(short_row))
            rows[row][column], width = text, len(rows[0])
    return rows


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _holds_table(rows: list[list[Any]], figures: int = 2) -> bool:
    filled = [row for row in rows[:_SEARCHED_ROWS] if sum(cell != "" for cell in row) > 1]
    with_digits = [
        row for row in filled if sum(any(map(str.isdigit, str(c))) for c in row) >= figures
    ]
    return len(filled) > 1 and bool(with_digits)


def _column(cells: tuple[Any, ...]) -> Column:
    distinct: dict[tuple[str, bool], int] = {}
    codes = [distinct.setdefault(_text(cell), len(distinct)) for cell in cells]
    texts = Column.of(pa.array([text for text, _ in distinct], pa.string()))
    numbers = np.array([float(text) if typed else np.nan for text, typed in distinct])
    return Column(np.array(codes, dtype=np.int32), texts.texts.take(texts.codes), numbers)


def _text(cell: Any) -> tuple[str, bool]:
    """Return a cell as text, and whether it was a number."""
    if _is_number(cell):
        return repr(cell).removesuffix(".0"), True
    return cell.isoformat() if isinstance(cell, date) else str(cell), False
