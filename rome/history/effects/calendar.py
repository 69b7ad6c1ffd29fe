"""The calendar's columns of the regression.

`fixed_columns` are always in it: the holidays and events that the user named. `calendar_candidates`
have to pass the selection: windows around feasts and events, days of the month, and dates of the
year.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from rome.calendars.holidays import EASTER, Holidays
from rome.calendars.periods import Dates
from rome.common.arrays import Bools, Floats, Ints, ratio
from rome.history.effects.design import (
    ANY_HOLIDAY,
    AT_A_WEEKEND,
    BRIDGE_DAY,
    DAY_OF_THE_MONTH,
    EVENT,
    HOLIDAY,
    MARKED_DATE,
    ON,
    SEASON,
    WORKING_DAYS,
    WORKING_WEEKEND,
    Term,
)
from rome.history.timeline import Timeline
from rome.series.side_inputs import Event, ExogenousInputs, SeriesSelector
from rome.statespace import Singles

Column = tuple[SeriesSelector, Term, Floats]  # the series that it applies to, and its values
_Part = tuple[str, str, Floats | Bools]  # a holiday's name, the part of it, and its values


@dataclass(frozen=True)
class CalendarLimits:
    """How far the calendar is searched. Each term that is chosen is a column for every node."""

    # The days before and after a feast that its window may take. Lent is the longest run-up.
    feast: tuple[int, int] = (46, 30)
    observance: tuple[int, int] = (7, 7)
    # A window of up to these days on either side is also tried on working days alone.
    working_days: int = 14
    # The most terms for one feast or event, for the days of the month, and for dates of the year.
    windows: int = 4
    days_of_the_month: int = 10
    dates: int = 24
    # The days of history in which days of the month are sought: four months.
    least_days: int = 120


_LIMITS = CalendarLimits()
_OFFSETS = np.arange(-_LIMITS.feast[0], _LIMITS.feast[1] + 1)  # days from a feast
_RAMPS = (4, 7, 10, 14, 21, 30)  # days over which an effect may build up or fade
_SHUTDOWN_LOSS = 0.9  # the share of its sales that a business loses on a day of a shutdown

_WEEK_BEFORE, _WEEK_AFTER = "the week before", "the week after"


@dataclass(frozen=True, eq=False)
class Candidates:
    """A family of columns, of which `most` may be chosen, for the series of the `selectors`."""

    terms: Sequence[Term]
    values: Singles  # terms x periods; 1 in a period that has as much of a term as any has had
    most: int
    selectors: Sequence[SeriesSelector] = (SeriesSelector(),)


def fixed_columns(exogenous: ExogenousInputs, timeline: Timeline) -> list[Column]:
    """Return the columns of the holidays and events that the history has seen."""
    parts = _by_day if timeline.frequency.unit == "day" else _by_period
    columns = [
        (selector, Term(HOLIDAY, name, part), values.astype(np.float64))
        for code, selector in exogenous.holidays.items()
        for name, part, values in parts(timeline.holidays(code), timeline)
    ]
    columns += _event_columns(exogenous.events, timeline)
    seen = {term for _, term, values in columns if values[: timeline.past].any()}
    return [column for column in columns if column[1] in seen]


def calendar_candidates(exogenous: ExogenousInputs, timeline: Timeline) -> Iterator[Candidates]:
    """Yield each family that the periods can show, and the history is long enough for."""
    for occasions, selectors in _occasions(exogenous, timeline).items():
        yield _windows_around(occasions, selectors, exogenous, timeline)
    if timeline.is_short and timeline.lengths[: timeline.past].sum() >= _LIMITS.least_days:
        spans = _parts_of_the_month(
            _working_days([*exogenous.holidays.values()], exogenous, timeline), timeline
        )
        values = _scaled(timeline.shares(np.array([*spans.values()], dtype=np.float32)), timeline)
        terms = [Term(SEASON, DAY_OF_THE_MONTH, part) for part in spans]
        yield Candidates(terms, values, _LIMITS.days_of_the_month)
    if timeline.has_years:
        dates = _dates_of_the_year(timeline)
        yield Candidates([MARKED_DATE] * len(dates), dates, _LIMITS.dates)


def is_default_window(term: Term, timeline: Timeline) -> bool:
    """Return whether a column is a holiday's default window, which a selected one replaces.

    Weeks and months show a feast in so few periods that the defaults would fit them all.
    """
    is_named = term.kind == HOLIDAY and term.name not in (ANY_HOLIDAY, WORKING_DAYS)
    return is_named and timeline.frequency.unit != "day"


def _by_day(holidays: Holidays, timeline: Timeline) -> Iterator[_Part]:
    weekend, off = timeline.weekends(holidays), timeline.days_off(holidays)
    working, falls_on = timeline.working_days(holidays), timeline.falls_on
    lost = timeline.days[off & ~weekend]
    yield ANY_HOLIDAY, ON, off & ~weekend
    yield ANY_HOLIDAY, AT_A_WEEKEND, weekend & ~off & falls_on(lost, range(-2, 3))
    yield BRIDGE_DAY, ON, falls_on(holidays.bridge_days)
    yield WORKING_WEEKEND, ON, weekend & working
    for name, dates in {**holidays.days_off, **holidays.feasts}.items():
        on = falls_on(dates)
        yield name, ON, on & ~weekend
        yield name, AT_A_WEEKEND, on & weekend
        if _is_major(name, holidays):
            eve, day_after = (falls_on(dates, range(k, k + 1)) & ~off for k in (-1, 1))
            yield name, "the day before", eve
            yield name, "the day after", day_after
            yield name, _WEEK_BEFORE, falls_on(dates, range(-7, -1)) & ~off & ~eve
            if holidays.moves(name):
                yield name, _WEEK_AFTER, falls_on(dates, range(2, 8)) & ~off & ~day_after


def _by_period(holidays: Holidays, timeline: Timeline) -> Iterator[_Part]:
    working, summed = timeline.summed(timeline.working_days(holidays)), timeline.summed
    lost = summed(~timeline.weekends(holidays)) - working
    if timeline.is_short:
        yield ANY_HOLIDAY, ON, lost
    else:
        yield (
            WORKING_DAYS,
            ON,
            timeline.deseasonalised(working if timeline.frequency.months else -lost),
        )
    for name, dates in {**holidays.days_off, **holidays.feasts}.items():
        # In longer periods, a holiday that stays on its date is part of the season.
        if timeline.is_short or holidays.moves(name):
            on = timeline.falls_on(dates)
            yield name, ON, np.minimum(summed(on), 1)
            if _is_major(name, holidays):
                for part, shifts in ((_WEEK_BEFORE, range(-7, 0)), (_WEEK_AFTER, range(1, 8))):
                    yield name, part, summed(timeline.falls_on(dates, shifts) & ~on) / 7


def _is_major(name: str, holidays: Holidays) -> bool:
    """Return whether the days around a holiday are expected to differ, before any evidence."""
    return name in holidays.days_off or name == EASTER


def _event_columns(events: Sequence[Event], timeline: Timeline) -> Iterator[Column]:
    days = timeline.days.astype(np.int64)
    during: dict[str, dict[SeriesSelector, Bools]] = defaultdict(dict)
    for event in events:
        days_on = during[event.name].setdefault(event.selector, np.zeros(len(days), dtype=bool))
        days_on |= (event.first <= days) & (days <= event.last)
    for name, selectors in during.items():
        shares = {
            selector: timeline.summed(days_on) / timeline.lengths
            for selector, days_on in selectors.items()
        }
        past = np.array([*shares.values()])[:, : timeline.past]
        # A usual period with the event counts as 1, however few of its days the event takes.
        usual = float(np.median(past[past > 0])) if past.any() else 0.0
        for selector, share in shares.items():
            yield selector, Term(EVENT, name, ON), ratio(share, np.array(usual), 0.0)


@dataclass(frozen=True)
class _Occasions:
    """The times at which one holiday or event takes place, as days from 1970."""

    kind: str
    name: str
    firsts: tuple[int, ...]
    lasts: tuple[int, ...]  # from which the days after it are counted
    reach: tuple[int, int] = _LIMITS.feast


def _occasions(
    exogenous: ExogenousInputs, timeline: Timeline
) -> dict[_Occasions, list[SeriesSelector]]:
    """Gather the holidays and events that have recurred, with all the series that share each."""
    found: dict[_Occasions, list[SeriesSelector]] = defaultdict(list)
    for code, selector in exogenous.holidays.items():
        holidays = timeline.holidays(code)
        for name in holidays.named:
            is_visible = timeline.is_short or holidays.moves(name)
            if is_visible and not _is_beside_another(name, holidays):
                days = tuple(holidays.first_days(name).astype(np.int64).tolist())
                reach = _LIMITS.observance if name in holidays.observances else _LIMITS.feast
                found[_Occasions(HOLIDAY, name, days, days, reach)].append(selector)
    spans: dict[tuple[str, SeriesSelector], list[tuple[int, int]]] = defaultdict(list)
    for event in exogenous.events:
        spans[event.name, event.selector].append((event.first, event.last))
    for (name, selector), pairs in spans.items():
        # Rows for days that follow each other are one occasion.
        firsts, lasts = ({pair[k] for pair in pairs} for k in (0, 1))
        begins = tuple(sorted(day for day in firsts if day - 1 not in lasts))
        ends = tuple(sorted(day for day in lasts if day + 1 not in firsts))
        found[_Occasions(EVENT, name, begins, ends)].append(selector)
    start, end = timeline.edges[[0, timeline.past]].astype(np.int64).tolist()
    return {
        occasions: selectors
        for occasions, selectors in found.items()
        if sum(start <= day < end for day in occasions.firsts) > 1
    }


def _is_beside_another(name: str, holidays: Holidays) -> bool:
    """Return whether an observance is always next to one day off, whose windows cover it."""
    days = holidays.first_days(name)
    return name in holidays.observances and any(
        np.isin(days + shift, dates).all()
        for dates in holidays.days_off.values()
        for shift in (-1, 1)
    )


@cache
def _windows(before: int, after: int) -> tuple[list[str], Singles]:
    """Name the windows of up to so many days, and give each one's weight at the `_OFFSETS`."""
    windows = {ON: (_OFFSETS == 0).astype(np.float64)}
    for side, verb, distance, most in (
        ("before", "building up", -_OFFSETS, before),
        ("after", "fading", _OFFSETS, after),
    ):
        for days in range(1, most + 1):
            windows[f"the {_days(days)} {side}"] = 1.0 * (distance > 0) * (distance <= days)
        for days in (days for days in _RAMPS if days <= most):
            windows[f"{verb} over {days} days"] = (distance > 0) * _ramp(distance - 1, days)
    for days in range(1, after + 1):
        windows[f"on it and the {_days(days)} after"] = 1.0 * (_OFFSETS >= 0) * (days >= _OFFSETS)
    return list(windows), np.array([*windows.values()], dtype=np.float32)


