"""Choosing the frequency of the rows, and refusing a spacing at which periods would be made up."""

from dataclasses import dataclass, replace

import numpy as np

from rome.calendars.inference import coverage, infer_frequency
from rome.calendars.periods import DatedBy, Dates, Frequency
from rome.common import limits
from rome.common.errors import InputError, counted, option
from rome.reading.table.records import Records
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _SpacingThresholds:
    """What the dates must show for their frequency to be inferred and accepted."""

    # Fewer dates show no repeated step, so the workspace's frequency or `freq` is preferred.
    min_dates: int = 3
    # A date is stray only past a gap of over a year, and of over this many periods, so that yearly
    # data may skip a few.
    min_stray_gap: int = 4
    # A weekday counts as closed only over a span in which it comes twice.
    pattern_days: int = 14
    # With rows for a smaller share of the periods, most of the history would be made up.
    min_coverage: float = 0.5


_SPACING = _SpacingThresholds()


def choose_frequencies(
    records: Records, settings: Settings, expected: Frequency | None, notes: list[str]
) -> tuple[Frequency, Frequency]:
    """Return the frequency of the rows, and the one to forecast at.

    `expected` is the workspace's frequency, if it has one.
    """
    if expected and expected.dated_by != settings.dated_by:
        expected = _redated(expected, records, settings.dated_by)
    native = _native(records, settings, expected)
    frequency = _target(native, settings)
    _check_span(records, frequency)
    if years := frequency.week_years:
        day = "last" if settings.dated_by == "end" else "first"
        notes.append(
            f"Read the dates as {frequency.noun}s, in which {years.rule}. If a 53rd week is due "
            f"elsewhere, set {option('year_start')}. Each period is published under its {day} day."
        )
    return native, frequency


def check_spacing(records: Records, frequency: Frequency) -> None:
    """Refuse a table whose rows leave so many periods empty that they would be made up."""
    dates = records.distinct_dates
    periods = np.unique(frequency.periods(dates))
    span, steps = int(np.ptp(periods)) + 1, np.diff(periods)
    share = coverage(periods)
    if frequency.unit == "day" and span >= _SPACING.pattern_days:
        share *= 7 / len(np.unique(periods % 7))  # a weekday that never has rows is closed
    gaps = np.diff(dates).astype(np.int64)
    # A steady step that is no whole number of periods would leave some empty by turns.
    misaligned = len(periods) > 3 and steps.max() > 1 and (np.ptp(gaps) == 0 or steps.min() > 1)
    if (
        frequency.unit == "day"
        and len(np.unique(periods % 7)) < 7
        and span >= _SPACING.pattern_days
    ):
        misaligned = False
    if share >= _SPACING.min_coverage and not misaligned:
        return
    low, high = (int(np.quantile(gaps, q, method="nearest")) for q in (0.1, 0.9))
    spacing = counted(high, "day") if low == high else f"{low:,} to {high:,} days"
    coarser = "" if frequency.months else f", or sum them with {option('freq', 'month')}"
    raise InputError(
        f"The dates are mostly {spacing} apart, and only {len(periods):,} of the {span:,} "
        f"{frequency.noun}s from {frequency.label(periods[0])} to {frequency.label(periods[-1])} "
        "have a row, so the rest would be made up. Periods must be days, weeks, several weeks or "
        f"months, or 4-4-5 periods. Add rows of zeros where nothing happened{coarser}."
    )


def _redated(expected: Frequency, records: Records, dated_by: DatedBy) -> Frequency:
    """Return the workspace's frequency under the other dating.

    Weeks that the rows date as before keep their dates, and so cover other days.
    """
    dates = records.distinct_dates
    is_weeks = expected.unit == "week" and not (expected.week_years or records.spelled)
    if is_weeks and np.array_equal(expected.dates(expected.periods(dates)), dates):
        return Frequency.of_weeks(int(dates[0].astype(np.int64)), expected.step, dated_by)
    return replace(expected, dated_by=dated_by)


def _named(settings: Settings) -> Frequency | None:
    """Return the frequency that `freq` names, if it is set."""
    if settings.freq is None:
        return None
    named = Frequency.named(settings.freq, settings.year_start or 1)
    return replace(named, dated_by=settings.dated_by)


def _native(records: Records, settings: Settings, expected: Frequency | None) -> Frequency:
    dates, year_start = records.distinct_dates, settings.year_start or 1
    days = (records.dates - dates[0]).astype(np.int64)
    totals = np.bincount(days, np.nan_to_num(records.values[0]))[(dates - dates[0]).astype(int)]
    native = infer_frequency(dates, records.spelled, year_start, totals, settings.dated_by)
    if expected and _continues(expected, native, dates, settings):
        return expected
    hint = expected or _named(settings)
    if len(dates) < _SPACING.min_dates and hint and hint.noun != native.noun:
        finest = records.spelled or Frequency("day")
        distinct = len(np.unique(hint.periods(dates))) == len(dates)
        if distinct and hint.exactly_per_year <= finest.exactly_per_year:
            return hint
    return native


def _continues(expected: Frequency, native: Frequency, dates: Dates, settings: Settings) -> bool:
    """Tell whether the dates continue the workspace's calendar, which then holds.

    A few dates alone may fit several calendars of weeks, or months too.
    """
    if not any(frequency.week_years or frequency.step > 1 for frequency in (expected, native)):
        return False
    periods = expected.periods(dates)
    on_edge = (expected.first_days(periods) == dates) | (expected.last_days(periods) == dates)
    # With the whole history, `year_start` may correct what was assumed of a 53rd week.
    settled = settings.append or not (native.week_years and settings.year_start)
    return bool(settled and np.all(np.diff(periods) == 1) and (expected.months or on_edge.all()))


def _target(native: Frequency, settings: Settings) -> Frequency:
    if (wanted := _named(settings)) is None:
        return native
    if wanted.noun == native.noun or (native.week_years and native.per_year == wanted.per_year):
        return native
    nested = native.months and wanted.months and not (wanted.offset - native.offset) % native.months
    if native.unit != "day" and not (nested and wanted.months % native.months == 0):
        raise InputError(
            f"The rows are {native.adjective}, and cannot be summed to whole {wanted.noun}s. "
            f"Leave out {option('freq')}, or give finer data."
        )
    return wanted


def _check_span(records: Records, frequency: Frequency) -> None:
    """Refuse a mistyped year before it stretches every series."""
    periods = np.unique(frequency.periods(records.distinct_dates))
    gaps = np.diff(periods)
    beside = np.minimum(np.arange(1, len(periods)), np.arange(len(periods) - 1, 0, -1))
    for k in np.flatnonzero(
        gaps > np.maximum(beside, max(frequency.per_year, _SPACING.min_stray_gap))
    ):
        stray = periods[k] if 2 * (k + 1) < len(periods) else periods[k + 1]
        record = int(np.argmax(frequency.periods(records.dates) == stray))
        raise InputError(
            f"{records.where(record)}: {frequency.label(stray)} is {gaps[k]:,} {frequency.noun}s "
            "from the rest of the data. Correct the date, or remove its rows."
        )
    span = int(periods[-1] - periods[0] + 1)
    remedy = f"Use a coarser {option('freq')}, or a shorter history."
    limits.refuse_past(limits.MAX_NODES, len(records.labels), "Series", "Use fewer keys.")
    limits.refuse_past(limits.MAX_PERIODS, span, "Periods", remedy)
    limits.refuse_past(limits.MAX_CELLS, span * len(records.labels), "Series times periods", remedy)
