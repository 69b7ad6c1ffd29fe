"""Writing the commands' text and tables to stdout or to a file."""

import csv
import json
import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from rome.common.errors import InputError, cannot_write
from rome.common.formatting import Rows, inert, printable


def say(text: str = "") -> None:
    """Print users' text so that no terminal obeys it, and no encoding refuses it."""
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding))


@contextmanager
def opened(path: Path | None) -> Iterator[TextIO]:
    """Open a file for UTF-8 output; or stdout, if `path` is None or `-`."""
    if path is None or str(path) == "-":
        sys.stdout.flush()
        file = os.fdopen(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False)
    else:
        try:
            file = path.open("w", encoding="utf-8", newline="")
        except OSError as error:
            raise InputError(cannot_write(path, error, "Name another.")) from error
    with file:
        yield file


def refuse_overwriting(output: Path | None, *inputs: object) -> None:
    """Raise InputError if `output` is the same file as any of the inputs."""
    files = [path for path in inputs if isinstance(path, Path) and path.exists()]
    if output and output.exists() and any(map(output.samefile, files)):
        raise InputError(f"{output} is an input, and would be lost. Name another file to write.")


def write_csv(file: TextIO, names: Sequence[str], rows: Rows, *, for_spreadsheet: bool) -> None:
    """Write rows as CSV. With `for_spreadsheet`, text that would run as a formula is escaped."""
    text = inert if for_spreadsheet else str
    if file.isatty():
        text = printable
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(text, names))
    writer.writerows(
        [text(value) if isinstance(value, str) else value for value in row] for row in rows
    )


def write_json(file: TextIO, names: Sequence[str], rows: Rows) -> None:
    """Write rows as a JSON array of objects, one to a line."""
    file.write("[")
    for k, row in enumerate(rows):
        record = json.dumps(dict(zip(names, map(_plain, row), strict=True)), default=str)
        file.write(f",\n{record}" if k else f"\n{record}")
    file.write("\n]\n")


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value
