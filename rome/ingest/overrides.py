"""Reading overrides: for one period, or for the total of a month, a quarter or a year."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rome.calendars.periods import Frequency
from rome.calendars.terms import periods_within
from rome.common.arrays import Floats
from rome.common.errors import WARNING, InputError, listing
from rome.core.budgets import Pin, budgets_among
from rome.core.snapshot import Snapshot
from rome.hierarchy.nodes import Nodes
from rome.ingest.forecasts import column_names, find_nodes, node_labels, read_node_table
from rome.ingest.layout import Wanted
from rome.ingest.records import Records
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class Overrides:
    values: Floats  # of single periods: rows x steps, and NaN where there is none
    pins: list[Pin]  # all that were given
    notes: list[str]


def read_overrides(source: Any, settings: Settings, snapshot: Snapshot) -> Overrides:
    """What a file or a frame pins. Of a workbook, the sheet `Overrides` is read if there is one."""
    nodes, frequency, origin = snapshot.nodes, snapshot.frequency, snapshot.origin
    records, found = _records(source, settings, nodes, frequency)
    start, end = snapshot.repaired.observations.start, origin + settings.horizon
    values = np.full((len(snapshot.hierarchy), settings.horizon), np.nan)
    pins: list[Pin] = []
    seen: dict[tuple[int, range], tuple[int, Pin]] = {}
    for record in np.flatnonzero(~np.isnan(records.values[0])).tolist():
        periods, label = _periods(records, record, frequency)
        used = start <= periods[0] and origin < periods[-1] <= end
        pin = Pin(int(found[record]), label, periods, float(records.values[0][record]), used)
        first, other = seen.setdefault((nodes.row[pin.node], periods), (record, pin))
        if first != record and (other.node == pin.node or (used and other.value != pin.value)):
            alias = "" if other.node == pin.node else f", which is also {nodes.name(other.node)},"
            raise InputError(
                f"{records.where(first)} and {records.where(record)}: two rows for "
                f"{nodes.name(pin.node)}{alias} in {label}. Remove one."
            )
        pins.append(pin)
        if used and len(periods) == 1:
            values[nodes.row[pin.node], periods[0] - origin - 1] = pin.value
    return Overrides(values, pins, _notes(pins, snapshot, end))


def _records(
    source: Any, settings: Settings, nodes: Nodes, frequency: Frequency
) -> tuple[Records, np.ndarray]:
    """And the node of each."""
    sheet = None
    if isinstance(source, Path) and source.suffix.lower().startswith(".xls") and source.is_file():
        from rome.ingest.workbooks import find_sheet

        sheet = find_sheet(source, "overrides")
    written = settings.model_copy(update={"sheet": sheet, "table": None, "delimiter": None})
    names = {name.casefold() for name in column_names(source, written)}
    keys = nodes.formula.keys
    named = tuple(key for key in keys if key.casefold() in names) or keys
    time = ("period",) if "period" in names else settings.time or ("period",)
    value = next((n for n in ("forecast", "value") if n in names), settings.value or "forecast")
    wanted = Wanted(named, time, (value,), settings.date_format, any_periods=True)
    records = read_node_table(source, wanted, written, frequency)
    real = {
        (k, label) for k, key in enumerate(named) for label in set(nodes.labels[:, keys.index(key)])
    }
    labels = np.full((len(records.labels), len(keys)), None, dtype=object)
    labels[:, [keys.index(key) for key in named]] = node_labels(records, real)
    return records, find_nodes(records, labels, nodes)[records.series]


def _periods(records: Records, record: int, frequency: Frequency) -> tuple[range, str]:
    first, named = records.dates[record], records.named[record]
    is_month = named and named.months and not frequency.months
    if named and (is_month or named.months > frequency.months):
        number = int(named.periods(first))
        periods = periods_within(frequency, first, np.datetime64(named.date(number + 1)) - 1)
        return periods, named.label(number)
    period = int(frequency.periods(first))
    return range(period, period + 1), frequency.label(period)


def _notes(pins: Sequence[Pin], snapshot: Snapshot, end: int) -> list[str]:
    label, used = snapshot.frequency.label, sum(pin.used for pin in pins)
    notes = [f"Overrides: {used:,} used, {len(pins) - used:,} outside the periods forecast."]
    spans = {
        f"{pin.label} is {label(pin.periods[0])} to {label(pin.periods[-1])}": None
        for pin in budgets_among(pins)
    }
    if spans:
        notes.append(f"In the overrides, {listing(spans)}, with any actuals so far.")
    cut = [
        pin
        for pin in pins
        if not pin.used and pin.periods[0] <= end and pin.periods[-1] > snapshot.origin
    ]
    if cut:
        notes.append(
            f"{WARNING}The overrides for {listing(dict.fromkeys(pin.label for pin in cut))} are "
            f"not met: they start before the history, or end after {label(end)}."
        )
    return notes
