"""Cutting grids into parts that each hold one table, and dating periods that are only numbered.

Tables that stand one below another, each under a header of its own, are blocks. Each is tagged with
its title, which later becomes a label column. Periods such as d_1 to d_400 are dated by
`first_period` and `freq`, over all the parts together.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rome.common.arrays import Ints
from rome.common.errors import InputError, option
from rome.reading.grid.cells import BLOCK, Column, Grid, folded, tidy
from rome.reading.table.date_formats import holds_date, is_period, unit_of
from rome.reading.table.dates import parse_times
from rome.reading.table.header import Header, find_header
from rome.reading.table.numbers import holds_number
from rome.settings.schema import Settings

_MOST_BLOCKS = 200  # more headers than this are those of printed pages, in one table
_PERIOD_SHARE = 0.6  # of a header's cells, which allows for a total
_TITLE_ROWS = 4  # above a block's header
_FEWEST_NUMBERED = 4  # fewer headings that count up may be anything, such as an address's lines
_SAMPLE_ROWS = 20  # a column has one kind of cell, so its first few tell which
_NUMBERED = re.compile(r"([^\W\d]{0,12}[ .-]?)([0-9]{1,5})(?:\.0)?")
_TIME_HEADING = re.compile(r"d|t|.*\b(?:day|week|wk|month|quarter|year|period|time|step|date)\b.*")
_LENGTHS = {"day": (1, "D"), "week": (7, "D"), "month": (1, "M"), "quarter": (3, "M")}


def split_grids(grids: Iterable[Grid], settings: Settings) -> list[Grid]:
    """Return a grid for each table in the grids, with dates for periods that had only numbers."""
    return _date_numbered_periods(
        [part for grid in grids for part in _split_blocks(grid)], settings
    )


def _split_blocks(grid: Grid) -> list[Grid]:
    """Cut a grid before each further table, and tag the parts with their titles."""
    if (header := find_header(grid)).row < 0:
        return [grid]
    periods = header.periods(None)
    periods = periods if len(periods) > 1 else []
    heads = [header.row, *_later_headers(header, periods)]
    if len(heads) == 1 or _is_one_table(grid, heads, periods):
        return [grid]
    tops = [0, *(_top(grid, head, above) for above, head in pairwise(heads))]
    titles = [_title(grid, top, head) for top, head in zip(tops, heads, strict=True)]
    if len(set(titles)) < len(titles):
        titles = [str(k + 1) for k in range(len(titles))]
    return [
        _block(header, np.arange(top, end), head, periods[0] if periods else 0, title)
        for top, end, head, title in zip(tops, [*tops[1:], len(grid)], heads, titles, strict=True)
    ]


def _later_headers(header: Header, periods: list[int]) -> list[int]:
    """List the rows that repeat the header, or have other periods in its columns of periods."""
    k = periods[0] if periods else next(k for k, name in enumerate(header.names) if name)
    column = header.grid.columns[k]
    likely = column.equals(column.text(header.row))
    if periods:
        years = column.matches(r"^(19|20)\d\d$")[column.codes]
        likely |= years | (column.matches(r"\d")[column.codes] & ~holds_number(column))
    rows = np.flatnonzero(likely[:-1])
    rows = rows[rows > header.row + 1]
    if len(rows) > _MOST_BLOCKS:
        return []
    return [row for row in rows.tolist() if _is_header(header, row, k if periods else None)]


def _is_header(header: Header, row: int, first_period: int | None) -> bool:
    cells = [*map(tidy, header.grid.row(row))]
    if cells[first_period:] == header.names[first_period:] or first_period is None:
        return cells[first_period:] == header.names[first_period:]
    filled = [*filter(None, cells[first_period:])]
    dated = [*filter(is_period, filled)]
    if numbers := [float(cell) for cell in dated if cell.replace(".", "", 1).isdecimal()]:
        # Amounts may look like years, but hardly like years in a row under the same heading.
        in_a_row = len(numbers) > 1 and set(np.abs(np.diff(numbers))) == {1}
        return in_a_row and cells[:first_period] == header.names[:first_period]
    return len(dated) > _PERIOD_SHARE * len(filled)


def _is_one_table(grid: Grid, heads: list[int], periods: list[int]) -> bool:
    """Tell whether the same header only recurs, over further rows of the same table."""
    if not periods:
        return all(_top(grid, head, above) == head for above, head in pairwise(heads))
    if len({tuple(grid.row(head)[periods[0] :]) for head in heads}) > 1:
        return False
    valued = np.flatnonzero(holds_number(grid.columns[periods[0]]))
    first, second = (
        {tuple(c.text(row) for c in grid.columns[: periods[0]]) for row in rows.tolist()}
        for rows in np.split(valued[~np.isin(valued, heads)], np.searchsorted(valued, heads))[1:3]
    )
    return 2 * len(first & second) < min(len(first), len(second))


def _top(grid: Grid, head: int, previous_head: int) -> int:
    """Return the first row of a block: above its header, it has only titles, blanks and periods."""
    top = head
    while top > max(previous_head + 2, head - _TITLE_ROWS):
        first, *rest = grid.row(top - 1)
        cells = [*filter(None, rest)]
        dated = [c for c in cells if unit_of(c) == "year" or (is_period(c) and not c.isdigit())]
        if len(cells) + bool(first) > 1 and (first or dated != cells):
            break
        top -= 1
    return top


def _title(grid: Grid, top: int, head: int) -> str:
    """Return the nearest lone cell above a header, or else the header's own first cell."""
    rows = ([*filter(None, grid.row(row))] for row in range(head - 1, top - 1, -1))
    return tidy(next((cells[0] for cells in rows if len(cells) == 1), grid.row(head)[0]))