def _windows_around(
    occasions: _Occasions,
    selectors: Sequence[SeriesSelector],
    exogenous: ExogenousInputs,
    timeline: Timeline,
) -> Candidates:
    marks = np.vstack(
        [
            _days_from(occasions.firsts, _OFFSETS[_OFFSETS <= 0], timeline),
            _days_from(occasions.lasts, _OFFSETS[_OFFSETS > 0], timeline),
        ]
    )
    marks_by_period = timeline.shares(marks)
    parts, weights = _windows(*occasions.reach)
    values = np.minimum(weights @ marks_by_period, 1)
    few, weights = _windows(*(min(days, _LIMITS.working_days) for days in occasions.reach))
    again = np.minimum(weights @ marks_by_period, 1)
    if timeline.frequency.unit == "day":
        again *= _working_days(selectors, exogenous, timeline)
        parts = [
            *parts,
            *("on a working day" if part == ON else f"{part}, on working days" for part in few),
        ]
    else:
        # Half a period of a shutdown halves its sales, which is far from half the logarithm.
        again = np.log1p(-_SHUTDOWN_LOSS * again) / np.log1p(-_SHUTDOWN_LOSS)
        parts = [*parts, *few]
    terms = [Term(occasions.kind, occasions.name, part) for part in parts]
    values = _scaled(np.vstack([values, again], dtype=np.float32), timeline)
    return Candidates(terms, values, _LIMITS.windows, selectors)


