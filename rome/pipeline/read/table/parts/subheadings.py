"""A header of two rows, in which each period has a column for each of several measures."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from rome.pipeline.read.grid.cells import MEASURE, Grid
from rome.pipeline.read.table.date_formats import is_period
from rome.pipeline.read.table.shapes.years import month_of

_SEARCHED_ROWS = 12  # only titles stand above such a header


def split_subheadings(grid: Grid) -> list[Grid]:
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


def _carried(cells: list[str]) -> list[str]:
    """Carry each heading to the right, over the empty cells that it was merged with."""
    sources = np.maximum.accumulate([k * bool(cell) for k, cell in enumerate(cells)])
    return [cells[k] for k in sources]


def _pairs(periods: list[str], measures: list[str]) -> dict[int, tuple[str, str]]:
    """Return the period and the measure of each column that has a heading in either row."""
    both = zip(_carried(periods), _carried(measures), strict=True)
    return {k: pair for k, pair in enumerate(both) if periods[k] or measures[k]}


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
