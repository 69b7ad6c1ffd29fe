"""Reading overrides: for one period, or for the total of a month, a quarter or a year."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rome.calendars.periods import Frequency
from rome.calendars.reporting_periods import periods_within
from rome.common.errors import WARNING, InputError, listing
from rome.hierarchy.nodes import Nodes
from rome.pipeline.read.side_inputs.node_tables import (
    column_names,
    find_nodes,
    node_labels,
    read_node_table,
)
from rome.pipeline.read.table.layout import ColumnSelection
from rome.pipeline.read.table.records import Records
from rome.pipeline.reconcile.budgets import Override, budgets_among
from rome.series.snapshot import Snapshot
from rome.settings.schema import Settings


def read_overrides(
    source: Any, settings: Settings, snapshot: Snapshot, notes: list[str]
) -> list[Override]:
    """Read the overrides in a file or a frame, and refuse two for the same node and period.

    Of a workbook, the sheet `Overrides` is read if there is one.
    """
    nodes, frequency, origin = snapshot.nodes, snapshot.frequency, snapshot.origin
    records, record_nodes = _records(source, settings, nodes, frequency)
    start, end = snapshot.repaired.observations.start, origin + settings.horizon
    overrides: list[Override] = []
    seen: dict[tuple[int, range], tuple[int, Override]] = {}
    for record in np.flatnonzero(~np.isnan(records.values[0])).tolist():
        periods, label = _periods(records, record, frequency)
        used = start <= periods[0] and origin < periods[-1] <= end
        override = Override(
            int(record_nodes[record]), label, periods, float(records.values[0][record]), used
        )
        first, other = seen.setdefault((nodes.row[override.node], periods), (record, override))
        if first != record and (
            other.node == override.node or (used and other.value != override.value)
        ):
            alias = (
                "" if other.node == override.node else f", which is also {nodes.name(other.node)},"
            )
            raise InputError(
                f"{records.where(first)} and {records.where(record)}: two rows for "
                f"{nodes.name(override.node)}{alias} in {label}. Remove one."
            )
        overrides.append(override)
    notes += _notes(overrides, snapshot, end)
    return overrides


def _records(
    source: Any, settings: Settings, nodes: Nodes, frequency: Frequency
) -> tuple[Records, np.ndarray]:
    """Return the records of the overrides, and the node that each is for."""
    sheet = None
    if isinstance(source, Path) and source.suffix.lower().startswith(".xls") and source.is_file():
        from rome.pipeline.read.grid.workbooks import find_sheet

        sheet = find_sheet(source, "overrides")
    written = settings.model_copy(update={"sheet": sheet, "table": None, "delimiter": None})
    names = {name.casefold() for name in column_names(source, written)}
    keys = nodes.formula.keys
    named = tuple(key for key in keys if key.casefold() in names) or keys
    time = ("period",) if "period" in names else settings.time or ("period",)
    value = next((n for n in ("forecast", "value") if n in names), settings.value or "forecast")
    wanted = ColumnSelection(named, time, (value,), settings.date_format, any_periods=True)
    records = read_node_table(source, wanted, written, frequency)
    real = {
        (k, label) for k, key in enumerate(named) for label in set(nodes.labels[:, keys.index(key)])
    }
    labels = np.full((len(records.labels), len(keys)), None, dtype=object)
    labels[:, [keys.index(key) for key in named]] = node_labels(records, real)
    return records, find_nodes(records, labels, nodes)[records.series]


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


def _notes(overrides: Sequence[Override], snapshot: Snapshot, end: int) -> list[str]:
    label, used = snapshot.frequency.label, sum(override.used for override in overrides)
    notes = [f"Overrides: {used:,} used, {len(overrides) - used:,} outside the periods forecast."]
    spans = {
        f"{override.label} is {label(override.periods[0])} to {label(override.periods[-1])}": None
        for override in budgets_among(overrides)
    }
    if spans:
        notes.append(f"In the overrides, {listing(spans)}, with any actuals so far.")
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
