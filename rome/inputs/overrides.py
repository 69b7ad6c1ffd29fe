"""Reading overrides: for one period, or for the total of a month, a quarter or a year.

A row names a node by its keys, and a period. It gives a `forecast`, or a `change` such as -500 or
+10%, and perhaps a `note`. The sheet Overrides of an exported workbook is such a table.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from rome.calendars.periods import Frequency
from rome.calendars.reporting_periods import as_a_sum, periods_within
from rome.common.errors import WARNING, InputError, listing, places
from rome.hierarchy.columns import override_key_columns
from rome.hierarchy.nodes import Nodes
from rome.history.snapshot import Snapshot
from rome.inputs.tables import column_names, find_nodes, node_labels, read_node_table
from rome.reading.grid.cells import Column, tidy
from rome.reading.grid.faulty_cells import refuse_faults
from rome.reading.grid.sources import source_name
from rome.reading.table.layout import ColumnSelection
from rome.reading.table.numbers import holds_number, parse_numbers
from rome.reading.table.records import Records
from rome.reconciliation.overrides.override import ForecastChange, Override, in_force
from rome.settings.schema import Settings

_TEXTS = ("change", "note")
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
    """Read the overrides in a file or a frame, and refuse two for the same node and period.

    Of a workbook, the sheet `Overrides` is read if there is one.
    """
    records, record_nodes = _records(source, settings, snapshot.nodes, snapshot.frequency)
    overrides = []
    for record, (value, change, note) in enumerate(_entries(records, source, settings)):
        if value is None and change is None and not note:
            continue
        node, place = int(record_nodes[record]), records.where(record)
        if change and value is not None:
            raise InputError(f"{place} has both a forecast and a change. Leave one of them empty.")
        periods, label = _periods(records, record, snapshot.frequency)
        counted, divisor = as_a_sum(periods, settings.aggregate)
        steps, actual = _split_at_origin(counted, node, snapshot, settings)
        overrides.append(
            Override(node, label, periods, steps, actual, value, change, note, divisor, place)
        )
    _refuse_repeats(overrides, snapshot.nodes)
    if not records.values:  # they may be in a column of another name
        notes += [f"{WARNING}In the overrides: {n}" for n in records.notes if "Not used" in n]
    notes += _notes(overrides, snapshot, settings)
    return overrides


def _records(
    source: Any, settings: Settings, nodes: Nodes, frequency: Frequency
) -> tuple[Records, np.ndarray]:
    """Return the records of the overrides, and the node that each is for."""
    sheet = None
    if isinstance(source, Path) and source.suffix.lower().startswith(".xls") and source.is_file():
        from rome.reading.grid.workbooks import find_sheet

        sheet = find_sheet(source, "overrides")
    written = settings.model_copy(update={"sheet": sheet, "table": None, "delimiter": None})
    names = {name.casefold() for name in column_names(source, written)}
    keys = _key_headings(nodes.formula.keys, names, source)
    named = tuple(key for key in keys if key.casefold() in names) or keys
    time = ("period",) if "period" in names else settings.time or ("period",)
    value = next((n for n in ("forecast", "value") if n in names), settings.value or "forecast")
    values = () if "change" in names and value.casefold() not in names else (value,)
    wanted = ColumnSelection(
        named, time, values, settings.date_format, any_periods=True, texts=_TEXTS
    )
    records = read_node_table(source, wanted, written, frequency)
    real = {
        (k, label) for k, key in enumerate(named) for label in set(nodes.labels[:, keys.index(key)])
    }
    labels = np.full((len(records.labels), len(keys)), None, dtype=object)
    labels[:, [keys.index(key) for key in named]] = node_labels(records, real)
    return records, find_nodes(records, labels, nodes)[records.series]


def _key_headings(keys: Sequence[str], names: Collection[str], source: Any) -> tuple[str, ...]:
    """Return each key's heading, and raise if one of the table's `names` may stand for two things.

    A key's column that was taken for `note`, say, would move each override to a higher node.
    """
    headings = override_key_columns(keys)
    for key, heading in zip(keys, headings, strict=True):
        if key.casefold() in names and heading.casefold() not in names:
            raise InputError(
                f"{source_name(source)}: the column {key!r} may hold the key of that name, or the "
                f"overrides' own `{key.casefold()}`. Head the key's column {heading!r}, and leave "
                "it empty for all its labels."
            )
    return tuple(headings)


def _entries(
    records: Records, source: Any, settings: Settings
) -> Iterator[tuple[float | None, ForecastChange | None, str]]:
    """Return each record's forecast, change and note."""
    count = len(records.series)
    changes, notes = (records.texts.get(name, Column.repeat("", count)) for name in _TEXTS)
    refuse_faults([notes], records.where, uncalculated_in=np.ones(count, dtype=bool))
    hides_percent = isinstance(source, Path) and source.suffix.lower() in _WITHOUT_FORMATS
    values = records.values[0].tolist() if records.values else [np.nan] * count
    return zip(
        [None if np.isnan(value) else value for value in values],
        _parse_changes(
            changes, settings.decimal, records.delimiter, records.where, hides_percent=hides_percent
        ),
        map(tidy, notes.texts.take(notes.codes).to_pylist()),
        strict=True,
    )


