"""The columns of holidays and events that a regression always has, since the user named them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rome.calendars.holidays import EASTER, Holidays
from rome.common.arrays import Bools, Floats, ratio
from rome.pipeline.prepare.effects.terms import (
    ANY_HOLIDAY,
    AT_A_WEEKEND,
    BRIDGE_DAY,
    EVENT,
    HOLIDAY,
    ON,
    WORKING_DAYS,
    WORKING_WEEKEND,
    Term,
)
from rome.pipeline.prepare.timeline import Timeline
from rome.series.exogenous import Event, ExogenousInputs, SeriesSelector

Column = tuple[SeriesSelector, Term, Floats]  # the series that it applies to, and its values
_Part = tuple[str, str, Floats | Bools]  # a holiday's name, the part of it, and its values

_WEEK_BEFORE, _WEEK_AFTER = "the week before", "the week after"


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


def is_default_window(term: Term, timeline: Timeline) -> bool:
    """Return whether a column is only a guess at a holiday's window, for a learnt one to replace.

    Weeks and months show a feast in so few periods that such guesses would fit them all.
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
            eve, morrow = (falls_on(dates, range(k, k + 1)) & ~off for k in (-1, 1))
            yield name, "the day before", eve
            yield name, "the day after", morrow
            yield name, _WEEK_BEFORE, falls_on(dates, range(-7, -1)) & ~off & ~eve
            if holidays.moves(name):
                yield name, _WEEK_AFTER, falls_on(dates, range(2, 8)) & ~off & ~morrow


def _by_period(holidays: Holidays, timeline: Timeline) -> Iterator[_Part]:
    working, summed = timeline.summed(timeline.working_days(holidays)), timeline.summed
    lost = summed(~timeline.weekends(holidays)) - working
    if timeline.is_short:
        yield ANY_HOLIDAY, ON, lost
    else:
        yield WORKING_DAYS, ON, timeline.unusual(working if timeline.frequency.months else -lost)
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
