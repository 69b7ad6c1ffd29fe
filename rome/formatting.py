"""Numbers and users' text, for people to read."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+]?[0-9.]+([eE][-+]?\d+)?")


def amount(value: float) -> str:
    """About three significant digits, and all the digits of a whole part."""
    if value != value:
        return ""
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e15 else f"{value + 0.0:.3g}"


def change(percent: float) -> str:
    return "" if percent != percent else f"{round(percent, 1) + 0.0:+,.1f}%"


def printable(text: str) -> str:
    """With control characters spelled out, so that a terminal does not obey them."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def inert(text: str) -> str:
    """For CSV: with an apostrophe before text that a spreadsheet would run as a formula."""
    runs = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if runs and len(text) > 1 else text
