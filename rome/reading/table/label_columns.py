"""Completing a table's label columns, until each key has one and each row has all its labels.

People write a label once for the rows below it, let a date or a parent head its lines, and join
several keys in one cell. Each function here undoes one of those, and notes it in the table's
layout. With a saved layout it does as that says. Without, it acts only where the table proves it.
"""

import re
from collections.abc import Sequence

import numpy as np

from rome.common.arrays import Bools, Ints
from rome.common.errors import InputError, counted, listing
from rome.hierarchy.nodes import group_by
from rome.reading.grid.cells import Column, folded
from rome.reading.sums.lines import outline_heights
from rome.reading.table.date_formats import holds_date, is_period
from rome.reading.table.model import PERIOD, TOTAL, Table
from rome.reading.table.numbers import count_numbers, holds_number
from rome.reading.table.totals import agrees, is_total, rounding_step, subtotal_of

_IDS = ("unique id", "id", "series", "series id", "path")
_JOINED_SHARE = 0.9  # of the cells must have as many parts as the heading; a footnote has not
_MOST_LEVELS = 12  # of a path, since a formula has no more keys


def label_columns(table: Table) -> list[int]:
    """List the filled columns left of the block. In a long table, that is all but the last."""
    named = [k for k, name in enumerate(table.names[: table.width]) if name]
    end = table.values[0] if table.values else max(named, default=0)
    taken = {*table.values, *table.hidden} - {table.time}
    return [k for k in range(end) if k not in taken and table.body(k).filled.any()]


def first_measure(table: Table) -> list[int]:
    """List the block's columns of periods. Of several measures, the first shows the structure."""
    measures = [texts for role, texts in table.across if role == "measure"]
    first = (n for n in range(len(table.values)) if all(texts[n] == texts[0] for texts in measures))
    return [table.values[n] for n in first if table.values[n] not in table.totals]


def fill_labels(table: Table) -> None:
    """Carry each label down to the next one, for a pivot in tabular or outline form."""
    labels, saved = label_columns(table), table.settings.layout
    if (saved and not saved.filled) or all(table.body(k).filled.all() for k in labels):
        return
    columns, rows, filled = table.columns, np.arange(len(table.grid)), list[str]()
    given = np.array([columns[k].filled & table.is_body for k in labels])
    block = np.zeros(len(rows), dtype=np.int64)  # numbers the runs of the columns to the left
    for depth, k in enumerate(labels[:-1]):
        inner = given[depth + 1 :].any(axis=0)
        empty, source = ~given[depth] & inner, _last_marked(given[depth])
        if saved:
            if folded(table.title(k)) not in map(folded, saved.filled):
                continue
        elif not empty.any() and len(np.unique(columns[k].codes[given[depth]])) == 1:
            continue
        elif not (table.values or filled) and 2 * empty.sum() < given[depth].sum():
            break  # a long table has several rows for each label, so these are only unknown
        elif not _is_written_once(columns[k], given[depth], empty, source, block, bool(filled)):
            break
        columns[k] = columns[k][np.where(empty & given[depth][source], source, rows)]
        # In outline form, a label has a row to itself above its rows, with their sum or nothing.
        heads = given[depth] & ~inner & np.r_[empty[1:], False]
        for other in labels[depth + 1 :] if table.values and heads.any() else ():
            columns[other] = columns[other].with_text(heads, TOTAL)
        block = source
        filled.append(table.title(k))
    if filled:
        table.found["filled"], names = tuple(filled), listing(map(repr, filled))
        table.notes.append(f"Carried the labels of {names} down into the empty cells below them.")


