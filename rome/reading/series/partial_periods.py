"""Leaving out an incomplete first or last period, where rows are summed to coarser periods.

A table's period is incomplete if it lacks a row that was due. That of order lines is incomplete if
the gap at its edge is improbable at their own rate, or is half of the period.
"""

from dataclasses import dataclass

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Ints
from rome.common.errors import WARNING, InputError, option
from rome.hierarchy.nodes import group_by
from rome.reading.series.future_series import cut_to
from rome.reading.series.order_lines import SIGNIFICANCE, are_open, gap_probability
from rome.reading.table.dates import periods_covered
from rome.reading.table.records import Records
from rome.series.observations import Observations
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _CoverageThresholds:
    """How to tell rows that stop short from rows that are only irregular."""

    # With fewer series-days than this for each distinct time, days have several rows as a rule.
    days_per_moment: float = 0.8
    # A table's sparseness is judged only on more days with rows than two weeks have.
    pattern_days: int = 14
    # With rows on under this share of the open days, a day without any is no sign of a cut.
    sparse_share: float = 0.8
    # In such sparse data, a gap up to this quantile of the gaps is usual at either end.
    gap_quantile: float = 0.95
    # A month of order lines may lack this many days at either end, at any rate: a holiday.
    holiday_days: int = 3
    # A gap in the orders that is more probable than this may yet be chance, and is warned of.
    doubtful_probability: float = 1e-6
    # A day is cut short if other days have over this share of their rows later than its last.
    missed_share: float = 0.03
    # They must also average over this many such rows, which is more than chance would miss.
    missed_rows: int = 5


_COVERAGE = _CoverageThresholds()


def is_finer_than_days(records: Records) -> bool:
    """Tell whether a series usually has several times of day on one date."""
    if records.clock is None:
        return False
    days = (records.dates - records.distinct_dates[0]).astype(np.int64)
    by_day, by_moment = (
        group_by([records.series, times], len(days)).max() + 1
        for times in (days, records.clock.moments)
    )
    return bool(by_day < _COVERAGE.days_per_moment * by_moment)


def whole_periods(
    observations: Observations,
    records: Records,
    native: Frequency,
    settings: Settings,
    order_lines: bool,
) -> Observations:
    """Drop a first or last period that the finer rows cover only in part.

    An `origin` in the last one says that it is whole, as when the shop was shut on the 31st.
    """
    frequency, label = observations.frequency, observations.frequency.label
    notes = records.notes
    valued = ~np.isnan(records.values[0])
    if not valued.any():
        return observations
    periods = native.periods(records.dates)[valued]
    seen = np.flatnonzero(np.bincount(periods - periods.min())) + periods.min()
    start, end = frequency.periods(native.dates(seen[[0, -1]])).tolist()
    whole, warn = [], []
    for direction, period in ((-1, start), (1, end)):
        towards, clock = seen[::direction], records.clock
        is_cut = bool(clock and _is_cut(periods, direction * clock.minutes[valued], towards[-1]))
        low, high = native.periods([frequency.first_days(period), frequency.last_days(period)])
        within = np.arange(low, high + 1)
        beyond = direction * (within[are_open(within, seen, native)] - towards[-1])
        if order_lines:
            gap = max(int(np.sum(beyond > 0)), is_cut)
            probability = 0.0 if is_cut else gap_probability(gap, towards, native)
            holiday = _COVERAGE.holiday_days * bool(native.unit == "day" and frequency.months)
            whole.append(gap <= holiday or (probability >= SIGNIFICANCE and 2 * gap < len(beyond)))
        else:
            probability = 0.0
            whole.append(not is_cut and beyond.max() < _usual_gap(seen, native))
        warn.append(WARNING * (probability > _COVERAGE.doubtful_probability))
    first, last = start + (not whole[0]), end - (not whole[1])
    if first > start:
        notes.append(f"{warn[0]}Left out {label(start)}, which is incomplete.")
    if last < end:
        reach = f"its rows end with {native.label(seen[-1])}"
        reach = "its rows end early" if native == frequency else reach
        origin = settings.origin
        if origin and periods_covered(origin, frequency, settings, option("origin"))[1] == end:
            notes.append(f"Kept {label(end)} as whole, as {option('origin')} asks, though {reach}.")
            last = end
        else:
            notes.append(
                f"{warn[1]}Left out {label(end)}, which is incomplete: {reach}. If that is all of "
                f"it, {option('origin', label(end))} keeps it."
            )
    if first > last:
        raise InputError(f"The rows cover no whole {frequency.noun}. Use a finer {option('freq')}.")
    for period in [start] * (first > start) + [end] * (last < end):
        values = observations.values[:, period - observations.start]
        records.ledger.leave_out(f"{label(period)}, which is incomplete", values)
    if order_lines and last == end and frequency.periods(native.dates(seen[-1:] + 1))[0] == end:
        notes.append(
            f"Took {label(end)} as whole, with its last order on {native.label(seen[-1])}. If it "
            f"is not, {option('origin', label(end - 1))} leaves it out."
        )
    return cut_to(observations, first, last)


def _usual_gap(seen: Ints, native: Frequency) -> int:
    """Return the step from one row of a table to the next that is no sign of it stopping short."""
    if native.unit != "day" or len(seen) <= _COVERAGE.pattern_days:
        return 1
    open_days = (np.ptp(seen) + 1) * len(np.unique(seen % 7)) / 7
    sparse = len(seen) < _COVERAGE.sparse_share * open_days
    return int(np.quantile(np.diff(seen), _COVERAGE.gap_quantile)) if sparse else 1


def _is_cut(days: Ints, minutes: Ints, day: int) -> bool:
    """Tell whether a day is cut short: others (of its weekday, if any) have rows after its last."""
    others = days != day
    alike = others & (days % 7 == day % 7)
    others = alike if alike.any() else others
    if not others.any():
        return False
    later = others & (minutes > minutes[days == day].max())
    count, with_later = (len(np.unique(days[which])) for which in (others, later))
    on_a_grid = len(np.unique(minutes[others])) <= np.sum(others) / count and count == with_later
    if on_a_grid and np.isin(minutes[days == day], minutes[others]).all():
        return True
    return bool(
        later.sum() > max(_COVERAGE.missed_share * others.sum(), _COVERAGE.missed_rows * count)
    )
