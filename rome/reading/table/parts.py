"""Cutting grids into parts, each of which holds one table with a header of one row.

`split_grids` takes three steps:

1. A header of two rows, in which each period has a column for each of several measures, gives a
   part for each measure.
2. Tables that stand one below another, each under a header of its own, give a part each: a block.
3. Periods that are only numbered, such as d_1 to d_400, are dated by `first_period` and `freq`.

A part is tagged with its measure or its block's title, which later becomes a column.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from rome.common.arrays import Ints
from rome.common.errors import InputError, option
from rome.reading.grid.cells import BLOCK, MEASURE, Column, Grid, folded, tidy
from rome.reading.shapes.years import is_year, month_of
from rome.reading.table.date_formats import is_period
from rome.reading.table.dates import parse_times
from rome.reading.table.header import Header, find_header
from rome.reading.table.numbers import holds_number
from rome.settings.schema import Settings

_SEARCHED_ROWS = 12  # for a header of two rows, above which there are only titles
_NUMBERED = re.compile(r"([^\W\d]{0,12}[ .-]?)([0-9]{1,5})(?:\.0)?")
_TIME_HEADING = re.compile(r"d|t|.*\b(?:day|week|wk|month|quarter|year|period|time|step|date)\b.*")
_LENGTHS = {"day": (1, "D"), "week": (7, "D"), "month": (1, "M"), "quarter": (3, "M")}


@dataclass(frozen=True)
class _BlockThresholds:
    """When a row is the header of another table."""

    # More headers than this are those of printed pages, in one table.
    max_blocks: int = 200
    # A header has periods in this share of its cells, which allows for a total.
    period_share: float = 0.6
    # A block's titles are within this many rows above its header.
    title_rows: int = 4


@dataclass(frozen=True)
class _NumberingThresholds:
    """When numbers are taken for periods."""

    # Fewer headings that count up may be anything, such as the lines of an address.
    min_headings: int = 4
    # A column has one kind of cell, so its first few tell which.
    sample_rows: int = 20


_BLOCKS = _BlockThresholds()
_NUMBERING = _NumberingThresholds()


def split_grids(grids: Iterable[Grid], settings: Settings) -> list[Grid]:
    """Return a grid for each table in the grids, with dates for periods that had only numbers."""
    parts = [
        part
        for grid in grids
        for measure in _split_measures(grid)
        for part in _split_blocks(measure)
    ]
    return _date_numbered_periods(parts, settings)


def _split_measures(grid: Grid) -> list[Grid]:
    """Return a grid for each measure, whether the measures are below the periods or above them."""
    rows = grid.first_rows[:_SEARCHED_ROWS]
    for row, cells in enumerate(rows):
        dated = [k for k, cell in enumerate(cells) if cell and is_period(cell)]
        if len(dated) < 2:
            continue
        for other in (row + 1, row - 1):
            if 0 <= other < len(rows) and _are_measures(cells[dated[0] :], rows[other][dated[0] :]):
                return _by_measure(grid, row, other, dated[0])
        break
    return [grid]


def _are_measures(periods: list[str], measures: list[str]) -> bool:
    """Tell whether periods and measures both recur, and together name each column."""
    names = set(filter(None, measures))
    if not measures[0] or not all(re.search(r"[^\W\d]|[%$€£]", name) for name in names):
        return False
    pairs = [pair for pair in _pairs(periods, measures).values() if is_period(pair[0])]
    if not len(pairs) == len(set(pairs)) > max(len({pair[k] for pair in pairs}) for k in (0, 1)):
        return False
    return not any(month_of(name) or is_period(name) or name[-1].isdigit() for name in names)


def _by_measure(grid: Grid, row: int, other: int, first: int) -> list[Grid]:
    periods, measures = grid.first_rows[row], grid.first_rows[other]
    pairs = {first + k: pair for k, pair in _pairs(periods[first:], measures[first:]).items()}
    counts = Counter(measure for period, measure in pairs.values() if is_period(period))
    body = grid.rows(np.r_[row, max(row, other) + 1 : len(grid)])
    is_header = np.arange(len(body)) == 0
    parts = []
    for name in (name for name, count in counts.items() if count > 1):
        headings = {k: periods[k] or measures[k] for k in range(first)}
        headings |= {k: period for k, (period, measure) in pairs.items() if measure == name}
        # The columns of no measure stay in each part, to be reported as unused.
        others = [
            k for k in range(first, len(periods)) if k not in pairs or counts[pairs[k][1]] < 2
        ]
        headings |= {k: measures[k] for k in others}
        columns = [body.columns[k].with_text(is_header, text) for k, text in headings.items()]
        tags = {**grid.tags, MEASURE: name}
        parts.append(replace(body, columns=columns, widths={}, width=len(columns), tags=tags))
    return parts or [grid]


def _pairs(periods: list[str], measures: list[str]) -> dict[int, tuple[str, str]]:
    """Return the period and the measure of each column that has a heading in either row."""
    both = zip(_filled_right(periods), _filled_right(measures), strict=True)
    return {k: pair for k, pair in enumerate(both) if periods[k] or measures[k]}


def _filled_right(cells: list[str]) -> list[str]:
    """Repeat each heading to its right, in the empty cells that it was merged with."""
    sources = np.maximum.accumulate([k * bool(cell) for k, cell in enumerate(cells)])
    return [cells[k] for k in sources]


def _split_blocks(grid: Grid) -> list[Grid]:
    """Cut a grid before each further table, and tag the parts with their titles."""
    header = find_header(grid)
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
    if len(rows) > _BLOCKS.max_blocks:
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
    return len(dated) > _BLOCKS.period_share * len(filled)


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
    """Return the first row of a block: above its header, it has only titles, blanks and years."""
    top = head
    while top > max(previous_head + 2, head - _BLOCKS.title_rows):
        first, *rest = grid.row(top - 1)
        cells = [*filter(None, rest)]
        if len(cells) + bool(first) > 1 and (first or not all(map(is_year, cells))):
            break
        top -= 1
    return top


def _title(grid: Grid, top: int, head: int) -> str:
    """Return the nearest lone cell above a header, or else the header's own first cell."""
    rows = ([*filter(None, grid.row(row))] for row in range(head - 1, top - 1, -1))
    return tidy(next((cells[0] for cells in rows if len(cells) == 1), grid.row(head)[0]))


