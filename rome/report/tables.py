"""Tables as plain text: names above a rule, text to the left and numbers to the right.

A table is as wide as its cells, whatever the terminal's width, so that no cell is cut or wrapped.
"""

import sys
from collections.abc import Sequence
from io import StringIO
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from rome.common.formatting import Rows, printable

# Rich's tables take some 45 microseconds a cell, so a longer one is only padded to Rich's widths.
_MOST_RICH_CELLS = 5_000
_GAP = 2  # spaces between columns
# The breaks that `printable` leaves. Each would split a row, or shift its columns.
_BREAKS = str.maketrans({"\n": r"\n", "\t": r"\t", "\u2028": r"\u2028", "\u2029": r"\u2029"})


def text_table(names: Sequence[str], rows: Rows) -> str:
    """Lay out rows in columns. Their text is never read as markup, nor obeyed by a terminal."""
    head = [_cell_text(name) for name in names]
    body = [[_cell_text(value) for value in row] for row in rows]
    numeric = [all(not row[k].strip("+-.,%e0123456789") for row in body) for k in range(len(head))]
    lay_out = _by_rich if len(body) * len(head) <= _MOST_RICH_CELLS else _by_padding
    return "\n".join(line.rstrip() for line in lay_out(head, body, numeric))


def _by_rich(head: list[str], body: list[list[str]], numeric: list[bool]) -> list[str]:
    table = Table(box=None, padding=(0, _GAP, 0, 0), pad_edge=False)
    for name, is_numeric in zip(head, numeric, strict=True):
        table.add_column(Text(name), justify="right" if is_numeric else "left", no_wrap=True)
    table.add_row(*(Rule(characters="-") for _ in head))
    for row in body:
        table.add_row(*map(Text, row))
    text = StringIO()
    Console(file=text, width=sys.maxsize, force_terminal=False, force_jupyter=False).print(table)
    return text.getvalue().splitlines()


def _by_padding(head: list[str], body: list[list[str]], numeric: list[bool]) -> list[str]:
    columns = []
    for cells, is_numeric in zip(zip(head, *body, strict=True), numeric, strict=True):
        lengths = [len(cell) if cell.isascii() else cell_len(cell) for cell in cells]
        width, pad = max(lengths), str.rjust if is_numeric else str.ljust
        name, *rest = (pad(c, width - n + len(c)) for c, n in zip(cells, lengths, strict=True))
        columns.append([name, "-" * width, *rest])
    return [(" " * _GAP).join(row) for row in zip(*columns, strict=True)]


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if 1 <= abs(value) < 1e15 else f"{value:.4g}"
    text = "" if value is None else str(value)
    return text if text.isprintable() else printable(text).translate(_BREAKS)
