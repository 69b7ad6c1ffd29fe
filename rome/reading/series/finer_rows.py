"""Rows that are finer than the periods, where a period is their mean or the last of them."""

from dataclasses import replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.calendars.reporting_periods import Aggregate
from rome.hierarchy.nodes import first_of, group_by
from rome.reading.table.records import Records


def as_shares(
    records: Records,
    native: Frequency,
    frequency: Frequency,
    aggregate: Aggregate,
    *,
    within_days: bool,
) -> Records:
    """Replace each value by what it adds to its period's aggregate, so that they can be summed.

    Only the rows that a series has count: a balance has none on a Sunday, and is not zero then.
    Rows of one series and time are first added up.
    """
    periods, times = frequency.periods(records.dates), native.periods(records.dates)
    cell = group_by([records.series, periods - periods.min()], len(periods))
    clock = [records.clock.minutes] if within_days and records.clock else []
    moment = group_by([cell, times - times.min(), *clock], len(cell))  # numbered in time's order
    counts = np.bincount(cell[first_of(moment)])
    values, *drivers = records.values
    if aggregate == "mean":
        return replace(records, values=[values / counts[cell], *drivers])
    is_last = moment == np.cumsum(counts)[cell] - 1
    # An unknown value is left so, to mark where the values end, unless a later one stands for it.
    has_last = np.bincount(cell, is_last & ~np.isnan(values))[cell] > 0
    shares = np.where(is_last | (np.isnan(values) & ~has_last), values, 0.0)
    return replace(records, values=[shares, *drivers])
