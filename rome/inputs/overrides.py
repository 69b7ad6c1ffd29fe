"""Reading overrides: for one period, or for the total of a span such as a quarter.

A row names a node by its keys, and a `period`, or a span `from` one `to` another. It gives a
`forecast`, or a `change` such as -500 or +10%, and perhaps a `note`. The sheet Overrides of an
exported workbook is such a table.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from rome.calendars.reporting_periods import Window
from rome.common.errors import WARNING, InputError, listing, places
from rome.hierarchy.columns import override_key_columns
from rome.hierarchy.nodes import Nodes
from rome.history.snapshot import Snapshot
from rome.inputs.tables import KeyedTable, read_keyed_tables
from rome.reading.grid.faulty_cells import refuse_faults
from rome.reading.table.layout import join_times
from rome.reading.table.numbers import holds_number, parse_numbers
from rome.reading.table.totals import is_total
from rome.reconciliation.overrides.override import ForecastChange, Override, in_force
from rome.settings.schema import Settings

_COLUMNS = ("period", "from", "to", "forecast", "change", "note")
_TO = " to "  # between the ends of a span in its label, which the workbook gives back as a `period`
_PERCENT = r"[\s\p{Zs}]*[%\x{ff05}]$"
_NO_CHANGE = r"^[-\x{2013}\x{2014}]?$"
_WITHOUT_FORMATS = (".xls", ".xlsb", ".ods")  # workbooks whose number formats are not read
_SPANS_AS = {
    "sum": "with any actuals so far",
    "mean": "as their mean with any actuals so far",
    "last": "of which only the last is moved",
}


def read_overrides(
    source: Any, settings: Settings, snapshot: Snapshot, notes: list[str]
) -> list[Override]:
    """Read the overrides in a file or a frame, and refuse two for the same node and period."""
    headings = override_key_columns(snapshot.nodes.formula.keys)
    tables = read_keyed_tables(
        source, "overrides", settings, snapshot.observations, _COLUMNS, headings
    )
    hides_percent = isinstance(source, Path) and source.suffix.lower() in _WITHOUT_FORMATS
    overrides: list[Override] = []
    for table in tables:
        _refuse_unclear_keys(table, headings)
        overrides += _overrides_in(table, snapshot, hides_percent=hides_percent)
    _refuse_repeats(overrides, snapshot.nodes)
    notes += _notes(overrides, snapshot, settings)
    return overrides


def _refuse_unclear_keys(table: KeyedTable, headings: Sequence[str]) -> None:
    """Raise if a heading may stand for a key or for a column of the overrides.

    A key's column that was taken for `note`, say, would move each override to a higher node.
    """
    for k, key in enumerate(table.observations.formula.keys):
        if k not in table.key_columns and table.column(key) is not None:
            raise InputError(
                f"{table.header.grid.name}: the column {key!r} may hold the key of that name, or "
                f"the overrides' own `{key.casefold()}`. Head the key's column {headings[k]!r}, "
                "and leave it empty for all its labels."
            )


def _overrides_in(
    table: KeyedTable, snapshot: Snapshot, *, hides_percent: bool
) -> Iterator[Override]:
    settings = table.settings
    if table.column("period", "from", *settings.time) is None:
        across = [k for k in table.header.periods(settings.date_format) if k in table.headings]
        table = table.unpivoted(across, "period", "forecast") if across else table
    own = {name: table.column(name) for name in _COLUMNS}
    own["forecast"] = table.column("forecast", "value", settings.value or "value")
    # The history's own columns of time, which may be a year and a month, can stand for `period`.
    names = ("period",) if own["period"] is not None else settings.time
    times = [k for k in map(table.column, names) if k is not None]
    if own["from"] is None and len(times) < max(len(names), 1):
        raise InputError(
            f"{table.header.grid.name} needs the column `period`, or `from` and `to`. It has "
            f"{listing(filter(None, table.header.names), 12)}."
        )
    table.refuse_other_columns(own, table.column("published"), *times)
    entries = [own[name] for name in ("forecast", "change", "note")]
    table = replace(
        table, rows=table.rows[np.any([table.cells(k).filled for k in entries], axis=0)]
    )
    if not table.rows.size:
        return
    how = settings.decimal, table.where, settings.unknown, table.between_commas
    values = parse_numbers(table.cells(own["forecast"]), *how).values.tolist()
    changes = _changes(table, own["change"], hides_percent=hides_percent)
    notes, spans = table.texts(own["note"]), _spans(table, times, own["from"], own["to"])
    for k, (node, (window, label)) in enumerate(zip(_nodes(table, snapshot), spans, strict=True)):
        value, change, place = (
            None if np.isnan(values[k]) else values[k],
            changes[k],
            table.where(k),
        )
        if change and value is not None:
            raise InputError(f"{place} has both a forecast and a change. Leave one of them empty.")
        if change or value is not None or notes[k]:
            counted, divisor = window.as_a_sum(settings.aggregate)
            moved = _split_at_origin(counted, node, snapshot, settings.horizon)
            yield Override(node, label, window, *moved, value, change, notes[k], divisor, place)


def _nodes(table: KeyedTable, snapshot: Snapshot) -> Iterator[int]:
    """Yield the node of each row. A label such as Total means all, unless a series has it."""
    real = [set(column) for column in snapshot.observations.labels.T]
    for row, given in enumerate(table.labels()):
        labels = np.full(len(real), None, dtype=object)
        for k, label in given.items():
            labels[k] = label if label in real[k] or not is_total(label) else None
        try:
            yield snapshot.nodes.find(labels)
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None


def _spans(
    table: KeyedTable, times: list[int], first: int | None, last: int | None
) -> Iterator[tuple[Window, str]]:
    """Yield the periods that each row covers, and their label."""
    starts, ends = table.texts(first), table.texts(last)
    periods = join_times(table.header, times)[table.rows] if times else table.cells(None)
    refuse_faults([periods], table.where)
    for k, period in enumerate(map(periods.text, range(len(table.rows)))):
        if bool(period) == bool(starts[k]) or (period and ends[k]):
            raise InputError(f"{table.where(k)}: give either a `period`, or `from` and `to`.")
        if period:
            starts[k], _, ends[k] = period.partition(_TO)
    dates = table.dates(starts, ends)
    for k, texts in enumerate(zip(starts, ends, strict=True)):
        start, end = dates[texts[0]], dates[texts[1] or texts[0]]
        if not (window := table.window(start, end)).shares:
            raise InputError(f"{table.where(k)}: {_TO.join(texts)} runs backwards. Swap the dates.")
        yield window, _TO.join(dict.fromkeys([start.label, end.label]))


def _changes(
    table: KeyedTable, place: int | None, *, hides_percent: bool
) -> list[ForecastChange | None]:
    """Return each row's change, or None where it has none. Raise for any other text.

    `hides_percent` is for a source in which the number 0.1 may have been typed as 10%.
    """
    column, where = table.cells(place, as_shown=True), table.where
    numbers = replace(column, entries=pc.replace_substring_regex(column.texts, _PERCENT, ""))
    given = ~column.matches(_NO_CHANGE)[column.codes]
    if (unreadable := given & ~holds_number(numbers)).any():
        row = int(unreadable.argmax())
        raise InputError(
            f"{where(row)}: {column.text(row)!r} is no change. Write a percentage such as +10%, or "
            "an amount such as -500."
        )
    if hides_percent and (is_typed := ~np.isnan(column.typed[column.codes])).any():
        row = int(is_typed.argmax())
        raise InputError(
            f"{where(row)}: the change {column.text(row)} may be a percentage, which this kind of "
            "workbook does not tell. Save it as .xlsx, or enter the change as text."
        )
    how = table.settings.decimal, where, (), table.between_commas
    sizes = parse_numbers(numbers, *how).values.tolist()
    is_percent = column.matches(_PERCENT)[column.codes].tolist()
    return [
        ForecastChange(size, percent) if is_given else None
        for size, percent, is_given in zip(sizes, is_percent, given, strict=True)
    ]


def _split_at_origin(
    window: Window, node: int, snapshot: Snapshot, horizon: int
) -> tuple[range, tuple[float, ...], float]:
    """Return the steps of the horizon in a window, their shares, and the sum of its actuals.

    There are no steps unless the history and the horizon together hold all of the window.
    """
    start, origin = snapshot.observations.start, snapshot.origin
    if not (start <= window.first and origin < window.last <= origin + horizon):
        return range(0), (), 0.0
    past, ahead = window.split(origin)
    actuals = snapshot.history_at(snapshot.nodes.row[[node]], slice(window.first - start, None))[0]
    steps = range(ahead.first - origin - 1, window.last - origin)
    return steps, ahead.shares, float(past.figure(np.nan_to_num(actuals), window.first))


def _refuse_repeats(overrides: Sequence[Override], nodes: Nodes) -> None:
    """Raise for two rows for one node and period. A parent and its only child may agree."""
    seen: dict[tuple[int, Window], Override] = {}
    for override in overrides:
        other = seen.setdefault((nodes.row[override.node], override.window), override)
        is_same_node = other.node == override.node
        differs = override.used and (other.value, other.change) != (override.value, override.change)
        if other is not override and (is_same_node or differs):
            alias = "" if is_same_node else f", which is also {nodes.name(other.node)},"
            raise InputError(
                f"{places([other.place, override.place])}: two rows for "
                f"{nodes.name(override.node)}{alias} in {override.label}. Remove one."
            )


def _notes(overrides: Sequence[Override], snapshot: Snapshot, settings: Settings) -> list[str]:
    end = snapshot.origin + settings.horizon
    label, used = snapshot.frequency.label, sum(override.used for override in overrides)
    notes = [f"Overrides: {used:,} used, {len(overrides) - used:,} outside the periods forecast."]
    spans: dict[str, None] = {}
    for override in in_force(overrides):
        window = override.window
        periods = _TO.join([label(window.first), label(window.last)])
        if len(window.shares) > 1:
            split = " (split by days)" * (min(window.shares) < 1)
            named = "a total" if periods == override.label else periods + split
            spans[f"{override.label} is {named}"] = None
    if spans:
        notes.append(f"In the overrides, {listing(spans)}, {_SPANS_AS[settings.aggregate]}.")
    cut = [
        override
        for override in overrides
        if not override.used
        and override.window.first <= end
        and override.window.last > snapshot.origin
    ]
    if cut:
        labels = listing(dict.fromkeys(override.label for override in cut))
        notes.append(
            f"{WARNING}The overrides for {labels} are "
            f"not met: they start before the history, or end after {label(end)}."
        )
    return notes
