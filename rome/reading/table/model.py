"""The model of a table: header rows, label columns and a block of values; and its unpivot.

Each header row labels the columns of the block, and each label column its rows. Either may hold
time, a key or a measure. The unpivot gives a record for each cell of the block, with the labels of
its row and of its column. A long table is the case without a block: its rows are the records.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import InputError, option
from rome.reading.grid.cells import Column
from rome.reading.table.date_formats import FISCAL, month_of, readings, unit_of
from rome.reading.table.header import Header
from rome.reading.table.numbers import any_numbers
from rome.reading.table.totals import is_total
from rome.settings.layout import HeaderRow, Layout
from rome.settings.schema import Settings

Role = Literal["time", "value", "key", "part"]  # a part is a sheet, a block or a measure

YEAR: HeaderRow = "year"
PERIOD: HeaderRow = "period"
SERIES: HeaderRow = "series"
VALUE, TOTAL = "value", "Total"


@dataclass(eq=False, kw_only=True)
class Table(Header):
    """A table in a grid. `row` is its lowest header row, and `names` head its `columns`."""

    settings: Settings
    columns: list[Column]  # the grid's, and then the label columns that were derived from them
    top: int  # the first header row
    dropped: Bools  # the rows that only head or sum others
    values: list[int] = field(default_factory=list)  # the columns of the block
    totals: list[int] = field(default_factory=list)  # those of them that total others over time
    across: list[tuple[HeaderRow, list[str]]] = field(default_factory=list)  # a text for each
    time: int | None = None  # the label column of the dates or the years of the block's rows
    hidden: set[int] = field(default_factory=set)  # columns that others take the place of
    made: dict[str, Role] = field(default_factory=dict)  # the columns that the file does not have
    paths: list[list[str]] = field(default_factory=list)  # keys that are nested, from the top
    signs: Column | None = None  # of a financial report: each row's part in its net
    found: dict[str, Any] = field(default_factory=dict)  # the layout's fields, but for `across`
    notes: list[str] = field(default_factory=list)

    @property
    def layout(self) -> Layout:
        return Layout(across=tuple(role for role, _ in self.across), **self.found)

    @property
    def width(self) -> int:
        """The number of columns in the file."""
        return len(self.grid.columns)

    @property
    def is_body(self) -> Bools:
        """For each row, whether it is below the header."""
        return np.arange(len(self.grid)) > self.row

    def body(self, k: int) -> Column:
        """Return the cells of column `k` below the header."""
        return self.columns[k][self.row + 1 :]

    def add(self, name: str, column: Column, role: Role = "key") -> None:
        """Append a label column."""
        self.names.append(name)
        self.columns.append(column)
        self.made[name] = role

    def cells(self, columns: Sequence[int], rows: Ints | slice) -> Column:
        """Return the cells of some rows, one column after another."""
        return Column.stack([self.columns[k][rows] for k in columns])

    def numbers(self, columns: Sequence[int], rows: Ints) -> Floats:
        """Return the numbers in some cells, as rows x columns, with NaN for any other cell."""
        cells, settings = self.cells(columns, rows), self.settings
        return any_numbers(cells, settings.decimal, settings.unknown).reshape(len(columns), -1).T

    def unpivot(self, rows: Ints) -> tuple[Ints, dict[str, tuple[Role, Column]]]:
        """Return each record's row, and the columns that the block and its header rows make."""
        down = np.tile(rows, len(self.values))
        along = np.repeat(np.arange(len(self.values)), len(rows))
        made: dict[str, tuple[Role, Column]] = {}
        roles = [role for role, _ in self.across]
        for k, (role, texts) in enumerate(self.across):
            name = f"{role}_{roles[: k + 1].count(role)}" if role in roles[k + 1 :] else role
            kind: Role = "time" if role in (YEAR, PERIOD) else "key" if role == SERIES else "part"
            made[name] = kind, Column.of(texts)[along]
        if YEAR in made or self.found.get("year"):
            years = made.pop(YEAR)[1] if self.time is None else self.columns[self.time][down]
            made[PERIOD] = "time", self._with_years(years, made[PERIOD][1])
        return down, made | {VALUE: ("value", self.cells(self.values, rows))}

    def where(self, rows: Ints, record: int) -> str:
        """Name the place of a record, given the `rows` that were unpivoted."""
        column, row = divmod(record, len(rows))
        heading = " ".join(texts[column] for _, texts in self.across)
        return self.grid.where(int(rows[row])) + f", column {heading!r}" * bool(heading)

    def _with_years(self, years: Column, parts: Column) -> Column:
        """Join each month or quarter to its year. Months that pass December are a fiscal year's."""
        pairs, codes = distinct_pairs(years.merged(), parts)
        months: dict[str, list[int]] = {}
        for k in np.argsort(np.unique(codes, return_index=True)[1]).tolist():
            months.setdefault(pairs[k][0], []).extend(filter(None, [month_of(pairs[k][1])]))
        return Column.of([self._period(*pair, months[pair[0]]) for pair in pairs])[codes]

    def _period(self, year: str, part: str, months: list[int]) -> str:
        year = year.removesuffix(".0")
        if part == TOTAL:
            return f"{TOTAL} {year}" if is_total(f"{TOTAL} {year}") else TOTAL
        if unit_of(year) != "year":
            return year
        fiscal = FISCAL in readings(year)
        wraps = months[0] > months[-1] and len(set(months)) > 2 and months[1] != months[0] - 1
        if not (fiscal or wraps) or (unit_of(f"2001 {part}") != "month" or part[-1].isdigit()):
            return f"{year} {part}"
        if (start := self.settings.year_start) is None:
            raise InputError(
                f"{self.grid.where(self.row)}: the months of {year!r} are those of a fiscal year. "
                "Give the month in which that starts, such as 7 for July, in "
                f"{option('year_start')}."
            )
        return f"{'FY' * (not fiscal)}{year} P{((month_of(part) or 0) - start) % 12 + 1}"


def distinct_pairs(left: Column, right: Column) -> tuple[list[tuple[str, str]], Ints]:
    """List the pairs of texts that two columns hold side by side, and give each row's code."""
    width = len(right.entries)
    pairs, codes = np.unique(left.codes.astype(np.int64) * width + right.codes, return_inverse=True)
    texts = left.texts.take(pairs // width).to_pylist(), right.texts.take(pairs % width).to_pylist()
    return [*zip(*texts, strict=True)], codes
