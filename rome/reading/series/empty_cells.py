"""Empty values that are not unknown: zeros that a total shows, and order lines without amounts."""

from dataclasses import replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Bools
from rome.common.errors import WARNING, counted
from rome.hierarchy.nodes import group_by
from rome.reading.table.records import Records
from rome.reading.table.totals import agrees, patterns, rounding_step


def with_shown_zeros(records: Records, confirmed: Bools) -> Records:
    """Take empty cells as zeros where a total adds up without them.

    That is a total over time, in the `confirmed` series, or their period's grand total. The cells
    before a series' first value stay empty, as it had not started.
    """
    values, *drivers = records.values
    if not records.empty.any() or not (valued := ~np.isnan(values)).any():
        return records
    days = (records.dates - records.dates.min()).astype(np.int32)
    first = np.full(len(records.labels), days.max())
    np.minimum.at(first, records.series[valued], days[valued])
    zeros = records.empty & (days > first[records.series]) & (days <= days[valued].max())
    if zeros.any() and not records.is_report:  # whose subtotals have been found to add up
        zeros &= confirmed[records.series] | _grand_total_agrees(records, days)
    if not zeros.any():
        return records
    count = counted(int(zeros.sum()), "empty cell")
    records.notes.append(f"Took {count} as zero, as the file's own totals show.")
    values = np.where(zeros, 0.0, values)
    return replace(records, values=[values, *drivers], empty=records.empty & ~zeros)


def _grand_total_agrees(records: Records, days: np.ndarray) -> Bools:
    """Mark the parts of a grand total on the days when their known values sum to it."""
    pattern, named = patterns(records.labels)
    is_grand = named & np.equal(pattern, None).all(axis=1)  # type: ignore[call-overload]
    values, parts = records.values[0], ~named[records.series]
    stated, grand = np.full(days.max() + 1, np.nan), is_grand[records.series]
    stated[days[grand]] = values[grand]
    summed = np.bincount(days[parts], np.nan_to_num(values[parts]), len(stated)).astype(float)
    right = agrees(stated, summed, int(np.sum(~named)), rounding_step(values))
    return parts & (right & (np.nan_to_num(stated) != 0))[days]


def without_empty_amounts(records: Records, frequency: Frequency, *, order_lines: bool) -> Records:
    """Let rows without an amount add nothing to their period, in place of making it unknown.

    Outside order lines, a period with no amount at all is still unknown. Rows after the last
    amount stay, since they hold the drivers' future.
    """
    values, *drivers = records.values
    if (unknown := np.isnan(values)).all():
        return records
    idle = unknown & (records.dates <= records.dates[~unknown].max())
    if not order_lines:
        idle &= records.empty & _shares_a_cell(records, frequency, ~unknown)
    if not idle.any():
        return records
    records.notes.append(
        f"Counted {counted(int(idle.sum()), 'row')} with an empty amount as adding nothing, the "
        f"first at {records.where(int(np.argmax(idle)))}."
    )
    if drivers:
        return replace(records, values=[np.where(idle, 0.0, values), *drivers])
    return records.only(~idle)


def enter_voided(records: Records, frequency: Frequency) -> None:
    """Account for the values whose period is unknown, because another of its rows is."""
    values = records.values[0]
    if not (unknown := np.isnan(values)).any():
        return
    voided = ~unknown & (values != 0) & _shares_a_cell(records, frequency, unknown)
    records.ledger.leave_out("in periods that also have an unknown value", values[voided])
    periods = frequency.periods(records.dates)
    if (inside := voided & (periods < periods[~unknown].max(initial=periods.min()))).any():
        records.notes.append(
            f"{WARNING}{records.where(int(np.argmax(inside)))}: another row of this "
            f"{frequency.noun} has an unknown value, so the whole {frequency.noun} is unknown. "
            f"That leaves out {counted(int(inside.sum()), 'value')}. Fill in the unknown values, "
            "as 0 if need be."
        )


def _shares_a_cell(records: Records, frequency: Frequency, marked: Bools) -> Bools:
    """Mark the records that have the series and period of any that is `marked`."""
    periods = frequency.periods(records.dates)
    cell = group_by([records.series, periods - periods.min()], len(periods))
    return np.bincount(cell, marked)[cell] > 0
