"""From typed records to validated series: one value for each series and period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import ratio
from rome.common.errors import InputError, counted
from rome.common.wording import either, option
from rome.hierarchy.formula import Formula, parse_formula
from rome.hierarchy.nodes import BLANK, group_by, label_codes
from rome.pipeline.read.series.finer_rows import as_shares
from rome.pipeline.read.series.future_series import cut_to
from rome.pipeline.read.series.partial_periods import is_finer_than_days, whole_periods
from rome.pipeline.read.series.spacing import choose_frequencies
from rome.pipeline.read.series.subtotals import find_subtotals, with_parents
from rome.pipeline.read.table.layout import ColumnSelection
from rome.pipeline.read.table.records import Records, read_records
from rome.pipeline.read.table.totals import agrees, is_total, patterns, rounding_step, sums_for
from rome.series.observations import Observations
from rome.settings.schema import Settings


def formula_of(settings: Settings) -> Formula:
    """Parse the setting `hierarchy`, and raise if it is not set."""
    if settings.hierarchy is None:
        raise InputError(
            f"No hierarchy is set. Give one, as in {option('hierarchy', 'state/region * product')}"
            + either(command=", or let `rome init DATA` propose the settings.", python=".")
        )
    return parse_formula(settings.hierarchy)


@dataclass(frozen=True, eq=False)
class Reading:
    """The series read from a source, with notes on what was done to them."""

    observations: Observations
    notes: list[str]  # one for each thing done to the data
    depths: dict[str, int]  # by key, the levels of sums that were found among its labels


def read_observations(source: Any, settings: Settings) -> tuple[Observations, list[str]]:
    """Read the series in a source, and return them with the notes for the user."""
    reading = read_series(source, settings)
    return reading.observations, reading.notes


def read_series(source: Any, settings: Settings, stored: Observations | None = None) -> Reading:
    """Read and validate the series in a file, a folder, a glob, a database or a data frame.

    What is `stored` in the workspace tells what a few periods cannot: their frequency and totals.
    """
    expected = stored.frequency if stored else None
    formula = formula_of(settings)
    values = (settings.value,) if settings.value else ()
    wanted = ColumnSelection(
        formula.keys,
        settings.time,
        values,
        settings.date_format,
        (*settings.exclude,),
        settings.driver_columns,
        settings.available,
    )
    everything = read_records(source, wanted, settings, expected)
    notes, timeless = everything.notes, np.isnat(everything.dates)
    records = everything.only(~timeless) if timeless.any() else everything

    native, frequency = choose_frequencies(records, settings, expected, notes)
    within_days = native.unit == "day" and is_finer_than_days(records)
    if repeats := _check_repeats(records, native, settings, within_days=within_days):
        notes.append(f"Added {counted(repeats, 'row')} to others with the same keys and period.")
    is_finer, aggregate = within_days or native != frequency, settings.aggregate
    if is_finer and aggregate != "sum":
        records = as_shares(records, native, frequency, aggregate, within_days=within_days)
    observations = _to_matrix(records, formula, frequency, settings.driver_columns)
    if timeless.any():
        _check_sums_over_time(everything, timeless, observations)
        notes.append(f"Left out {counted(int(timeless.sum()), 'total')} over time, which add up.")
    if is_finer:
        rows = "rows finer than a day" if within_days else f"{native.adjective} rows"
        taken = f"Took the {aggregate} of each series' {rows} in each {frequency.noun}."
        notes.append(f"Summed {rows} to {frequency.noun}s." if aggregate == "sum" else taken)
        observations = whole_periods(observations, records, native, settings, notes)
    earlier, trees = stored if settings.append else None, {}
    if settings.totals == "drop":
        subtotals = find_subtotals(
            observations, records, earlier.subtotals if earlier else (), notes
        )
        observations = replace(observations.series(~subtotals.rows), subtotals=subtotals.unnamed)
        trees = subtotals.trees
    if records.parents:
        observations = with_parents(observations, records.parents, trees, earlier)
    depths = {key: len(next(iter(tree.values()))) for key, tree in trees.items()}
    return Reading(_trim_and_label(observations, notes), notes, depths)


def _check_repeats(
    records: Records, native: Frequency, settings: Settings, *, within_days: bool
) -> int:
    clock = records.clock if within_days else None
    repeat = records.repeats(clock.moments if clock else native.periods(records.dates))
    if repeat is None:
        return 0
    first, second, count = repeat
    differing = [
        name for name, column in records.unused.items() if column.text(first) != column.text(second)
    ]
    if settings.duplicates == "error":
        remedy = (
            f"They differ in {differing[0]!r}: add it to the hierarchy"
            if differing
            else "Remove one"
        )
        adding = either(
            command='set duplicates = "sum" in rome.toml', python='pass duplicates="sum"'
        )
        raise InputError(
            f"{records.describe_repeat(first, second, native)}\n{remedy}, or {adding}."
        )
    for name, column in records.unused.items() if settings.totals == "drop" else ():
        texts = column.compact().texts.to_pylist()
        if len(set(texts)) > 1 and (total := next(filter(is_total, texts), None)):
            raise InputError(
                f"The column {name!r} holds {total!r}, so adding its rows may count twice. Name "
                'that label in `exclude`, or set totals = "keep".'
            )
    return count


def _to_matrix(
    records: Records, formula: Formula, frequency: Frequency, names: Sequence[str]
) -> Observations:
    """Arrange records as series x periods. Where they share a cell, sum values, average drivers."""
    cell = frequency.periods(records.dates)
    start = int(cell.min())
    shape = len(records.labels), int(cell.max()) - start + 1
    cell += records.series * shape[1] - start
    present = np.zeros(shape, dtype=bool)
    present.ravel()[cell] = True
    values = np.where(present.ravel(), np.bincount(cell, records.values[0], present.size), np.nan)
    drivers = {}
    for name, driver in zip(names, records.values[1:], strict=True):
        given = ~np.isnan(driver)
        sums, counts = (
            np.bincount(cell[given], weights, present.size).astype(np.float64)
            for weights in (driver[given], None)
        )
        drivers[name] = ratio(sums, counts, np.nan).reshape(shape)
    return Observations(
        formula, frequency, records.labels, start, values.reshape(shape), present, drivers
    )


def _check_sums_over_time(records: Records, timeless: np.ndarray, observed: Observations) -> None:
    """Raise unless each total over time is the sum over all periods, or over a calendar year."""
    pattern, named = patterns(records.labels)
    pattern[records.labels == ""] = None
    years = observed.frequency.dates(np.arange(observed.start, observed.end + 1)).astype(
        "datetime64[Y]"
    )
    spans = np.column_stack([years[:, None] == np.unique(years), np.ones(len(years))])
    totals = np.flatnonzero(timeless)
    amounts = np.nan_to_num(observed.values[~named]) @ spans
    sums, terms = sums_for(pattern[records.series[totals]], records.labels[~named], amounts)
    stated = records.values[0][totals, None]
    right = agrees(stated, sums, terms * len(years), rounding_step(observed.values)).any(axis=1)
    if not right.all():
        k = int(np.argmin(right))
        raise InputError(
            f"{records.where(int(totals[k]))}: the total {stated[k, 0]:.12g} is not the sum of "
            f"its periods, {sums[k, -1]:.12g}. Correct the values, or remove the total."
        )


def _trim_and_label(observations: Observations, notes: list[str]) -> Observations:
    """Drop empty series and empty periods at either end, and label blank keys."""
    filled = np.flatnonzero(~np.isnan(observations.values).all(axis=0))
    if not filled.size:
        raise InputError("Every value is empty. Check that `value` names the right column.")
    trimmed = cut_to(observations, *(observations.start + int(k) for k in filled[[0, -1]]))
    periods = observations.values.shape[1] - trimmed.values.shape[1]
    if periods := periods - (observations.end - trimmed.end if trimmed.drivers else 0):
        notes.append(
            f"Left out {counted(periods, 'period')} without any value, at the start or end."
        )
    if series := len(observations.labels) - len(trimmed.labels):
        notes.append(f"Left out {counted(series, 'series')} without any value.")
    blank = trimmed.labels == ""
    if not blank.any():
        return trimmed
    notes.append(
        f"Labelled an empty key {BLANK} in {counted(int(blank.any(axis=1).sum()), 'series')}."
    )
    labels = np.where(blank, BLANK, trimmed.labels)
    rank = group_by(label_codes(labels).T, len(labels))
    if rank.max() + 1 < len(labels):
        raise InputError(
            f"A key is empty in some rows and {BLANK!r} in others. Use one of the two."
        )
    return replace(trimmed, labels=labels).series(np.argsort(rank))
