"""Undoing Excel's pivots: labels that are written once, and levels that share a column."""

from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import InputError, counted, listing
from rome.hierarchy.nodes import group_by
from rome.reading.grid.cells import Column
from rome.reading.shapes.years import month_of
from rome.reading.table.header import Header
from rome.reading.table.numbers import count_numbers, parse_numbers
from rome.reading.table.totals import agrees, is_total, rounding_step, subtotal_of
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _OutlineThresholds:
    """When the rows under one column of labels are taken for a tree of parents and children."""

    # Each level above the leaves becomes a key, so a deeper tree is not accepted.
    max_levels: int = 8
    # A few sums may match by chance. Each distinct value other than zero counts one, in a parent of
    # several children.
    min_evidence: int = 6
    # What such a parent counts where the parents' rows have no values to compare.
    blank_parent_evidence: int = 4


_OUTLINE = _OutlineThresholds()


def label_columns(header: Header, settings: Settings) -> tuple[list[int], list[int]]:
    """List the label columns, left of the periods, and the period columns.

    In a long table, all but the last column count as labels.
    """
    periods = header.periods(settings.date_format)
    periods = periods or [k for k, name in enumerate(header.names) if name and month_of(name)]
    named = [k for k, name in enumerate(header.names[: header.file_width]) if name]
    end = periods[0] if periods else max(named, default=0)
    return [k for k in range(end) if header.grid.columns[k].filled[header.row + 1 :].any()], periods


def period_values(
    header: Header, rows: Ints, periods: list[int], settings: Settings
) -> Floats | None:
    """Parse these rows' values, as rows x periods. None leaves a fault to the table's reading."""
    grid = header.grid
    cells = Column.stack([grid.columns[k][rows] for k in periods])
    try:
        numbers = parse_numbers(cells, settings.decimal, grid.delimiter, str, settings.unknown)
    except InputError:
        return None
    return numbers.values.reshape(len(periods), -1).T


def fill_labels(header: Header, settings: Settings) -> Header:
    """Carry each label down to the next one, for a pivot in tabular or outline form."""
    if not any(header.names):
        return header
    labels, periods = label_columns(header, settings)
    columns = list(header.grid.columns)
    if all(columns[k].filled[header.row + 1 :].all() for k in labels):
        return header
    filled: list[str] = []
    body = np.arange(len(header.grid)) > header.row
    given = np.array([columns[k].filled & body for k in labels])
    block = np.zeros(len(body), dtype=np.int64)  # numbers the runs of the columns to the left
    for depth, k in enumerate(labels[:-1]):
        empty = ~given[depth] & given[depth + 1 :].any(axis=0)
        if not empty.any() and len(np.unique(columns[k].codes[given[depth]])) == 1:
            continue
        source = np.maximum.accumulate(np.where(given[depth], np.arange(len(body)), 0))
        if not _is_written_once(columns[k], given[depth], empty, source, block, bool(filled)):
            break
        columns[k] = columns[k][np.where(empty, source, np.arange(len(body)))]
        # In outline form, a label has a row to itself above its rows, with their sum or nothing.
        heads = given[depth] & ~given[depth + 1 :].any(axis=0) & np.r_[empty[1:], False]
        for inner in labels[depth + 1 :] if periods and heads.any() else ():
            columns[inner] = columns[inner].with_text(heads, "Total")
        block = source
        filled.append(header.title(k))
    if not filled:
        return header
    note = (
        f"Carried the labels of {listing(map(repr, filled))} down into the empty cells below them."
    )
    return replace(header, grid=replace(header.grid, columns=columns)).noting(note)


