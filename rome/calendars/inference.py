"""Inferring the frequency from the dates.

Dates on one weekday are multiples of a week, or a retail calendar if their gaps are unequal. Dates
that fall in distinct months are multiples of a month. Any others are days.
"""

from dataclasses import replace

import numpy as np

from rome.calendars.periods import DatedBy, Dates, Frequency
from rome.calendars.week_years import THURSDAY, find_week_years
from rome.common.arrays import Floats, Ints

_LONGEST_STEP = 26  # weeks in a period: half a year
_FRIDAY = 4
# Whether periods start or end on their dates is left to the data only if one reading has less than
# this share of the other's variance.
_DECISIVE_VARIANCE_RATIO = 0.8


def infer_frequency(
    dates: Dates,
    spelled: Frequency | None = None,
    year_start: int = 1,
    totals: Floats | None = None,
    dated_by: DatedBy = "start",
) -> Frequency:
    """Return the coarsest frequency that the dates follow, and no finer than the `spelled` one.

    `spelled` is the frequency that the dates' format implies. `totals`, one for each distinct date
    in order, tell whether unequal periods start or end on their dates, unless `dated_by` says that
    they end on them.
    """
    # A text such as 2024-W05 or 2024 Q1 names a whole period, and stands for its first day.
    ending = dated_by == "end" and spelled in (None, Frequency("month"))
    frequency = _coarsest(np.unique(dates), spelled, year_start, totals, ending)
    return replace(frequency, dated_by=dated_by)


def regularity(dates: Dates) -> float:
    """Return the share of periods, from the first date to the last, that hold a date."""
    return coverage(infer_frequency(dates).periods(dates))


def coverage(periods: Ints) -> float:
    """Return the share of the periods from the lowest to the highest that are in `periods`."""
    return len(np.unique(periods)) / float(np.ptp(periods) + 1)


def _coarsest(
    days: Dates, spelled: Frequency | None, year_start: int, totals: Floats | None, ending: bool
) -> Frequency:
    """Find the periods that distinct days follow. With `ending`, they are last days."""
    months = np.unique(days.astype("datetime64[M]")).astype(np.int64)
    if spelled and spelled.months:
        return _in_months(days, months, spelled, year_start, ending)
    weekdays = (days.astype(np.int64) + THURSDAY) % 7
    usual = int(np.bincount(weekdays).argmax())
    regular = days[weekdays == usual].astype(np.int64)
    gaps = np.diff(regular) // 7
    if len(regular) == len(days) > 1 and (gaps.min() < 4 or not _same_week_of_month(days)):
        unequal = len(days) > 3 and gaps.min() >= 4 and (gaps % gaps.min()).any()
        if unequal:
            firsts = regular + int(ending or _seem_to_end(regular, totals))
            if years := find_week_years(firsts, year_start):
                return Frequency("week", years.weekday, week_years=years)
        frequency = _in_weeks(regular + ending)
        if frequency.step > 1 or gaps.min() < 4:
            return frequency
    if spelled and spelled.unit == "week":
        return Frequency("week")
    # Rows dated within their month in different ways (the 1st, the last day) are still monthly.
    if len(days) > 1 and len(months) < 0.9 * len(days):
        return _in_weeks(regular + ending) if len(regular) > 0.9 * len(days) else Frequency("day")
    return _in_months(days, months, None, year_start, ending)


def _same_week_of_month(days: Dates) -> bool:
    """Return whether the days all have one position in their month, such as the last Friday."""
    months = days.astype("datetime64[M]")
    places = (days - months).astype(np.int64) // 7, (months + 1 - days - 1).astype(np.int64) // 7
    even = np.ptp(np.diff(days)) == np.timedelta64(0) and len(days) > 3
    return not even and any(np.ptp(place) == 0 for place in places)


def _in_weeks(firsts: Ints) -> Frequency:
    step = int(np.gcd.reduce(np.diff(firsts) // 7)) if len(firsts) > 2 else 1
    return Frequency.of_weeks(int(firsts[0]), step if step <= _LONGEST_STEP else 1)


def _seem_to_end(days: Ints, totals: Floats | None) -> bool:
    """Tell whether periods of unequal lengths end on these days, rather than start on them.

    They do if that makes the totals per day steadier. Where the totals do not decide, dates from
    Friday to Sunday are ends.
    """
    if totals is not None and np.count_nonzero(totals > 0) > 3:
        lengths, logs = np.log(np.diff(days)), np.log(np.where(totals > 0, totals, np.nan))
        by_start, by_end = (
            np.nansum(np.diff(aligned - lengths) ** 2) for aligned in (logs[:-1], logs[1:])
        )
        if min(by_start, by_end) < _DECISIVE_VARIANCE_RATIO * max(by_start, by_end):
            return bool(by_end < by_start)
    return bool((days[0] + THURSDAY) % 7 >= _FRIDAY)


def _in_months(
    days: Dates, months: Ints, spelled: Frequency | None, year_start: int, ending: bool
) -> Frequency:
    step = int(np.gcd.reduce(np.diff(months))) if len(months) > 1 else 1
    if step > 12 or len(months) < 3:
        step = next(span for span in (12, 3, 1) if step % span == 0)
    if spelled and spelled.months > 1:
        if spelled.months == 12 or (year_start - 1) % spelled.months == 0:
            spelled = replace(spelled, offset=year_start - 1)
        return Frequency.of_months(12, year_start) if step == 12 else spelled
    frequency = Frequency.of_months(step, year_start)
    place = (months[0] - frequency.offset) % step
    if place == step - 1 or (not ending and (frequency.step == 1 or place == 0)):
        return frequency
    # Such as half-years from April, dated by their first or their last day.
    ending |= bool(((days + 1).astype("datetime64[M]") > days.astype("datetime64[M]")).all())
    return replace(frequency, offset=int(months[0] + ending) % step)
