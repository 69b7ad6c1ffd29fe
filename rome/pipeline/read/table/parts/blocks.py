"""Tables that stand one below another, each under a header of its own."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rome.common.arrays import Ints
from rome.pipeline.read.grid.cells import BLOCK, Grid, tidy
from rome.pipeline.read.table.date_formats import is_period
from rome.pipeline.read.table.header import Header, find_header
from rome.pipeline.read.table.numbers import holds_number
from rome.pipeline.read.table.shapes.years import is_year


@dataclass(frozen=True)
class _BlockThresholds:
    """When a row is the header of another table."""

    # More headers than this are those of printed pages, in one table.
    max_blocks: int = 200
    # A header has periods in this share of its cells, which allows for a total.
    period_share: float = 0.6
    # A block's titles are within this many rows above its header.
    title_rows: int = 4


_BLOCKS = _BlockThresholds()


def split_blocks(grid: Grid) -> list[Grid]:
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
