"""Gathering records into whole periods, as a matrix of series x periods."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import blocks
from rome.common.errors import counted
from rome.hierarchy.formula import Formula
from rome.reading.series.empty_cells import enter_voided, with_shown_zeros, without_empty_amounts
from rome.reading.series.finer_rows import as_shares
from rome.reading.series.order_lines import are_order_lines, with_quiet_periods
from rome.reading.series.partial_periods import is_finer_than_days, whole_periods
from rome.reading.series.repeats import check_repeats
from rome.reading.series.spacing import check_spacing, choose_frequencies
from rome.reading.series.time_totals import check_time_totals
from rome.reading.table.records import Records
from rome.series.observations import Observations
from rome.settings.schema import Settings


def by_period(
    everything: Records, formula: Formula, settings: Settings, expected: Frequency | None
) -> tuple[Observations, Records]:
    """Gather the records into whole periods. Also returns those used, less their numbers."""
    notes, timeless = everything.notes, np.isnat(everything.dates)
    records = everything.only(~timeless) if timeless.any() else everything
    native, frequency = choose_frequencies(records, settings, expected, notes)
    within_days = native.unit == "day" and is_finer_than_days(records)
    clock = records.clock if within_days else None
    moments = clock.moments.astype(np.int64) if clock else native.periods(records.dates)
    if repeats := check_repeats(records, native, moments, settings):
        notes.append(f"Added {counted(repeats, 'row')} to others with the same keys and period.")
    confirmed = np.zeros(len(records.labels), dtype=bool)
    if timeless.any():
        confirmed = check_time_totals(everything.only(timeless), records)
    records = with_shown_zeros(records, confirmed)

    is_finer, aggregate = within_days or native != frequency, settings.aggregate
    is_summed = aggregate == "sum" and bool(repeats or (is_finer and native.unit == "day"))
    # Orders may be so few that no two share a day.
    adds_days = aggregate == settings.duplicates == "sum" and native.unit == "day"
    order_lines = (is_summed or adds_days) and are_order_lines(records, native)
    if not order_lines:
        check_spacing(records, frequency)
    if order_lines or (is_summed and settings.duplicates == "sum"):
        records = without_empty_amounts(records, frequency, order_lines=order_lines)
    if is_finer and aggregate != "sum":
        shares = as_shares(records, native, frequency, aggregate, within_days=within_days)
        reason = f"as each {frequency.noun} takes the {aggregate} of its rows"
        records.ledger.leave_out(reason, records.values[0] - shares.values[0])
        records = shares
    records = _signed(records)
    if repeats or is_finer:
        enter_voided(records, frequency)
    observations = _to_matrix(records, formula, frequency, settings.driver_columns)
    if order_lines:
        observations = with_quiet_periods(observations, records, native)
    if is_finer:
        rows = "rows finer than a day" if within_days else f"{native.adjective} rows"
        taken = f"Took the {aggregate} of each series' {rows} in each {frequency.noun}."
        notes.append(f"Summed {rows} to {frequency.noun}s." if aggregate == "sum" else taken)
        observations = whole_periods(observations, records, native, settings, order_lines)
    return observations, replace(records, values=[])


def _signed(records: Records) -> Records:
    """Turn over the values that `subtract` names."""
    if not records.subtracted.any():
        return records
    values, *drivers = records.values
    reason = "twice what `subtract` names, to count it negatively"
    records.ledger.leave_out(reason, 2 * values[records.subtracted])
    return replace(records, values=[np.where(records.subtracted, 0.0 - values, values), *drivers])


def _to_matrix(
    records: Records, formula: Formula, frequency: Frequency, names: Sequence[str]
) -> Observations:
    """Arrange records as series x periods. Where they share a cell, sum values, average drivers."""
    start, end = frequency.periods([records.dates.min(), records.dates.max()]).tolist()
    shape = len(records.labels), end - start + 1
    present, sums = np.zeros(shape, dtype=bool), [np.zeros(shape) for _ in records.values]
    counts = [np.zeros(shape, dtype=np.int32) for _ in names]
    for rows in blocks(records.series):
        cell = records.series[rows] * shape[1] + frequency.periods(records.dates[rows]) - start
        present.ravel()[cell] = True
        np.add.at(sums[0].ravel(), cell, records.values[0][rows])
        for driver, total, count in zip(records.values[1:], sums[1:], counts, strict=True):
            given = ~np.isnan(driver[rows])
            np.add.at(total.ravel(), cell[given], driver[rows][given])
            np.add.at(count.ravel(), cell[given], np.int32(1))
    values, drivers = sums[0], dict(zip(names, sums[1:], strict=True))
    values[~present] = np.nan
    for total, count in zip(sums[1:], counts, strict=True):
        np.divide(total, count, out=total, where=count > 0)
        total[count == 0] = np.nan
    return Observations(formula, frequency, records.labels, start, values, present, drivers)
