"""What calamine does not tell of an xlsx sheet: its extent, faulty cells and percentages.

calamine gives an error or an uncalculated formula as an empty cell, has no number formats, and
allocates the whole rectangle before it tells its size. So the sheet's XML is searched for these,
which is several times faster than the two passes that openpyxl needs for values and formulas.
"""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from rome.common.errors import InputError
from rome.reading.grid.faulty_cells import ERROR, UNCALCULATED

_CELL = re.compile(
    rb'<(?:\w+:)?c\b(?=[^>]*\br="([A-Z]{1,3})(\d{1,7})")([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL
)
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)\b[^>/]*>([^<]+)")
_PERCENT_FORMATS = ("9", "10")  # the numbers of those that are built in
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format, where a % scales nothing
_MOST_CELLS = 10_000_000  # up to a sheet's furthest value, which are all held in memory
_MOST_CELLS_A_VALUE = 10  # a larger rectangle that is this dense is a table, not a stray cell


def sheet_xml(archive: ZipFile, title: str) -> bytes:
    """Return the XML of a sheet, or no bytes for another kind of workbook, such as xlsb."""
    try:
        book, links = (
            ElementTree.fromstring(archive.read(path))
            for path in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        sheet = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == title)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(entry.get("Target", "") for entry in links if entry.get("Id") == link)
        return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (KeyError, StopIteration, ElementTree.ParseError):
        return b""


def refuse_stray_cell(xml: bytes, place: str) -> None:
    """Raise for a value so far out that the rectangle up to it would take too much memory."""
    letters = set(re.findall(rb' r="([A-Z]{2,3})\d', xml))
    rows = re.findall(rb' r="(\d{1,7})"', xml)
    if max(map(_number, letters), default=26) * max(map(int, rows), default=0) <= _MOST_CELLS:
        return
    cells = [(_number(c[1]), int(c[2]), c[1]) for c in _CELL.finditer(xml) if _VALUE.search(c[4])]
    if not cells:
        return
    widest, lowest = max(cells), max(cells, key=lambda cell: cell[1])
    if (area := widest[0] * lowest[1]) > max(_MOST_CELLS, _MOST_CELLS_A_VALUE * len(cells)):
        far = " and ".join(dict.fromkeys(f"{c[2].decode()}{c[1]}" for c in (widest, lowest)))
        raise InputError(
            f"{place} has {len(cells):,} values, but reaches to {far}, which makes {area:,} cells. "
            "Delete what has strayed so far from the table."
        )


def faulty_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Yield the row and column (from 0) and marked text of each error or uncalculated formula."""
    if not re.search(rb't="e"|<(?:\w+:)?f[ >/]', xml):
        return
    for cell in _CELL.finditer(xml):
        letters, row, attributes, content = cell.groups()
        address, value = (letters + row).decode(), _VALUE.search(content)
        if b't="e"' in attributes:
            error = value[1].decode(errors="replace") if value else "#N/A"
            yield int(row) - 1, _number(letters) - 1, f"{ERROR}{address} {error}"
        elif not value and b't="str"' not in attributes and re.search(rb"<(?:\w+:)?f\b", content):
            yield int(row) - 1, _number(letters) - 1, f"{UNCALCULATED}{address}"


def percent_rows(archive: ZipFile, title: str, column: int) -> list[int]:
    """List the rows of a column (both from 0) whose cells are formatted as percentages."""
    try:
        styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    except (KeyError, ElementTree.ParseError):
        return []
    codes = dict.fromkeys(_PERCENT_FORMATS, "%") | {
        entry.get("numFmtId", ""): _LITERAL.sub("", entry.get("formatCode", ""))
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    as_percent = {
        b' s="%d"' % k
        for k, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if "%" in codes.get(style.get("numFmtId", ""), "")
    }
    return [
        int(cell[2]) - 1
        for cell in _CELL.finditer(sheet_xml(archive, title))
        if _number(cell[1]) == column + 1 and any(style in cell[3] for style in as_percent)
    ]


def _number(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))
