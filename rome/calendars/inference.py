"""Inferring the frequency from the dates."""

import numpy as np

from rome.calendars.periods import UNITS, Dates, Frequency, Unit


def infer_frequency(dates: Dates, spelled: Unit = "day") -> Frequency:
    """The coarsest frequency that the dates follow, and no finer than the `spelled` unit."""
    days = np.unique(dates)
    months = np.unique(days.astype("datetime64[M]")).astype(np.int64)
    gaps = np.diff(days).astype(np.int64)
    weekdays = (days.astype(np.int64) + 3) % 7
    if len(days) > 1 and spelled in ("day", "week") and np.ptp(weekdays) == 0 and gaps.min() < 28:
        return Frequency("week", int(weekdays[0]))
    if spelled == "week":
        return Frequency("week")
    # Rows dated within their month in different ways (the 1st, the last day) are still monthly.
    if len(days) > 1 and len(months) < 0.9 * len(days):
        usual = np.bincount(weekdays)
        weekly = usual.max() > 0.9 * len(days) and np.median(gaps) == 7
        return Frequency("week", int(usual.argmax())) if weekly else Frequency("day")
    step = int(np.gcd.reduce(np.diff(months))) if len(months) > 1 else 1
    unit: Unit = "year" if step % 12 == 0 else "quarter" if step % 3 == 0 else "month"
    return Frequency(max(unit, spelled, key=UNITS.index))


def regularity(dates: Dates) -> float:
    """The share of the periods between the first and the last that have a date."""
    periods = np.unique(infer_frequency(dates).periods(dates))
    return len(periods) / float(periods[-1] - periods[0] + 1)