def split_outline(table: Table, *, expected: bool) -> bool:
    """Give each level a column, if this is a pivot in compact form.

    That has one column of labels, with each parent above its children. A parent's row is left out.
    """
    if len(labels := label_columns(table)) != 1:
        return False
    column, title, periods = table.columns[labels[0]], table.title(labels[0]), first_measure(table)
    valued = count_numbers([table.columns[k] for k in periods]) > 0
    body = table.is_body & (np.cumsum(valued[::-1])[::-1] > 0)
    names, total = set(column[body].distinct()), body & column.satisfies(is_total)
    closing = column.satisfies(lambda text: subtotal_of(text) in names) & body
    rows = np.flatnonzero(body & column.filled & ~total & ~closing)
    if (
        len(rows) < 2
        or (heights := outline_heights(table.numbers(periods, rows), expected=expected)) is None
    ):
        return False
    height = np.zeros(len(body), dtype=np.int64)
    height[rows] = heights
    table.dropped |= closing | (height > 0)
    levels = [f"{title}_{depth + 1}" for depth in range(heights[0])]
    for depth, name in enumerate(levels):
        parents = column[_last_marked(height == heights[0] - depth)]
        table.add(name, parents.with_text(total, TOTAL))
    table.found["lines"] = "outline"
    table.notes.append(
        f"Read {title!r} as an outline, with its parents in {listing(levels)}. Left out their own "
        f"{counted(int(table.dropped.sum()), 'row')}: {listing(column[height > 0].tolist())}."
    )
    return True


def date_lines(table: Table) -> None:
    """Give each line of a long table the date that heads it, on a row without other labels."""
    form, columns = table.settings.date_format, table.columns[: table.width]
    first = next(filter(any, map(table.grid.row, np.flatnonzero(table.is_body)[:3])), [])
    texts = [k for k, text in enumerate(first) if text and not holds_number(Column.of([text]))[0]]
    if len(texts) != 1 or not is_period(_uncaptioned(first[k := texts[0]]), form):
        return
    others = [other for other in range(table.width) if other != k]
    words = [column.filled & ~holds_number(column) & table.is_body for column in columns]
    dates = columns[k].rewritten(_uncaptioned) if columns[k].is_text else columns[k]
    heads = words[k] & holds_date(dates, form)
    if not others or any((heads & words[other]).any() for other in others):
        return
    lines, group = np.any(words, axis=0) & ~heads, _last_marked(heads)
    for column in columns:
        lines[lines] = ~column[lines].satisfies(lambda text: _closes_a_date(text, form))
    if len(np.unique(group[lines])) <= heads.sum() / 2:  # most dates head no line
        return
    table.dropped |= heads | _sums_of_lines(table, others, lines, group)
    lines &= np.sum([column.filled for column in columns], axis=0) > 1  # a footnote has no date
    dates = dates[group].with_text(~lines, "")
    if (columns[k].filled & lines).any():
        table.add(PERIOD, dates, "time")
    else:
        table.columns[k] = dates
    table.found["lines"] = "dated"
    table.notes.append(
        f"Dated each line by the heading above it, of which there are {heads.sum():,}."
    )


def split_keys(table: Table, lacking: Sequence[str]) -> None:
    r"""Split each column that holds several keys.

    They are joined by commas under a heading such as `unit,geo\time`, as in Eurostat. Or they are a
    path: the ids A, A/B and A/B/C give the keys id_1 to id_3, and the shorter ones are totals.
    """
    saved = table.settings.layout
    asked = {folded(re.sub(r"[ _]\d+$", "", key)) for key in lacking}
    asked |= set(map(folded, saved.split if saved else ()))
    for k in sorted({*range(table.width)} - {*table.values}):
        name, column = table.title(k), table.columns[k]
        if not column.is_text or (saved and folded(name) not in asked):
            continue
        names = [part.strip() for part in name.partition("\\")[0].split(",")]
        if k == 0 and len(names) > 1 and all(names) and not any(map(table.find, names)):
            parts = _joined(table.body(k), len(names))
        elif table.find(f"{name}_1") or not column.matches("/").any():
            continue
        elif parts := _paths(
            table.body(k), is_id=folded(name) in _IDS, asked=folded(name) in asked
        ):
            names = [f"{name}_{n + 1}" for n in range(len(next(iter(parts.values()))))]
            table.paths.append(names)
        if not parts:
            continue
        for n, key in enumerate(names):
            labels = [parts[text][n] if text in parts else "" for text in column.texts.to_pylist()]
            table.add(key, Column.of(labels)[column.codes])
        table.hidden.add(k)
        table.found["split"] = (*table.found.get("split", ()), name)


