"""The tests for weekdays and holidays on which a daily series is closed.

A series is closed on a set of days if it has more zeros or absent rows on them than its other days
explain, by `beyond_chance`. Arrays are series x days. `status/closed_days.py` applies the result to
the calendar of the horizon.
"""

import numpy as np
import scipy

from rome.common.arrays import Bools, Floats
from rome.history.status.zeros import beyond_chance

_HOLIDAY_SIGNIFICANCE = 1e-2  # less strict: it comes once a year, on a date known beforehand
_IN_A_ROW = 4  # weeks
_RECENT_WINDOWS = ((8, 0), (52, 5))  # weeks, and in how many a closed weekday may be open


def closed_days(known: Bools, alive: Bools) -> Bools:
    """Mark the days without a value that fall on a weekday which regularly has none.

    That is so for the whole file, always or for some weeks in a row, or for one series throughout.
    """
    weekday, seen = np.arange(known.shape[1]) % 7, known.any(axis=0)
    weeks, seen_weeks = np.bincount(weekday), np.bincount(weekday, seen)
    seldom = (weeks >= 2) & (2 * seen_weeks < weeks * np.max(seen_weeks / weeks))
    skipped = ~seen & (scipy.ndimage.maximum_filter1d(seen, 7) > 0)
    in_a_row = scipy.ndimage.binary_opening(skipped, np.arange(7 * _IN_A_ROW - 6) % 7 == 0)
    for_all = seldom[weekday] | in_a_row

    counted = alive & ~for_all
    days, without = _by_weekday(counted), _by_weekday(counted & ~known)
    never = _significantly_idle(days == without, days, without)
    return alive & ~known & ((for_all & ~seen) | seldom[weekday] | never[:, weekday])


def closed_weekdays(history: Floats, closed: Bools) -> Bools:
    """Mark the weekdays on which each series will be closed: series x 7, from the first day's.

    `history` is NaN where it is not known, and `closed` is from `closed_days`.
    """
    known, zero = ~np.isnan(history), history == 0
    age = np.arange(history.shape[1])[::-1] // 7
    reopened = _by_weekday(known & ~zero & (age < _IN_A_ROW)) > 1
    stays_closed = (_by_weekday(closed) == _by_weekday(known)) & (_by_weekday(closed) > 0)
    for weeks, exceptions in _RECENT_WINDOWS:
        days, zeros = _by_weekday(known & (age < weeks)), _by_weekday(zero & (age < weeks))
        nearly_all = (days - zeros <= exceptions * days / weeks) & ~reopened
        stays_closed |= _significantly_idle(nearly_all, days, zeros) & (days >= _IN_A_ROW)
    return stays_closed & ~stays_closed.all(axis=1, keepdims=True)


def closed_on(history: Floats, blank: Bools, days: Bools) -> Bools:
    """Mark the series that sold nothing on any of these `days`, beyond what chance explains.

    `blank` are the days without a row in the whole file.
    """
    known = ~np.isnan(history)
    idle = (history == 0) | (known & blank)
    times, others = np.sum(known & days, axis=1), known & ~days
    other_idle, other_days = np.sum(idle & others, axis=1), np.sum(others, axis=1)
    always = np.sum(idle & days, axis=1) == times
    return always & beyond_chance(times, other_idle, other_days, _HOLIDAY_SIGNIFICANCE)


def _by_weekday(cells: Bools) -> Floats:
    return np.column_stack([cells[:, k::7].sum(axis=1) for k in range(7)]).astype(np.float64)


def _significantly_idle(suspect: Bools, days: Floats, idle: Floats) -> Bools:
    """Mark the suspect weekdays that are idle more often than the series' other days explain."""
    open_idle, open_days = (np.sum(n, axis=1, where=~suspect, keepdims=True) for n in (idle, days))
    share = (open_idle + 1) / (open_days + 2)
    return suspect & (open_days > 0) & beyond_chance(idle, open_idle, open_days) & (share < 0.5)
