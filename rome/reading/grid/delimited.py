"""Reading delimited text into a grid, with Arrow's CSV reader. Every cell stays text.

Arrow needs to be told the delimiter and the number of columns, and skips rows of another width.
This module finds those two, since `csv.Sniffer` fails under a title and DuckDB's sniffer can take
decimal commas for delimiters. It puts the skipped rows back, so that titles and footnotes are seen
and each row keeps its line number. It also refuses an unclosed quote, which Arrow lets pass.
"""

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from rome.common import limits
from rome.common.errors import InputError
from rome.reading.grid.cells import Column, Grid
from rome.reading.grid.decoding import to_utf8

_DELIMITERS = "\t;|,"  # on a tie the earlier wins: a comma may be a decimal mark
_BLOCK = 2**23  # bytes that Arrow parses at once, which a line must fit in
# A spreadsheet that opens a file with another delimiter than its own saves each line as one cell.
_QUOTED_LINE = re.compile(rb'^"((?:[^"\r\n]|"")*+)"[,;]*(?=\r?$)', re.MULTILINE)
_SAMPLE_BYTES, _SAMPLE_ROWS = 2**20, 500  # the start of a file, which decides its delimiter
_MOST_SCORED_CELLS = 3  # in a row, so that a mark that is frequent inside cells does not win


def read_delimited(data: bytes, name: str, encoding: str | None, delimiter: str | None) -> Grid:
    """Parse CSV or the like into a grid, detecting the encoding and delimiter unless given."""
    data, notes = to_utf8(data, name, encoding)
    data, first_line = data.removesuffix(b"\x1a"), 1
    if hint := re.match(rb'"?sep=([ -~\t])"?[,;\t]*(\r\n?|\n)', data, re.IGNORECASE):
        data, delimiter, first_line = data[hint.end() :], delimiter or hint[1].decode(), 2
    if not re.search(rb"\S", data):
        raise InputError(f"{name} is empty. Give a table with a header and a row for each value.")
    _refuse_huge_line(data, name)
    if _has_quoted_lines(data[:_SAMPLE_BYTES]):
        data = _QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), data)
        notes.append("Took off the quotes that stood around whole lines.")
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    delimiter, width = _dialect(sample, delimiter)
    limits.refuse_past(limits.MAX_COLUMNS, width, f"Columns in {name}", "Give the table long form.")
    # Arrow takes a quote after a padding space as text.
    if re.search(re.escape(delimiter) + ' +"[^"]', sample):
        data = _without_padding(data, delimiter)

    ragged: dict[int, list[str]] = {}

    def keep_ragged(row: arrow_csv.InvalidRow) -> str:
        cells = csv.reader(io.StringIO(row.text[:100_000], newline=""), delimiter=delimiter)
        ragged[row.number - 1] = next(cells, [])
        return "skip"

    names = [str(k) for k in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=keep_ragged,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowInvalid as error:
        raise InputError(
            f"{name} cannot be read as delimited text ({error}). Look for a quote that is not "
            "closed."
        ) from error
    columns = [Column.of(column) for column in table.columns]
    limits.refuse_past(
        limits.MAX_CELLS,
        max(map(len, ragged.values()), default=0) * (table.num_rows + len(ragged)),
        f"Cells in {name}, at the width of its longest row",
        "Look for a row with too many delimiters.",
    )
    widths = {row: len(cells) for row, cells in ragged.items()}
    grid = Grid(
        name, _with_rows(columns, ragged), delimiter, widths, width, first_line, tuple(notes)
    )
    _refuse_swallowed_rows(grid)
    return grid


def _has_quoted_lines(sample: bytes) -> bool:
    """Tell whether most of the first lines are one quoted cell, with delimiters inside it."""
    lines = [*filter(None, sample.splitlines()[:_SAMPLE_ROWS])]
    cells = [match[1] for match in map(_QUOTED_LINE.match, lines) if match]
    return 2 * sum(bool(re.search(f"[{_DELIMITERS}]".encode(), c)) for c in cells) > len(lines)


def _refuse_huge_line(data: bytes, name: str) -> None:
    for start in range(0, len(data) - _BLOCK // 2, _BLOCK // 2):
        if all(data.find(end, start, start + _BLOCK // 2) < 0 for end in (b"\n", b"\r")):
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{name}, line {line} is longer than {_BLOCK // 2**21} MB. Remove it, or save the "
                "file with a line for each row."
            )


def _dialect(sample: str, delimiter: str | None) -> tuple[str, int]:
    """Return the delimiter under which the most rows have one width, and that width."""
    best, chosen = 0.0, (delimiter or ",", 1)
    for candidate in delimiter or _DELIMITERS:
        reader = csv.reader(
            io.StringIO(sample, newline=""), delimiter=candidate, skipinitialspace=True
        )
        widths: Counter[int] = Counter()
        try:
            widths.update(len(row) for row in islice(reader, _SAMPLE_ROWS) if len(row) > 1)
        except csv.Error:
            continue
        for width, count in widths.items():
            if (score := count * min(width, _MOST_SCORED_CELLS)) > best:
                best, chosen = score, (candidate, width)
    return chosen


def _without_padding(data: bytes, delimiter: str) -> bytes:
    quoted = rb'("(?:[^"]|"")*")'
    return re.sub(quoted + rb"|(?<=" + re.escape(delimiter.encode()) + rb') +(?=")', rb"\1", data)


def _with_rows(columns: list[Column], ragged: dict[int, list[str]]) -> list[Column]:
    """Put the rows of another width back in their places, padded with empty cells."""
    if not ragged:
        return columns
    regular = len(columns[0].codes)
    is_ragged = np.zeros(regular + len(ragged), dtype=bool)
    is_ragged[list(ragged)] = True
    source = np.where(is_ragged, regular + np.cumsum(is_ragged), np.cumsum(~is_ragged)) - 1
    empty = Column.repeat("", regular)
    merged = []
    for k in range(max(len(columns), *map(len, ragged.values()))):
        extra = Column.of([cells[k] if k < len(cells) else "" for cells in ragged.values()])
        merged.append(Column.stack([columns[k] if k < len(columns) else empty, extra])[source])
    return merged


def _refuse_swallowed_rows(grid: Grid) -> None:
    """Raise for a quote that is never closed, which takes the rows after it into one cell."""
    mark = re.escape(grid.delimiter or ",")
    whole_row = f"[^\n{mark}]*(?:{mark}[^\n{mark}]*){{{min(max(grid.width - 1, 1), 50)}}}"
    for column in grid.columns:
        swallowed = column.matches(f"\n{whole_row}|{mark}[^\n]*[0-9]\r?\n[^\n]*{mark}")
        if swallowed.any():
            raise InputError(
                f"{grid.where(column.first_row(swallowed))}: a quote opens a cell that runs on "
                "over the next rows. Close the quote, or remove it."
            )
