"""Parsing dates and periods as people write them, with one convention to a column."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from rome.calendars.inference import regularity
from rome.calendars.periods import Dates, Frequency, time_zone
from rome.common import limits
from rome.common.arrays import Ints
from rome.common.errors import InputError, option
from rome.reading.advice import AmbiguousInputError
from rome.reading.table.date_formats import (
    CLOCK,
    FISCAL,
    WEEKS,
    DateReading,
    SpelledUnit,
    plausible,
    readings,
)
from rome.settings.schema import Settings

_ORDERS = {"day first": "%d/%m/%Y", "month first": "%m/%d/%Y", "year first": "%y/%m/%d"}

_MONTHS = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}

Where = Callable[[int], str]
CandidateReadings = list[dict[str, DateReading]]


@dataclass(frozen=True)
class _RegularityThresholds:
    """How regular a column's dates must be for one reading of them to be chosen."""

    # Texts such as 202405 are weeks only above this, so that one mistyped month does not make weeks
    # of the others.
    min_for_weeks: float = 0.6
    # Another order of day and month that scores over this share of the best is too close to rule
    # out, and the user is asked.
    rival_share: float = 0.8


_REGULARITY = _RegularityThresholds()


@dataclass(frozen=True, eq=False)
class Times:
    """The parsed dates of a column's distinct texts, with their kind of period and time of day."""

    dates: Dates
    spelled: Frequency | None  # the periods that the texts name; None for days
    minutes: Ints  # since midnight; 0 without a clock
    notes: list[str]


def parse_times(
    texts: Sequence[str],
    settings: Settings,
    where: Where,
    expected: Frequency | None = None,
    *,
    firsts: bool = False,
) -> Times:
    """Parse a column's distinct texts. `where` names the place of the k-th, for messages.

    `expected` periods decide whether 202605 alone is a month or a week. With `firsts`, an order of
    day and month that gives only firsts of months is taken.
    """
    local = [_local(text, settings.timezone) for text in texts]
    options = [readings(text, settings.date_format) for text in local]
    weekly = expected.noun == "week" if expected else settings.freq == "week"
    fiscal = _all_mean(FISCAL, options, preferred=False)
    if fiscal or _all_mean(WEEKS, options, preferred=weekly):
        options = [{"": meanings[FISCAL if fiscal else WEEKS]} for meanings in options]
    column = _in_one_order(options, texts, where, firsts)
    dates = np.array([day for day, _ in column], dtype="datetime64[D]")
    for k, (day, _) in enumerate(column):
        if not plausible(day):
            raise InputError(
                f"{where(k)}: {texts[k]!r} is in the year {day.year}, outside {limits.MIN_YEAR} "
                f"to {limits.MAX_YEAR}. Correct it."
            )
    if settings.timezone is None:
        _refuse_shifted_midnights(texts, dates, where)
    unit = _one_unit([unit for _, unit in column], texts, where)
    minutes = np.array([_minutes(text) for text in local])
    if unit in ("day", "week"):
        return Times(dates, Frequency("week") if unit == "week" else None, minutes, [])
    if not fiscal:
        return Times(dates, Frequency.of_months(_MONTHS[unit]), minutes, [])
    if settings.year_start is None:
        raise InputError(
            f"{where(0)}: {texts[0]!r} is in a fiscal year. Give the month in which that starts, "
            f"such as 7 for July, in {option('year_start')}."
        )
    early = -(settings.year_start - 1) % 12
    dates = (dates.astype("datetime64[M]") - early).astype("datetime64[D]")
    note = f"Named fiscal years after the year that they end in: {texts[0]} starts on {dates[0]}."
    return Times(dates, Frequency.of_months(_MONTHS[unit], settings.year_start), minutes, [note])


def _all_mean(kind: str, options: CandidateReadings, *, preferred: bool) -> bool:
    """Tell whether all texts can be of this kind, and it is preferred or all that some can be."""
    if not all(kind in meanings for meanings in options):
        return False
    if preferred or all("" in meanings for meanings in options):
        return preferred
    dates = np.array([meanings[kind][0] for meanings in options], dtype="datetime64[D]")
    return kind != WEEKS or regularity(dates) > _REGULARITY.min_for_weeks


def _in_one_order(
    options: CandidateReadings, texts: Sequence[str], where: Where, firsts: bool
) -> list[DateReading]:
    orders = list(_ORDERS)
    for k, meanings in enumerate(options):
        if "" not in meanings:
            orders = [order for order in orders if order in meanings]
        if not orders:
            readable = meanings.keys() - {WEEKS}
            cause = (
                "is not written like the dates before it"
                if readable
                else "cannot be read as a date"
            )
            raise InputError(
                f"{where(k)}: {texts[k]!r} {cause}. Correct it, or describe the dates with a "
                'setting such as date_format = "%d/%m/%Y".'
            )
    if all("" in meanings for meanings in options):
        return [meanings[""] for meanings in options]
    columns = {
        order: [meanings.get("") or meanings[order] for meanings in options] for order in orders
    }
    dates = {
        order: np.array([day for day, _ in column], dtype="datetime64[D]")
        for order, column in columns.items()
    }
    if firsts:
        dates = {k: days for k, days in dates.items() if all(days == days.astype("M8[M]"))} or dates
    return columns[_regular_order(dates, texts, where)]


