"""Inferring the frequency from the dates.

Dates on one weekday are multiples of a week, or a retail calendar if their gaps are unequal. Dates
that fall in distinct months are multiples of a month. Any others are days.
"""

from dataclasses import replace

import numpy as np

from rome.calendars.periods import Dates, Frequency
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
) -> Frequency:
    """Return the coarsest frequency that the dates follow, and no finer than the `spelled` one.

    `spelled` is the frequency that the dates' format implies. `totals`, one for each distinct date
    in order, tell whether unequal periods start or end on their dates.
    """
    days = np.unique(dates)
    months = np.unique(days.astype("datetime64[M]")).astype(np.int64)
    if spelled and spelled.months:
        return _in_months(days, months, spelled, year_start)
    weekdays = (days.astype(np.int64) + THURSDAY) % 7
    usual = int(np.bincount(weekdays).argmax())
    regular = days[weekdays == usual].astype(np.int64)
    gaps = np.diff(regular) // 7
    if len(regular) == len(days) > 1 and (gaps.min() < 4 or not _same_week_of_month(days)):
        unequal = len(days) > 3 and gaps.min() >= 4 and (gaps % gaps.min()).any()
        if unequal and (retail_calendar := _in_week_years(regular, year_start, totals)):
            return retail_calendar
        frequency = _in_weeks(regular, usual)
        if frequency.step > 1 or gaps.min() < 4:
            return frequency
    if spelled and spelled.unit == "week":
        return Frequency("week")
    # Rows dated within their month in different ways (the 1st, the last day) are still monthly.
    if len(days) > 1 and len(months) < 0.9 * len(days):
        return _in_weeks(regular, usual) if len(regular) > 0.9 * len(days) else Frequency("day")
    return _in_months(days, months, None, year_start)


def regularity(dates: Dates) -> float:
    """Return the share of periods, from the first date to the last, that hold a date."""
    return coverage(infer_frequency(dates).periods(dates))


def coverage(periods: Ints) -> float:
    """Return the share of the periods from the lowest to the highest that are in `periods`."""
    return len(np.unique(periods)) / float(np.ptp(periods) + 1)


def _same_week_of_month(days: Dates) -> bool:
    """Return whether the days all have one position in their month, such as the last Friday."""
    months = days.astype("datetime64[M]")
    places = (days - months).astype(np.int64) // 7, (months + 1 - days - 1).astype(np.int64) // 7
    even = np.ptp(np.diff(days)) == np.timedelta64(0) and len(days) > 3
    return not even and any(np.ptp(place) == 0 for place in places)


def _in_weeks(days: Ints, weekday: int) -> Frequency:
    weeks = (days + THURSDAY - weekday) // 7
    step = int(np.gcd.reduce(np.diff(weeks))) if len(days) > 2 else 1
    step = step if step <= _LONGEST_STEP else 1
    return Frequency("week", weekday, step, int(weeks[0] % step))


def _in_week_years(days: Ints, year_start: int, totals: Floats | None) -> Frequency | None:
    """Return the 4-4-5 or similar frequency that the days follow, if there is one.

    The dates are taken as the periods' ends if that makes the totals per day steadier. Where the
    totals do not decide, dates from Friday to Sunday are ends.
    """
    ending = (days[0] + THURSDAY) % 7 >= _FRIDAY
    if totals is not None and np.count_nonzero(totals > 0) > 3:
        lengths, logs = np.log(np.diff(days)), np.log(np.where(totals > 0, totals, np.nan))
        by_start, by_end = (
            np.nansum(np.diff(aligned - lengths) ** 2) for aligned in (logs[:-1], logs[1:])
        )
        if min(by_start, by_end) < _DECISIVE_VARIANCE_RATIO * max(by_start, by_end):
            ending = by_end < by_start
    years = find_week_years(days + int(ending), year_start)
    return Frequency("week", years.weekday, week_years=years) if years else None


def _in_months(days: Dates, months: Ints, spelled: Frequency | None, year_start: int) -> Frequency:
    step = int(np.gcd.reduce(np.diff(months))) if len(months) > 1 else 1
    if step > 12 or len(months) < 3:
        step = next(span for span in (12, 3, 1) if step % span == 0)
    if spelled and spelled.months > 1:
        if spelled.months == 12 or (year_start - 1) % spelled.months == 0:
            spelled = replace(spelled, offset=year_start - 1)
        return Frequency.of_months(12, year_start) if step == 12 else spelled
    frequency = Frequency.of_months(step, year_start)
    place = (months[0] - frequency.offset) % step
    if frequency.step == 1 or place in (0, step - 1):
        return frequency
    # Such as half-years from April, dated by their first or their last day.
    ending = ((days + 1).astype("datetime64[M]") > days.astype("datetime64[M]")).all()
    return replace(frequency, offset=int(months[0] + ending) % step)
