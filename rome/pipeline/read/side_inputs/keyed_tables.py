"""Small tables whose rows choose series by their keys, where an empty key means all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rome.pipeline.read.grid.cells import Grid, folded, tidy
from rome.pipeline.read.grid.sources import read_grids
from rome.pipeline.read.table.header import Header, find_header
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class KeyedTable:
    """One file or frame of events or lifecycles, still as text."""

    header: Header
    key_columns: dict[int, int]  # by the position of a key in the hierarchy

    @property
    def grid(self) -> Grid:
        return self.header.grid

    @cached_property
    def rows(self) -> list[int]:
        """The rows of the grid that are below the header, and not blank."""
        rows = np.flatnonzero(np.any([column.filled for column in self.grid.columns], axis=0))
        return [row for row in rows.tolist() if row > self.header.row]

    def column(self, names: Sequence[str]) -> int | None:
        """Find the first of these names that heads a column which is no key."""
        taken = self.key_columns.values()
        headings = [None if k in taken else folded(n) for k, n in enumerate(self.header.names)]
        return next((headings.index(folded(n)) for n in names if folded(n) in headings), None)

    def other_columns(self, *used: int | None) -> dict[int, str]:
        """Return the headings of the columns that are neither keys nor `used`, by position."""
        taken = {*used, *self.key_columns.values()}
        return {k: name for k, name in enumerate(self.header.names) if k not in taken}

    def texts(self, column: int | None) -> list[str]:
        """Return a column's text in each of the rows. An absent column is empty in all."""
        if column is None:
            return [""] * len(self.rows)
        return [tidy(self.grid.columns[column].text(row)) for row in self.rows]

    def labels(self) -> list[dict[int, str]]:
        """Return the labels that each row gives, by the position of their key."""
        cells = {k: self.texts(column) for k, column in self.key_columns.items()}
        return [
            {k: texts[i] for k, texts in cells.items() if texts[i]} for i in range(len(self.rows))
        ]


def read_keyed_tables(
    source: Any, settings: Settings, keys: Sequence[str], setting: str
) -> Iterator[KeyedTable]:
    """Yield the table in each file, or in the frame, that `setting` names."""
    written = settings.model_copy(update={"sheet": None, "table": None, "delimiter": None})
    for grid in read_grids(source, written):
        header = find_header(grid)
        columns = {k: header.place(key, setting) for k, key in enumerate(keys) if header.find(key)}
        yield KeyedTable(header, columns)
