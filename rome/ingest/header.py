"""Finding a grid's header, and columns by name."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.errors import InputError, suggestion
from rome.ingest.grid import Grid, folded, tidy
from rome.ingest.spellings import is_period

_SEARCHED_ROWS = 60


@dataclass(frozen=True, eq=False)
class Header:
    grid: Grid
    row: int
    names: list[str]

    def find(self, name: str) -> list[int]:
        exact = [k for k, own in enumerate(self.names) if own == tidy(name)]
        return exact or [k for k, own in enumerate(self.names) if folded(own) == folded(name)]

    def place(self, name: str, setting: str) -> int:
        places = self.find(name)
        if len(places) > 1:
            raise InputError(
                f"{self.grid.where(self.row)}: {len(places)} columns are named {name!r}. Rename or "
                "remove all but one."
            )
        if not places:
            named = [own for own in self.names if own]
            hint = suggestion(name, named)
            if len(named) == 1 and self.grid.delimiter:
                hint = f"Its only column is {named[0][:60]!r}: set `delimiter`."
            raise InputError(
                f"{self.grid.name} has no column {name!r}, which `{setting}` names. {hint}"
            )
        return places[0]

    def periods(self, date_format: str | None) -> list[int]:
        return [k for k, name in enumerate(self.names) if is_period(name, date_format)]


def find_header(grid: Grid, keys: Sequence[str] = ()) -> Header:
    """The first well-filled row that names every key, or else the first well-filled row."""
    rows = [[tidy(cell) for cell in grid.row(k)] for k in range(min(len(grid), _SEARCHED_ROWS))]
    filled = np.array([sum(map(bool, row)) for row in rows])
    if not filled.any():
        raise InputError(f"{grid.name} is empty. Give a table with a header and rows.")
    usual = np.median(filled[filled > 1]) if filled.max() > 1 else 1
    headers = [Header(grid, k, row) for k, row in enumerate(rows)]
    for header in headers if keys else ():
        if filled[header.row] > max(len(keys), usual / 2) and all(map(header.find, keys)):
            return header
    return headers[int(np.argmax(filled >= max(min(usual, 3), usual - 1)))]