def _days_from(days: Sequence[int], offsets: Ints, timeline: Timeline) -> Bools:
    """Mark the days that lie each of the `offsets` from one of these `days`: offsets x days."""
    places = np.array(days) - timeline.days[0].astype(np.int64) + offsets[:, None]
    inside = (places >= 0) & (places < len(timeline.days))
    marks = np.zeros((len(offsets), len(timeline.days)), dtype=bool)
    marks[np.nonzero(inside)[0], places[inside]] = True
    return marks


def _working_days(
    selectors: Sequence[SeriesSelector], exogenous: ExogenousInputs, timeline: Timeline
) -> Bools:
    """Mark the days that are worked in most of these series' countries."""
    calendars = [code for code, selector in exogenous.holidays.items() if selector in selectors]
    worked = [timeline.working_days(timeline.holidays(code)) for code in calendars]
    return np.mean(worked, axis=0) >= 0.5 if worked else timeline.weekdays < 5


def _parts_of_the_month(working: Bools, timeline: Timeline) -> Mapping[str, Bools | Singles]:
    """Name the month's first and last days, its pay days and the spans after them, by day."""
    days, months = timeline.days, timeline.days.astype("datetime64[M]")
    day, from_end = (days - months).astype(np.int64) + 1, (months + 1 - days).astype(np.int64)
    parts: dict[str, Bools | Singles] = {}
    for count in range(1, 16):
        parts[f"the first {_days(count)}"] = day <= count
        parts[f"the last {_days(count)}"] = from_end <= count
    # Beyond the timeline, Monday to Friday count as worked.
    idle = np.busdaycalendar("1111111", _idle_days(working, timeline))
    for count in range(1, 4):
        some = _days(count).replace("day", "working day")
        parts[f"the first {some}"] = working & (
            np.busday_count(months, days, busdaycal=idle) < count
        )
        parts[f"the last {some}"] = working & (
            np.busday_count(days, months + 1, busdaycal=idle) <= count
        )
    next_working = np.busday_offset(days + 1, 0, roll="forward", busdaycal=idle)
    for first in range(1, 29):
        latest = _shifted_months(days, first) + np.timedelta64(first - 1, "D")
        since = (days - latest).astype(np.int64)
        parts[f"day {first}"] = since == 0
        for count in (2, 3, 5, 7):
            parts[f"the {count} days from day {first}"] = since < count
        if first == 1 or first % 5 == 0:  # the usual pay days
            is_due = _shifted_months(days - 1, first) < _shifted_months(next_working - 1, first)
            parts[f"day {first}, or the working day before"] = working & is_due
            for count in (7, 14, 30):
                parts[f"fading over {count} days from day {first}"] = _ramp(since, count)
    return parts


