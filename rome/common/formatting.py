"""Numbers and users' text, for people to read."""

import re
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
