"""Finding a grid's header, and columns by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.errors import InputError, suggestion
from rome.reading.grid.cells import Column, Grid, folded, tidy
from rome.reading.table.date_formats import is_period


@dataclass(eq=False)
class Header:
    """A grid, with the row that heads its table and the names of its columns."""

    grid: Grid
    row: int  # -1 in a typed source
    names: list[str]

    def title(self, k: int) -> str:
        """Return the name of column `k`, or one such as column_1 if it has no heading."""
        return self.names[k] or f"column_{k + 1}"

    def body(self, k: int) -> Column:
        """Return the cells of column `k` below the header."""
        return self.grid.columns[k][self.row + 1 :]

    def renamed(self, names: Mapping[int, str]) -> Grid:
        """Return the grid with other headings over some columns."""
        grid, row = self.grid, np.arange(len(self.grid)) == self.row
        if grid.headings is not None:
            return replace(grid, headings=[names.get(k, n) for k, n in enumerate(self.names)])
        columns = [
            c.with_text(row, names[k]) if k in names else c for k, c in enumerate(grid.columns)
        ]
        return replace(grid, columns=columns)

    def find(self, name: str) -> list[int]:
        """List the columns called `name`: exactly, or else ignoring case and spacing."""
        places = range(len(self.names))
        exact = [k for k in places if self.names[k] == tidy(name)]
        return exact or [k for k in places if folded(self.title(k)) == folded(name)]

    def place(self, name: str, setting: str) -> int:
        """Return the index of the one column called `name`, which `setting` asks for, or raise."""
        places = self.find(name)
        if len(places) > 1:
            raise InputError(
                f"{self.grid.where(self.row)}: {len(places)} columns are named {name!r}. Rename or "
                "remove all but one."
            )
        if not places:
            named = [heading for heading in self.names if heading]
            hint = suggestion(name, named)
            if len(named) == 1 and self.grid.delimiter:
                hint = f"Its only column is {named[0][:60]!r}: set `delimiter`."
            raise InputError(
                f"{self.grid.name} has no column {name!r}, which `{setting}` names. {hint}"
            )
        return places[0]

    def periods(self, date_format: str | None) -> list[int]:
        """List the columns whose headings are periods."""
        return [k for k, name in enumerate(self.names) if is_period(name, date_format)]


def find_header(grid: Grid, keys: Sequence[str] = ()) -> Header:
    """Take as header the first well-filled row, preferring one that names every key."""
    if grid.headings is not None:
        return Header(grid, -1, [*map(tidy, grid.headings)])
    rows = grid.first_rows
    filled = np.array([sum(map(bool, row)) for row in rows])
    if not filled.any():
        raise InputError(f"{grid.name} is empty. Give a table with a header and rows.")
    usual = np.median(filled[filled > 1]) if filled.max() > 1 else 1
    headers = [Header(grid, k, [*row]) for k, row in enumerate(rows)]
    for header in headers if keys else ():
        named = all(any(header.names[k] for k in header.find(key)) for key in keys)
        if named and filled[header.row] > max(len(keys), usual / 2):
            return header
    first = int(np.argmax(filled >= max(min(usual, 3), usual - 1)))
    for header in headers[:first][::-1]:  # periods above label columns without headings
        if len(header.periods(None)) >= max(2, usual / 2, filled[header.row] - 2):
            return header
    # A row of units says the same of several columns, under a header that has an empty corner.
    repeats = len(set(filter(None, rows[first]))) < filled[first]
    cornered = first and not rows[first - 1][0] and all(rows[first - 1][1 : filled[first]])
    return headers[
        first - 1 if repeats and cornered and not headers[first].periods(None) else first
    ]