def _idle_days(working: Bools, timeline: Timeline) -> Dates:
    """List the days that are not worked, with the weekends of a month on either side."""
    around = np.r_[timeline.days[0] - np.arange(1, 32), timeline.days[-1] + np.arange(1, 39)]
    return np.r_[timeline.days[~working], around[~np.is_busday(around)]]


def _shifted_months(days: Dates, first: int) -> Dates:
    """Return the month of each day, where months begin on their day `first`."""
    return (days - (first - 1)).astype("datetime64[M]")


def _dates_of_the_year(timeline: Timeline) -> Singles:
    """Mark the periods that hold each date of the year, as dates x periods.

    Daily data also get each date when it falls on Monday to Friday, and dates such as the second
    Sunday of May, or the last of June.
    """
    days, months = timeline.days, timeline.days.astype("datetime64[M]")
    month, day = months.astype(np.int64) % 12, (days - months).astype(np.int64)
    periods = np.repeat(np.arange(len(timeline.lengths)), timeline.lengths)

    def marks(dates: Ints, among: Bools | slice = slice(None)) -> Singles:
        holds = np.zeros((12 * 31, len(timeline.lengths)), dtype=np.float32)
        holds[dates[among], periods[among]] = 1
        return holds[holds.any(axis=1)]

    if timeline.frequency.unit != "day":
        return marks(31 * month + day)
    weekday = 7 * month + timeline.weekdays
    return np.vstack(
        [
            marks(31 * month + day),
            marks(31 * month + day, timeline.weekdays < 5),
            marks(4 * weekday + day // 7, day < 28),
            marks(weekday, months + 1 - days <= np.timedelta64(7, "D")),
        ]
    )


def _scaled(values: Singles, timeline: Timeline) -> Singles:
    most = values[:, : timeline.past].max(axis=1, keepdims=True)
    return np.divide(values, most, out=values, where=most > 0)


def _ramp(distance: Ints, days: int) -> Singles:
    return np.maximum(1 - distance / days, 0).astype(np.float32)


def _days(count: int) -> str:
    return "day" if count == 1 else f"{count} days"