def _parse_changes(
    column: Column,
    decimal: str | None,
    delimiter: str | None,
    where: Callable[[int], str],
    *,
    hides_percent: bool,
) -> list[ForecastChange | None]:
    """Return each record's change, or None where it has none. Raise for any other text.

    `hides_percent` is for a source in which the number 0.1 may have been typed as 10%.
    """
    refuse_faults([column], where, uncalculated_in=np.ones(len(column.codes), dtype=bool))
    numbers = replace(column, texts=pc.replace_substring_regex(column.texts, _PERCENT, ""))
    given, is_typed = (
        ~column.matches(_NO_CHANGE)[column.codes],
        ~np.isnan(column.typed[column.codes]),
    )
    if (unreadable := given & ~holds_number(numbers)).any():
        record = int(unreadable.argmax())
        raise InputError(
            f"{where(record)}: {column.text(record)!r} is no change. Write a percentage such as "
            "+10%, or an amount such as -500."
        )
    if hides_percent and is_typed.any():
        record = int(is_typed.argmax())
        raise InputError(
            f"{where(record)}: the change {column.text(record)} may be a percentage, which this "
            "kind of workbook does not tell. Save it as .xlsx, or enter the change as text."
        )
    sizes = parse_numbers(numbers, decimal, delimiter, where).values.tolist()
    is_percent = column.matches(_PERCENT)[column.codes].tolist()
    return [
        ForecastChange(size, percent) if is_given else None
        for size, percent, is_given in zip(sizes, is_percent, given, strict=True)
    ]


def _periods(records: Records, record: int, frequency: Frequency) -> tuple[range, str]:
    """Return the periods that a record covers, and its label for messages."""
    first, named = records.dates[record], records.period_kinds[record]
    is_month = named and named.months and not frequency.months
    if named and (is_month or named.months > frequency.months):
        number = int(named.periods(first))
        periods = periods_within(frequency, first, np.datetime64(named.date(number + 1)) - 1)
        return periods, named.label(number)
    period = int(frequency.periods(first))
    return range(period, period + 1), frequency.label(period)


def _split_at_origin(
    periods: range, node: int, snapshot: Snapshot, settings: Settings
) -> tuple[range, float]:
    """Return the steps of the horizon among these periods, and the sum of the actuals before.

    There are no steps unless the history and the horizon together hold all the periods.
    """
    start, origin = snapshot.observations.start, snapshot.origin
    if not (start <= periods[0] and origin < periods[-1] <= origin + settings.horizon):
        return range(0), 0.0
    actuals = snapshot.history_at(snapshot.nodes.row[[node]], slice(periods[0] - start, None))[0]
    return range(max(periods[0] - origin - 1, 0), periods[-1] - origin), float(np.nansum(actuals))


def _refuse_repeats(overrides: Sequence[Override], nodes: Nodes) -> None:
    """Raise for two rows for one node and period. A parent and its only child may agree."""
    seen: dict[tuple[int, range], Override] = {}
    for override in overrides:
        other = seen.setdefault((nodes.row[override.node], override.periods), override)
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
    spans = {
        f"{override.label} is {label(override.periods[0])} to {label(override.periods[-1])}": None
        for override in in_force(overrides)
        if len(override.periods) > 1
    }
    if spans:
        notes.append(f"In the overrides, {listing(spans)}, {_SPANS_AS[settings.aggregate]}.")
    cut = [
        override
        for override in overrides
        if not override.used
        and override.periods[0] <= end
        and override.periods[-1] > snapshot.origin
    ]
    if cut:
        labels = listing(dict.fromkeys(override.label for override in cut))
        notes.append(
            f"{WARNING}The overrides for {labels} are "
            f"not met: they start before the history, or end after {label(end)}."
        )
    return notes
