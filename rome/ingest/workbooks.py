"""An Excel sheet to a grid."""

import io
import zipfile
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from rome.common import limits
from rome.common.errors import InputError, listing, suggestion
from rome.ingest.grid import Column, Grid


def read_workbook(data: bytes, name: str, sheet: str | None) -> Grid:
    """The named sheet, or else the only one that holds a table of numbers."""
    try:
        if data.startswith(b"PK"):
            size = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
            limits.refuse_past(limits.MAX_BYTES, size, f"Bytes in {name}, unpacked", "Use Parquet.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(
                f"{name} has no sheet {sheet!r}. {suggestion(sheet, book.sheet_names)}"
            )
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = {title: _cells(book, title) for title in ([sheet] if sheet else visible)}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). If it is an archive, unpack it; if "
            "it has a password, save a copy without."
        ) from error
    tables = [title for title, rows in sheets.items() if sheet or _holds_table(rows)]
    if not tables:
        raise InputError(f"{name} has no sheet with a table of numbers. Check the file.")
    if len(tables) > 1:
        raise InputError(
            f"{name} has {len(tables)} sheets with tables ({listing(tables)}), and one table is "
            f'read from a workbook. Choose it with sheet = "{tables[0]}", or stack them in one.'
        )
    notes = (f"Read the sheet {tables[0]!r}, and no other.",) * (len(book.sheet_names) > 1)
    return Grid(
        name, [_column(cells) for cells in zip(*sheets[tables[0]], strict=True)], notes=notes
    )


def _cells(book: CalamineWorkbook, title: str) -> list[list[Any]]:
    """The sheet's rows. A cell merged down a column stands in each of its rows."""
    sheet = book.get_sheet_by_name(title)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and not isinstance(rows[top][left], float):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _holds_table(rows: list[list[Any]]) -> bool:
    filled = [row for row in rows[:200] if sum(cell != "" for cell in row) > 1]
    with_digits = [row for row in filled if sum(any(map(str.isdigit, str(c))) for c in row) > 1]
    return len(filled) > 1 and bool(with_digits)


def _column(cells: tuple[Any, ...]) -> Column:
    distinct: dict[tuple[str, bool], int] = {}
    codes = [distinct.setdefault(_text(cell), len(distinct)) for cell in cells]
    texts = Column.of(pa.array([text for text, _ in distinct], pa.string()))
    numbers = np.array([float(text) if typed else np.nan for text, typed in distinct])
    return Column(np.array(codes, dtype=np.int32), texts.texts.take(texts.codes), numbers)


def _text(cell: Any) -> tuple[str, bool]:
    """A cell as text, and whether it was a number."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return repr(cell).removesuffix(".0"), True
    return cell.isoformat() if isinstance(cell, date) else str(cell), False
