"""Numbers and users' text, for people to read."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

Rows = Iterable[Sequence[Any]]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+]?[0-9.]+([eE][-+]?\d+)?")


def amount(value: float) -> str:
    """Format a number to about three significant digits, or its full whole part. NaN is empty."""
    if value != value:
        return ""
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e15 else f"{value + 0.0:.3g}"


def change(percent: float) -> str:
    """Format a percentage with its sign and one decimal, as in "+1.5%". NaN is empty."""
    return "" if percent != percent else f"{round(percent, 1) + 0.0:+,.1f}%"


def duration(seconds: float) -> str:
    """Format a length of time roughly, in seconds, minutes or hours."""
    if seconds < 90:
        return f"{round(seconds, -1):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:,.0f} hours"


def printable(text: str) -> str:
    """Spell out the control characters in a text, so that a terminal does not obey them."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def inert(text: str) -> str:
    """Put an apostrophe before a CSV cell's text if a spreadsheet would run it as a formula."""
    is_formula = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula and len(text) > 1 else text


def aligned(names: Sequence[str], rows: Rows) -> str:
    """Lay out a table in columns padded with spaces: text to the left, numbers to the right."""
    body = [[_cell_text(value) for value in row] for row in rows]
    lines = [[_cell_text(name) for name in names], *body]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    numeric = [all(not row[k].strip("+-.,%e0123456789") for row in body) for k in range(len(names))]
    lines.insert(1, ["-" * width for width in widths])

    def padded(cell: str, k: int) -> str:
        space = " " * (widths[k] - _width(cell))
        return space + cell if numeric[k] else cell + space

    return "\n".join("  ".join(map(padded, line, range(len(line)))).rstrip() for line in lines)


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if 1 <= abs(value) < 1e15 else f"{value:.4g}"
    return "" if value is None else printable(str(value)).replace("\n", "\\n").replace("\t", "\\t")


def _width(text: str) -> int:
    """Count the terminal columns that a text takes: two for a wide letter, none for an accent."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c)
    )