def _block(header: Header, rows: Ints, head: int, label_columns: int, title: str) -> Grid:
    """Cut out a block. Its columns of labels take the first block's headings."""
    block = Header(header.grid.rows(rows), head - int(rows[0]), header.names)
    grid = block.renamed(dict(enumerate(header.names[:label_columns])))
    return replace(grid, tags={**grid.tags, BLOCK: title})


@dataclass(frozen=True, eq=False)
class _Numbering:
    """Where a table's periods are numbered: in these headings, or in this one column."""

    header: Header
    columns: list[int]
    in_headings: bool

    @property
    def texts(self) -> list[str]:
        if self.in_headings:
            return [self.header.names[k] for k in self.columns]
        return [*filter(_NUMBERED.fullmatch, self.header.body(self.columns[0]).distinct())]

    def dated(self, dates: dict[str, str]) -> Grid:
        """Return the grid with a date in place of each number."""
        header, k = self.header, self.columns[0]
        if self.in_headings:
            return header.renamed({k: dates[header.names[k]] for k in self.columns})
        columns = [*header.grid.columns]
        columns[k] = columns[k].rewritten(lambda text: dates.get(text, text))
        return replace(header.grid, columns=columns)


def _date_numbered_periods(grids: list[Grid], settings: Settings) -> list[Grid]:
    """Date the lowest number by `first_period`, and count on. Without that setting, ask for it."""
    found = [_numbering(find_header(grid), settings) for grid in grids]
    numberings = [numbering for numbering in found if numbering]
    numbers = {text: _number(text) for numbering in numberings for text in numbering.texts}
    if not numbers:
        if settings.first_period:
            raise InputError(
                f"{grids[0].name} has no periods that are only numbered. Remove `first_period`, "
                f"or name their column with {option('time')}."
            )
        return grids
    first, last = min(numbers, key=numbers.__getitem__), max(numbers, key=numbers.__getitem__)
    header = numberings[0].header
    place = f"{header.grid.where(header.row)}: the periods are only numbered, {first} to {last}"
    if settings.first_period is None:
        raise InputError(
            f"{place}. Give the date of the first in `first_period`, and their length in `freq`, "
            f"as in {option('first_period', '2024-01-01')} {option('freq', 'day')}."
        )
    if settings.append and numbers[first] > 1:
        raise InputError(f"{place}, so they cannot be appended. Give the whole history.")
    dates = _dates({text: n - numbers[first] for text, n in numbers.items()}, settings)
    note = f"Dated the numbered periods: {first} is {dates[first]}, and {last} is {dates[last]}."
    return [
        replace(numbering.dated(dates), notes=(*grid.notes, note)) if numbering else grid
        for grid, numbering in zip(grids, found, strict=True)
    ]


def _number(text: str) -> int:
    match = _NUMBERED.fullmatch(text)
    assert match
    return int(match[2])


def _dates(steps: dict[str, int], settings: Settings) -> dict[str, str]:
    """Return the date of each text, from its number of periods after the first."""
    plain = settings.model_copy(update={"date_format": None, "timezone": None})
    times = parse_times([str(settings.first_period)], plain, lambda _: option("first_period"))
    length, unit = _LENGTHS.get(str(settings.freq), (12, "M"))
    start = times.dates[0].astype(f"datetime64[{unit}]")
    return {text: str((start + length * n).astype("datetime64[D]")) for text, n in steps.items()}


def _numbering(header: Header, settings: Settings) -> _Numbering | None:
    named = [k for name in settings.time for k in header.find(name)]
    headings = [] if named else _counting_headings(header)
    if len(named) > 1 or (not headings and len(header.periods(settings.date_format)) > 1):
        return None
    others = named or [k for k in range(len(header.names)) if k not in headings]
    time_columns = named or [k for k in others if _TIME_HEADING.fullmatch(folded(header.names[k]))]
    numbered = [k for k in time_columns if _mostly_numbered(header.body(k)[:_SAMPLE_ROWS])]
    if not headings and not numbered:
        return None
    if not settings.first_period and (
        any(map(is_period, [*header.grid.tags.values(), *(header.names[k] for k in headings[:1])]))
        or any(_holds_dates(header, k, settings, k in time_columns or k == 0) for k in others)
    ):
        return None
    in_headings = bool(headings) and not numbered
    return _Numbering(header, headings if in_headings else numbered[:1], in_headings)


def _counting_headings(header: Header) -> list[int]:
    """List the most columns whose headings have one prefix, and numbers that count by one."""
    by_prefix: dict[str, list[int]] = {}
    for k, name in enumerate(header.names):
        if match := _NUMBERED.fullmatch(name):
            by_prefix.setdefault(match[1], []).append(k)
    columns = max(by_prefix.values(), key=len, default=[])
    if len(columns) < _FEWEST_NUMBERED:
        return []
    steps = np.diff(sorted(_number(header.names[k]) for k in columns))
    return columns if np.median(steps) == 1 else []


def _mostly_numbered(cells: Column) -> bool:
    """Tell whether most cells are numbers, all after one prefix."""
    texts = [] if cells.is_temporal else cells.distinct()
    matches = [*filter(None, map(_NUMBERED.fullmatch, texts))]
    return 2 * len(matches) > len(texts) and len({match[1] for match in matches}) == 1


def _holds_dates(header: Header, k: int, settings: Settings, even_numbers: bool) -> bool:
    """Tell whether a column has dates. An amount may look like one, so numbers need not count."""
    cells = header.body(k)[:_SAMPLE_ROWS].compact()
    dated = holds_date(cells, settings.date_format)
    return bool((dated & (even_numbers | ~holds_number(cells))).any())