def _one_unit(units: list[SpelledUnit], texts: Sequence[str], where: Where) -> SpelledUnit:
    coarse = [unit for unit in dict.fromkeys(units) if unit != "day"]
    if len(coarse) > 1 or (coarse and coarse[0] != "month" and "day" in units):
        rare = units.index(min(dict.fromkeys(units), key=units.count))
        raise InputError(
            f"{where(rare)}: {texts[rare]!r} is a {units[rare]}, and other periods are not. "
            "Keep one kind of period, and remove subtotals over time."
        )
    return coarse[0] if coarse and "day" not in units else "day"


def _minutes(text: str) -> int:
    if not (clock := CLOCK.search(text)):
        return 0
    hour = int(clock[1]) % 12 + 12 * (clock[3].upper() == "PM") if clock[3] else int(clock[1])
    return 60 * hour + int(clock[2])


def _regular_order(dates: dict[str, Dates], texts: Sequence[str], where: Where) -> str:
    """Choose the order of day and month under which the dates make a regular series."""
    scores = {order: regularity(column) for order, column in dates.items()}
    best = max(scores, key=scores.__getitem__)
    for rival, column in dates.items():
        differs = np.flatnonzero(column != dates[best])
        if differs.size and scores[rival] > _REGULARITY.rival_share * scores[best]:
            k = int(differs[0])
            mark = re.sub(r"\d", "", texts[k])[0]
            forms = [_ORDERS[order].replace("/", mark) for order in (best, rival)]
            if not re.search(r"\d{4}", texts[k]):
                forms = [form.replace("%Y", "%y") for form in forms]
            raise AmbiguousInputError(
                f"{where(k)}: {texts[k]!r} may be {dates[best][k]} or {column[k]}, and the other "
                f'dates do not tell. Set date_format = "{forms[0]}" or "{forms[1]}".',
                *({"date_format": form} for form in forms),
            )
    return best


def _local(text: str, timezone: str | None) -> str:
    """Convert a timestamp with an offset to `timezone`. If that is not set, it keeps its clock."""
    clock = CLOCK.search(text) if timezone else None
    if not (timezone and clock and clock[4]):
        return text
    try:
        moment = datetime.fromisoformat(re.sub(r" ?(UTC|GMT)$", "Z", text))
    except ValueError:
        return f"{text} (not ISO 8601)"
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(time_zone(timezone)).isoformat()


def _refuse_shifted_midnights(texts: Sequence[str], dates: Dates, where: Where) -> None:
    """Raise for UTC times at the end of a month that may be local midnight on the 1st.

    East of Greenwich, that midnight is still the previous month in UTC.
    """
    day = (dates + 1 - (dates + 1).astype("datetime64[M]")).astype(np.int64)
    if day.max(initial=0) > 1 or len(texts) > 2 * len(np.unique(dates)):
        return
    for k in np.flatnonzero(day == 0).tolist():
        clock = CLOCK.search(texts[k])
        in_utc = clock and clock[4] and not clock[4].strip("+:0ZUTCGM")
        if clock and in_utc and int(clock[1]) >= 10 and clock[2] in ("00", "30"):
            raise InputError(
                f"{where(k)}: {texts[k]!r} may be midnight on the 1st somewhere east of UTC. "
                'Name the data\'s own zone, as in timezone = "Europe/Paris" or timezone = "UTC".'
            )


def days_covered(times: Times) -> tuple[Dates, Dates]:
    """Return the first and the last day of the period that each text names."""
    if times.spelled is None:
        return times.dates, times.dates
    return times.dates, times.spelled.dates(times.spelled.periods(times.dates) + 1) - 1


def periods_covered(
    text: str, frequency: Frequency, settings: Settings, name: str
) -> tuple[int, int]:
    """Return the first and last period of `frequency` in a setting's text, such as 2024."""
    plain = settings.model_copy(update={"date_format": None, "timezone": None})
    times = parse_times([text], plain, lambda _: name, frequency)
    first, last = days_covered(times)
    if times.spelled and times.spelled.months == frequency.months == 12:
        last = first  # a fiscal year, named as the data may name it
    if times.spelled and times.spelled.months and frequency.week_years:
        first, last = first + 10, last - 10  # a period may start or end in the month beside it
    return int(frequency.periods(first)[0]), int(frequency.periods(last)[0])


def parse_any_periods(
    texts: Sequence[str], settings: Settings, where: Where, expected: Frequency | None
) -> tuple[Dates, list[Frequency | None]]:
    """Parse texts that may mix days, months, quarters and years: each one's date and kind."""
    kinds: dict[tuple[bool, str], list[int]] = {}
    for k, text in enumerate(texts):
        meanings = readings(text, settings.date_format)
        unit = next((unit for _, unit in meanings.values()), "day")
        kinds.setdefault(([*meanings] == [FISCAL], unit), []).append(k)
    dates = np.empty(len(texts), dtype="datetime64[D]")
    named: dict[int, Frequency | None] = {}
    for places in kinds.values():
        lines = [where(k) for k in places]
        monthly = bool(expected and expected.months)
        times = parse_times(
            [texts[k] for k in places], settings, lines.__getitem__, expected, firsts=monthly
        )
        dates[places] = times.dates
        named |= dict.fromkeys(places, times.spelled)
    return dates, [named[k] for k in range(len(texts))]