def _is_written_once(
    column: Column, given: Bools, empty: Bools, source: Ints, block: Ints, in_a_pivot: bool
) -> bool:
    """Tell whether a column's empty cells stand for the label above them.

    An empty cell may also be a label that is not known, in a file that repeats the others.
    """
    if not empty.any():
        return in_a_pivot
    if (source[empty] <= np.maximum(block[empty] - 1, 0)).any():
        return False  # no label above it
    texts = np.unique(column.texts.to_pylist(), return_inverse=True)[1][column.codes]
    rows = np.flatnonzero(given & ~column.satisfies(is_total))
    if not rows.size or group_by([block[rows], texts[rows]], len(rows)).max() + 1 < len(rows):
        return False
    names = set(column[rows].compact().texts.to_pylist())
    subtotals = any(subtotal_of(name) in names for name in names)
    # Unknown labels are often sorted last, so empty cells below the last label alone say little.
    return in_a_pivot or subtotals or len(rows) == 1 or bool((source[empty] < rows[-1]).any())


def split_outline(header: Header, settings: Settings) -> Header:
    """Give each level a column, for a pivot in compact form.

    That form has one column of labels, with each parent above its children. A parent's row has
    their sum, or no values. It is left out, and its label goes in the new column.
    """
    if len(header.periods(settings.date_format)) < 2:
        return header
    labels, periods = label_columns(header, settings)
    if len(labels) != 1:
        return header
    grid, column = header.grid, header.grid.columns[labels[0]]
    valued = count_numbers([grid.columns[k] for k in periods]) > 0
    body = (np.arange(len(grid)) > header.row) & (np.cumsum(valued[::-1])[::-1] > 0)
    names = set(column[body].compact().texts.to_pylist())
    closing = column.satisfies(lambda text: subtotal_of(text) in names) & body
    rows = np.flatnonzero(body & column.filled & ~column.satisfies(is_total) & ~closing)
    values = period_values(header, rows, periods, settings) if len(rows) > 2 else None
    if values is None or (heights := _heights(values)) is None:
        return header

    dropped = closing.copy()
    dropped[rows[heights > 0]] = True
    more = {}
    for depth, height in enumerate(range(heights[0], 0, -1), start=1):
        above = np.zeros(len(grid), dtype=np.int64)
        above[rows] = np.maximum.accumulate(np.where(heights == height, rows, 0))
        total = body & column.satisfies(is_total)
        parents = column[above].with_text(above == 0, "").with_text(total, "Total")
        more[f"{header.title(labels[0])}_{depth}"] = parents
    parents_left_out = listing(column.text(row) for row in rows[heights > 0].tolist())
    note = (
        f"Read {header.title(labels[0])!r} as an outline, with its parents in {listing(more)}. "
        f"Left out their own {counted(int(dropped.sum()), 'row')}: {parents_left_out}."
    )
    return replace(header.adding(more), dropped=dropped).noting(note)


def _heights(values: Floats) -> Ints | None:
    """Return each row's height above the leaves, or None unless they form a tree of even depth."""
    blank, step = np.count_nonzero(~np.isnan(values), axis=1) == 0, rounding_step(values)
    values, heights = np.nan_to_num(values), np.zeros(len(values), dtype=np.int64)
    open_runs: list[tuple[int, int, Floats]] = []  # from the bottom: height, rows and their sum
    evidence = 0
    for row in range(len(values) - 1, -1, -1):
        amounts = values[row]
        if open_runs:
            height, count, summed = open_runs[-1]
            adds_up = bool(amounts.any() and agrees(amounts, summed, count, step).all())
            if blank[row] if blank[0] else adds_up:
                heights[row], amounts = height + 1, summed
                evidence += (count > 1) * (
                    _OUTLINE.blank_parent_evidence
                    if blank[0]
                    else len(np.unique(amounts[amounts != 0]))
                )
                open_runs.pop()
        if open_runs and open_runs[-1][0] == heights[row]:
            _, count, summed = open_runs.pop()
            open_runs.append((int(heights[row]), count + 1, summed + amounts))
        else:
            open_runs.append((int(heights[row]), 1, amounts))
    is_tree = len(open_runs) == 1 and 0 < heights[0] <= _OUTLINE.max_levels
    return heights if is_tree and evidence >= _OUTLINE.min_evidence else None