def _block(header: Header, rows: Ints, head: int, label_columns: int, title: str) -> Grid:
    """Cut out a block. Its columns of labels take the first block's headings."""
    block = header.grid.rows(rows)
    columns = [
        column.with_text(rows == head, header.names[k]) if k < label_columns else column
        for k, column in enumerate(block.columns)
    ]
    return replace(block, columns=columns, tags={**block.tags, BLOCK: title})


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
        texts = self.header.body(self.columns[0]).compact().texts.to_pylist()
        return [*filter(_NUMBERED.fullmatch, texts)]

    def dated(self, dates: dict[str, str]) -> Grid:
        """Return the grid with a date in place of each number."""
        grid = self.header.grid
        columns, is_header = list(grid.columns), np.arange(len(grid)) == self.header.row
        for k in self.columns:
            if self.in_headings:
                columns[k] = columns[k].with_text(is_header, dates[self.header.names[k]])
            else:
                texts = [dates.get(text, text) for text in columns[k].texts.to_pylist()]
                columns[k] = Column(columns[k].codes, pa.array(texts, pa.large_string()))
        return replace(grid, columns=columns)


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
    numbered = [
        k for k in time_columns if _mostly_numbered(header.body(k)[: _NUMBERING.sample_rows])
    ]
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
    if len(columns) < _NUMBERING.min_headings:
        return []
    steps = np.diff(sorted(_number(header.names[k]) for k in columns))
    return columns if np.median(steps) == 1 else []


def _mostly_numbered(cells: Column) -> bool:
    """Tell whether most cells are numbers, all after one prefix."""
    matches = [*filter(None, map(_NUMBERED.fullmatch, cells.distinct()))]
    return 2 * len(matches) > len(cells.distinct()) and len({match[1] for match in matches}) == 1


def _holds_dates(header: Header, k: int, settings: Settings, even_numbers: bool) -> bool:
    """Tell whether a column has dates. An amount may look like one, so numbers need not count."""
    cells = header.body(k)[: _NUMBERING.sample_rows].compact()
    dated = cells.satisfies(lambda text: is_period(text, settings.date_format))
    return bool((dated & (even_numbers | ~holds_number(cells))).any())
