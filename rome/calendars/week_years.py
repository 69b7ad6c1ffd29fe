"""Retail calendars, whose years have 52 or 53 whole weeks: the 4-4-5 family, and 13 periods."""

from calendar import day_name, month_name
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import product

import numpy as np

from rome.common import limits
from rome.common.arrays import Ints

THURSDAY = 3  # the weekday of NumPy's day 0

_PATTERNS = ((4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4)
# A year ends on the last such weekday of a month, on the nearest to its end, or just after it.
_USUAL_SHIFTS = {-6: "the last {} of {}", -3: "the {} nearest the end of {}", 0: ""}
_YEARS = np.arange(limits.MIN_YEAR - 2, limits.MAX_YEAR + limits.MAX_HORIZON // 4 + 2)


@dataclass(frozen=True)
class WeekYears:
    """A retail calendar, whose years and periods are made of whole weeks.

    A year starts on the first `weekday` from `shift` days after the 1st of `month`.

    Without a `month`, every year has 52 weeks, and one starts on day `shift` of NumPy's count.
    """

    weeks: tuple[int, ...]  # in each period of a year of 52
    weekday: int
    month: int | None
    shift: int
    long: int = -1  # the period that takes a 53rd week

    @property
    def name(self) -> str:
        if len(self.weeks) == 12:
            return "-".join(map(str, self.weeks[:3]))
        return f"{self.weeks[0]}-week"

    @property
    def rule(self) -> str:
        """The rule for when a year ends, in words."""
        if self.month is None:
            return "every year has 52 weeks"
        day = day_name[self.weekday - 1]
        if usual := _USUAL_SHIFTS.get(self.shift):
            return f"a year ends on {usual.format(day, month_name[self.month - 1 or 12])}"
        earliest = date(2001, self.month, 1) + timedelta(self.shift - 1)
        return f"a year ends on the first {day} from {earliest.day} {earliest:%B}"

    def first_days(self, years: Ints) -> Ints:
        """Return the first day of each period of these consecutive years, and of the next year."""
        since_1970 = np.append(years, years[-1] + 1) - 1970
        if self.month is None:
            starts = self.shift % 364 + 364 * since_1970
        else:
            months = (12 * since_1970 + self.month - 1).astype("datetime64[M]")
            earliest = months.astype("datetime64[D]").astype(np.int64) + self.shift
            starts = earliest + (self.weekday - earliest - THURSDAY) % 7
        lengths = np.tile(7 * np.array(self.weeks), (len(years), 1))
        lengths[:, self.long] += np.diff(starts) - 364
        return starts[0] + np.append(0, np.cumsum(lengths))


@lru_cache(maxsize=8)
def all_first_days(calendar: WeekYears) -> Ints:
    """Return the first day of every period in the supported years, indexed by period number."""
    return calendar.first_days(_YEARS)


def find_week_years(days: Ints, year_start: int) -> WeekYears | None:
    """Find a calendar with a period that starts on each of these days, all of one weekday."""
    if np.median(np.diff(days)) not in (28, 35, 91):
        return None
    first, last = days[[0, -1]].astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64)
    years = np.arange(first + 1968, last + 1973)
    for calendar in _candidates(days, year_start):
        starts = calendar.first_days(years)
        places = np.minimum(np.searchsorted(starts, days), len(starts) - 1)
        if (starts[places] == days).all() and np.ptp(places) < 1.2 * len(days):
            return calendar
    return None


def _candidates(days: Ints, year_start: int) -> Iterator[WeekYears]:
    """Yield the calendars to try, the most usual first.

    A 53rd week that the days do not show is expected only at their end.
    """
    weekday = int(days[0] + THURSDAY) % 7
    patterns = [p for p in _PATTERNS if (p[0] == 13) == (np.median(np.diff(days)) == 91)]
    for weeks, shift in product(patterns, _USUAL_SHIFTS):
        yield WeekYears(weeks, weekday, year_start, shift)
    for weeks, day in product(patterns, days[:3].tolist()):
        yield WeekYears(weeks, weekday, None, day % 364)
    months = [(year_start + k - 1) % 12 + 1 for k in range(12)]
    for shifts in (list(_USUAL_SHIFTS), range(-15, 16)):
        for long, month, shift, weeks in product((-1, -2, 0), months, shifts, patterns):
            yield WeekYears(weeks, weekday, month, shift, long)
