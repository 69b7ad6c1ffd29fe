"""A source's cells, before anything is known of their meaning."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rome.common.arrays import Bools, Floats, Ints

Codes = NDArray[np.signedinteger]  # as narrow as int8, so they are widened for any arithmetic

SHEET, BLOCK, MEASURE = "sheet", "block", "measure"  # the tags that a grid may have

_SEARCHED_ROWS = 60  # only titles and notes stand above a header, so it is near the top
_PADDING = " \t\r\n\u00a0\u2009\u202f\u3000\u200b\ufeff"


@dataclass(frozen=True, eq=False)
class Column:
    """A column of cells, held as codes into its distinct entries so that each is parsed once.

    The entries are texts without padding, or a typed source's numbers or dates, with null for an
    empty cell. Those are printed only where they serve as labels, or in a message.
    """

    codes: Codes
    entries: pa.Array
    numbers: Floats | None = None  # for each entry, its value where the source typed it as a number

    @classmethod
    def of(cls, cells: Any) -> "Column":
        """Build a column from a list or an Arrow array of strings. A null is an empty cell."""
        if isinstance(cells, list):
            cells = pa.array(cells, pa.large_string())
        if not pa.types.is_dictionary(cells.type):
            cells = cells.cast(pa.large_string()).fill_null("").dictionary_encode()
        if isinstance(cells, pa.ChunkedArray):
            cells = cells.combine_chunks()
        texts = pc.utf8_trim(cells.dictionary, _PADDING).cast(pa.large_string())
        return cls(np.asarray(cells.indices, dtype=np.int32), texts)

    @classmethod
    def repeat(cls, text: str, count: int) -> "Column":
        """Build a column of `count` cells that all hold `text`."""
        return cls(np.zeros(count, dtype=np.int32), pa.array([text], pa.large_string()))

    @classmethod
    def stack(cls, columns: Sequence["Column"]) -> "Column":
        """Join columns end to end. A text that several have is then listed more than once."""
        if len(columns) == 1:
            return columns[0]
        offsets = np.cumsum([0] + [len(c.entries) for c in columns[:-1]], dtype=np.int32)
        alike = len({column.entries.type for column in columns}) == 1
        numbered = any(column.numbers is not None for column in columns)
        return cls(
            np.concatenate([c.codes + offset for c, offset in zip(columns, offsets, strict=True)]),
            pa.concat_arrays([column.entries if alike else column.texts for column in columns]),
            np.concatenate([column.typed for column in columns]) if numbered else None,
        )

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_large_string(self.entries.type))

    @property
    def is_temporal(self) -> bool:
        return bool(pa.types.is_temporal(self.entries.type))

    @cached_property
    def texts(self) -> pa.Array:
        """The entries as text."""
        return self.entries if self.is_text else self.entries.cast(pa.large_string()).fill_null("")

    @property
    def typed(self) -> Floats:
        """The number that the source stored for each entry, or NaN where it stored none."""
        return np.full(len(self.entries), np.nan) if self.numbers is None else self.numbers

    def __getitem__(self, rows: Ints | Codes | Bools | slice) -> "Column":
        """Take some cells. A run of rows shares their codes, which spares a large file a copy."""
        if isinstance(rows, np.ndarray) and rows.dtype != bool and _is_a_run(rows):
            rows = slice(rows[0], rows[-1] + 1)
        return replace(self, codes=self.codes[rows])

    def text(self, row: int) -> str:
        """Return the text of the cell in `row`."""
        return self.entries[int(self.codes[row])].cast(pa.large_string()).as_py() or ""

    def tolist(self) -> list[str]:
        """List the text of each cell."""
        return Column(self.codes, self.entries.take(self.codes)).texts.to_pylist()

    @cached_property
    def filled(self) -> Bools:
        given = pc.not_equal(self.entries, "") if self.is_text else self.entries.is_valid()
        given = np.asarray(given, dtype=bool)
        return np.ones(len(self.codes), dtype=bool) if given.all() else given[self.codes]

    def matches(self, pattern: str) -> Bools:
        """Return, for each distinct text (not each cell), whether the pattern is in it."""
        return np.asarray(pc.match_substring_regex(self.texts, pattern), dtype=bool)

    def equals(self, text: str) -> Bools:
        """Return, for each cell, whether it holds this text."""
        return np.asarray(pc.equal(self.texts, text), dtype=bool)[self.codes]

    def distinct(self) -> list[str]:
        """List the texts that the cells hold, each once."""
        return self.compact().texts.unique().to_pylist()

    def satisfies(self, test: Callable[[str], object]) -> Bools:
        """Return, for each cell, whether its text passes `test`."""
        column = self.compact()
        passed = [bool(test(text)) for text in column.texts.to_pylist()]
        return np.array(passed, dtype=bool)[column.codes]

    def rewritten(self, rewrite: Callable[[str], str]) -> "Column":
        """Return the column with `rewrite` applied to each text."""
        texts = [*map(rewrite, self.texts.to_pylist())]
        return Column(self.codes, pa.array(texts, pa.large_string()))

    def with_text(self, cells: Bools, text: str) -> "Column":
        """Return a copy in which the marked `cells` hold `text`."""
        both = Column.stack([self, Column.repeat(text, 1)])
        return both[np.where(cells, len(cells), np.arange(len(cells)))]

    def compact(self) -> "Column":
        """Return the column without the texts that no cell has."""
        used = np.zeros(len(self.entries), dtype=bool)
        used[self.codes] = True
        if used.all():
            return self
        numbers = None if self.numbers is None else self.numbers[used]
        codes = (np.cumsum(used, dtype=np.int32) - 1)[self.codes]
        return Column(codes, self.entries.filter(used), numbers)

    def narrowed(self) -> "Column":
        """Return the column with codes of the smallest type that holds them."""
        return replace(self, codes=self.codes.astype(np.min_scalar_type(-len(self.entries) - 1)))

    def merged(self) -> "Column":
        """Return the column with each text listed once, which stacking does not ensure."""
        texts = self.entries.dictionary_encode(null_encoding="encode")
        codes = np.asarray(texts.indices, dtype=np.int32)
        numbers = None
        if self.numbers is not None:
            numbers = np.full(len(texts.dictionary), np.nan)
            np.fmax.at(numbers, codes, self.numbers)
        return Column(codes[self.codes], texts.dictionary, numbers)

    def first_row(self, which: Bools) -> int:
        """Return the row of the first cell whose text `which` marks."""
        return int(np.argmax(which[self.codes]))


def _is_a_run(rows: NDArray[Any]) -> bool:
    spans_them = rows.size > 1 and rows[0] >= 0 and rows[-1] - rows[0] == rows.size - 1
    return bool(spans_them and np.all(rows[1:] > rows[:-1]))


@dataclass(frozen=True, eq=False)
class Grid:
    """Every row of a file, a sheet or a frame, titles and footnotes included."""

    name: str
    columns: list[Column]
    delimiter: str | None = None
    widths: dict[int, int] = field(default_factory=dict)  # rows with fewer cells than the others
    width: int = 0  # the number of cells in those others, where the file is delimited text
    first_line: int = 1
    notes: tuple[str, ...] = ()
    source: "tuple[Grid, Ints] | None" = None  # the grid before reshaping, and each row's row there
    # Of a workbook: finds the rows of a column in which a number is shown as a percentage.
    percent_rows: Callable[[int], list[int]] | None = None
    tags: Mapping[str, str] = field(default_factory=dict)  # which part of its source this is
    session_zone: bool = False  # its timestamps' offsets are a database's, and not the data's
    headings: list[str] | None = None  # of a typed source, whose header is not among its rows

    def __len__(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    def row(self, row: int) -> list[str]:
        """Return the texts of a row's cells."""
        return [column.text(row) for column in self.columns]

    @cached_property
    def first_rows(self) -> list[list[str]]:
        """The tidied texts of the rows in which a header is looked for."""
        tops = (column[:_SEARCHED_ROWS].tolist() for column in self.columns)
        return [[*map(tidy, row)] for row in zip(*tops, strict=True)]

    def rows(self, rows: Ints) -> "Grid":
        """Return a grid of only these rows, which still knows their places in the source."""
        place = {row: k for k, row in enumerate(rows.tolist())} if self.widths else {}
        widths = {place[row]: width for row, width in self.widths.items() if row in place}
        columns = [column[rows] for column in self.columns]
        return replace(self, columns=columns, widths=widths, source=(self, rows), percent_rows=None)

    def as_shown(self, k: int) -> Column:
        """Return column `k`, with 10% and the number 10 where a workbook shows 0.1 as that."""
        column = self.columns[k]
        numbers = column.typed[column.codes]
        rows = self.percent_rows(k) if self.percent_rows else []
        if not (rows := [row for row in rows if row < len(self) and not np.isnan(numbers[row])]):
            return column
        shown = [f"{100 * numbers[row]:.15g}" for row in rows]
        texts = pa.array([f"{text}%" for text in shown], pa.large_string())
        percents = Column(np.arange(len(rows), dtype=np.int32), texts, np.array(shown, dtype=float))
        order = np.arange(len(self))
        order[rows] = len(self) + np.arange(len(rows))
        return Column.stack([column, percents])[order]

    def line(self, row: int) -> int:
        """Return the line on which a row starts. A quoted cell of a text file may span several."""
        return row + self.first_line + int(np.searchsorted(self._line_breaks, row))

    @cached_property
    def _line_breaks(self) -> Ints:
        """The row of each line break inside a cell, in order."""
        rows = [np.empty(0, dtype=np.int64)]
        for column in self.columns if self.delimiter else ():
            if (breaks := np.asarray(pc.count_substring(column.texts, "\n"))).any():
                rows.append(np.repeat(np.arange(len(self)), breaks[column.codes]))
        return np.sort(np.concatenate(rows))

    def where(self, row: int) -> str:
        """Name a row's place in the source for a message, as in "sales.csv, line 18"."""
        if self.source:
            return self.source[0].where(int(self.source[1][row]) if row >= 0 else row)
        if row < 0 or (line := self.line(row)) < 0:  # a typed source's header has no number
            return self.name
        return f"{self.name}, {'line' if self.delimiter else 'row'} {line}"


def tidy(text: str) -> str:
    """Return a label in one Unicode form, with one kind of space and of line break."""
    plain = text.replace("\r\n", "\n").replace("\u00a0", " ").strip(_PADDING)
    return unicodedata.normalize("NFC", plain)


def folded(name: str) -> str:
    """Normalise a column's name for comparison, ignoring case, spacing and underscores."""
    return " ".join(tidy(name).casefold().replace("_", " ").split())
