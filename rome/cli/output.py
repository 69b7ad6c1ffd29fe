"""Tables on stdout or in a file."""

import csv
import json
import math
import os
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from rome.errors import InputError
from rome.formatting import inert, printable

Rows = Iterable[Sequence[Any]]


def say(text: str = "") -> None:
    """Print users' text so that no terminal obeys it, and no encoding refuses it."""
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding))


@contextmanager
def opened(path: Path | None) -> Iterator[TextIO]:
    """UTF-8 output to a file; to stdout for None or `-`."""
    if path is None or str(path) == "-":
        sys.stdout.flush()
        file = os.fdopen(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False)
    else:
        try:
            file = path.open("w", encoding="utf-8", newline="")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Name another.") from error
    with file:
        yield file


def refuse_overwriting(output: Path | None, *inputs: Path | None) -> None:
    if output and output.exists() and any(p and p.exists() and output.samefile(p) for p in inputs):
        raise InputError(f"{output} is an input, and would be lost. Name another file to write.")


def aligned(names: Sequence[str], rows: Rows) -> str:
    """Columns padded with spaces: text to the left, and numbers to the right."""
    body = [[_shown(value) for value in row] for row in rows]
    lines = [[_shown(name) for name in names], *body]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    numeric = [all(not row[k].strip("+-.,%e0123456789") for row in body) for k in range(len(names))]
    lines.insert(1, ["-" * width for width in widths])

    def padded(cell: str, k: int) -> str:
        space = " " * (widths[k] - _width(cell))
        return space + cell if numeric[k] else cell + space

    return "\n".join("  ".join(map(padded, line, range(len(line)))).rstrip() for line in lines)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if 1 <= abs(value) < 1e15 else f"{value:.4g}"
    return "" if value is None else printable(str(value)).replace("\n", "\\n").replace("\t", "\\t")


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c)
    )


def write_csv(file: TextIO, names: Sequence[str], rows: Rows, *, for_spreadsheet: bool) -> None:
    text = inert if for_spreadsheet else str
    if file.isatty():
        text = printable
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(text, names))
    writer.writerows(
        [text(value) if isinstance(value, str) else value for value in row] for row in rows
    )


def write_json(file: TextIO, names: Sequence[str], rows: Rows) -> None:
    """An array of objects, one to a line."""
    file.write("[")
    for k, row in enumerate(rows):
        record = json.dumps(dict(zip(names, map(_plain, row), strict=True)), default=str)
        file.write(f"{',' * bool(k)}\n{record}")
    file.write("\n]\n")


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value