def _uncaptioned(text: str) -> str:
    return re.sub(r"^\D{1,20}: *", "", text)  # as in "Date: 3 January 2024"


def _closes_a_date(text: str, date_format: str | None) -> bool:
    return is_total(text) or is_period(subtotal_of(text) or "", date_format)


def _last_marked(marked: Bools) -> Ints:
    """Return, for each row, the last row up to it that is marked, or 0."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def _is_written_once(
    column: Column, given: Bools, empty: Bools, source: Ints, block: Ints, in_a_pivot: bool
) -> bool:
    """Tell whether a column's empty cells stand for the label above them.

    An empty cell may also be a label that is not known, in a file that repeats the others.
    """
    if not empty.any():
        return in_a_pivot
    if (~given[source] | (source < block))[empty].any():
        return False  # no label above it
    rows = np.flatnonzero(given & ~column.satisfies(is_total))
    texts = column.merged().codes
    if not rows.size or group_by([block[rows], texts[rows]], len(rows)).max() + 1 < len(rows):
        return False
    names = set(column[rows].distinct())
    subtotals = any(subtotal_of(name) in names for name in names)
    # Unknown labels are often sorted last, so empty cells below the last label alone say little.
    return in_a_pivot or subtotals or len(rows) == 1 or bool((source[empty] < rows[-1]).any())


def _sums_of_lines(table: Table, columns: list[int], lines: Bools, group: Ints) -> Bools:
    """Mark the rows of numbers that are no `lines`, and raise unless each sums a group, or all."""
    values = table.numbers(columns, np.arange(len(lines)))
    rows = np.flatnonzero(table.is_body & ~lines & ~np.isnan(values).all(axis=1))
    sums = np.zeros(values.shape)
    np.add.at(sums, group[lines], np.nan_to_num(values[lines]))
    stated, step = values[rows], rounding_step(values)
    right = agrees(stated, sums[group[rows]], int(np.bincount(group).max()), step)
    right |= agrees(stated, sums.sum(axis=0), int(lines.sum()), step)
    if (wrong := ~(right & ~np.isnan(stated)).any(axis=1)).any():
        raise InputError(
            f"{table.grid.where(int(rows[wrong][0]))} has no label of its own, and is not the sum "
            "of the lines of its date. Label it, or remove it."
        )
    return np.isin(np.arange(len(lines)), rows)


def _joined(body: Column, count: int) -> dict[str, list[str]]:
    fitting = body.satisfies(lambda text: text.count(",") + 1 == count)
    if not fitting.any() or fitting.sum() < _JOINED_SHARE * body.filled.sum():
        return {}
    return {text: [*text.split(",", count - 1), *[""] * count] for text in body.distinct()}


def _paths(body: Column, *, is_id: bool, asked: bool) -> dict[str, list[str]]:
    """Return each id's label for each level, or nothing unless the ids are paths."""
    ids = set(filter(None, body.distinct()))
    depth = max((text.count("/") + 1 for text in ids), default=0)
    if not 1 < depth <= _MOST_LEVELS or any(map(is_period, ids)):
        return {}
    parents = {text[: slash.start()] for text in ids for slash in re.finditer("/", text)}
    nested = ids & parents and 2 * sum("/" in text for text in ids) > len(ids)
    if not (asked or nested or (is_id and all("/" in text or is_total(text) for text in ids))):
        return {}
    deepest = [text.split("/") for text in ids if text.count("/") + 1 == depth]
    levels = [set(labels) for labels in zip(*deepest, strict=True)]
    return {text: _placed(text, text in parents, levels)[:depth] for text in ids}


def _placed(text: str, is_parent: bool, levels: list[set[str]]) -> list[str]:
    """Return an id's label for each level. One of crossed keys, as A/x beside A/B/x, skips some."""
    parts = text.split("/")
    if len(parts) == len(levels) or is_parent or is_total(text):
        return parts + [TOTAL] * len(levels)
    rest = list(parts)
    placed = [rest.pop(0) if rest and rest[0] in labels else TOTAL for labels in levels]
    # What fits no level is a series of its own, on a shorter branch.
    return parts + parts[-1:] * len(levels) if rest else placed
