"""Parsing dates and periods as people write them, with one convention to a column.

A timestamp keeps the clock that it was written with, unless `timezone` names the data's own zone.
Where that could put it on another day, and the clock may not be its author's, the user is asked.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from rome.calendars.inference import regularity
from rome.calendars.periods import Dates, Frequency, time_zone
from rome.common import limits
from rome.common.arrays import Floats, Ints
from rome.common.errors import InputError, option
from rome.reading.advice import Answer, Question
from rome.reading.grid.cells import Column
from rome.reading.table.date_formats import (
    CLOCK,
    FISCAL,
    WEEKS,
    DateReading,
    SpelledUnit,
    readings,
)
from rome.settings.schema import Settings

_ORDERS = {"day first": "%d/%m/%Y", "month first": "%m/%d/%Y", "year first": "%y/%m/%d"}

_MONTHS = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}

Where = Callable[[int], str]
CandidateReadings = list[dict[str, DateReading]]

# Texts such as 202405 are weeks only if so regular, or one mistyped month would make weeks of all.
_MIN_REGULARITY_OF_WEEKS = 0.6
_RIVAL_SHARE = 0.8  # of the best order's regularity, past which another order is asked about
_EARLIEST_MIDNIGHT = 10 * 60  # the minute in UTC at which the next day first begins anywhere


@dataclass(frozen=True, eq=False)
class Times:
    """The parsed dates of a column's distinct texts, with their kind of period and time of day."""

    dates: Dates
    spelled: Frequency | None  # the periods that the texts name; None for days
    minutes: Ints  # since midnight; 0 without a clock
    notes: list[str]


def column_times(
    column: Column, settings: Settings, where: Where, expected: Frequency | None, *, session: bool
) -> Times:
    """Date a column's entries. With `session`, their offsets are a database's, not the data's."""
    entries = column.entries
    if not column.is_temporal or entries.null_count:
        return parse_times(column.texts.to_pylist(), settings, where, expected, session=session)
    instants = entries.to_numpy(zero_copy_only=False).astype("datetime64[m]")
    clocks, offsets = instants, np.full(len(entries), np.nan)
    if getattr(entries.type, "tz", None):
        clocks = pc.local_timestamp(entries).to_numpy(zero_copy_only=False).astype("datetime64[m]")
        offsets = (clocks - instants).astype(np.float64)

    def cite(k: int) -> str:
        return f"{where(k)}: {column.texts[k].as_py()!r}"

    dates, minutes = _in_own_zone(clocks, offsets, settings, cite, session=session)
    return Times(dates, None, minutes, [])


def parse_times(
    texts: Sequence[str],
    settings: Settings,
    where: Where,
    expected: Frequency | None = None,
    *,
    firsts: bool = False,
    session: bool = False,
) -> Times:
    """Parse a column's distinct texts. `where` names the place of the k-th, for messages.

    `expected` periods decide whether 202605 alone is a month or a week. With `firsts`, an order of
    day and month that gives only firsts of months is taken.
    """
    options = [readings(text, settings.date_format) for text in texts]
    weekly = expected.noun == "week" if expected else settings.freq == "week"
    fiscal = _all_mean(FISCAL, options, preferred=False)
    if fiscal or _all_mean(WEEKS, options, preferred=weekly):
        options = [{"": meanings[FISCAL if fiscal else WEEKS]} for meanings in options]
    column = _in_one_order(options, texts, where, firsts)
    dates = np.array([day for day, _ in column], dtype="datetime64[D]")
    unit = _one_unit([unit for _, unit in column], texts, where)

    def cite(k: int) -> str:
        return f"{where(k)}: {texts[k]!r}"

    written, offsets = np.array([*map(_clock, texts)], dtype=np.float64).reshape(-1, 2).T
    clocks = dates + written.astype("timedelta64[m]")
    dates, minutes = _in_own_zone(clocks, offsets, settings, cite, session=session)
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
    return kind != WEEKS or regularity(dates) > _MIN_REGULARITY_OF_WEEKS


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


def _clock(text: str) -> tuple[int, float]:
    """Return a text's time of day and its offset from UTC, in minutes.

    The offset is NaN without a zone, and infinite for a name such as CST, which several zones have.
    """
    if not (clock := CLOCK.search(text)):
        return 0, np.nan
    hour = int(clock[1]) % 12 + 12 * (clock[3].upper() == "P") if clock[3] else int(clock[1])
    minutes = min(60 * hour + int(clock[2]), 24 * 60 - 1)  # 24:00 ends the day that it is under
    if offset := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone := (clock[4] or "").upper()):
        return minutes, int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3] or 0))
    return minutes, {"": np.nan, "Z": 0, "UTC": 0, "GMT": 0}.get(zone, np.inf)


def _regular_order(dates: dict[str, Dates], texts: Sequence[str], where: Where) -> str:
    """Choose the order of day and month under which the dates make a regular series."""
    scores = {order: regularity(column) for order, column in dates.items()}
    best = max(scores, key=scores.__getitem__)
    for rival, column in dates.items():
        differs = np.flatnonzero(column != dates[best])
        if differs.size and scores[rival] > _RIVAL_SHARE * scores[best]:
            k = int(differs[0])
            mark = re.sub(r"\d", "", texts[k])[0]
            forms = [_ORDERS[order].replace("/", mark) for order in (best, rival)]
            if not re.search(r"\d{4}", texts[k]):
                forms = [form.replace("%Y", "%y") for form in forms]
            raise Question(
                f"{where(k)}: {texts[k]!r} may be {dates[best][k]} or {column[k]}, and the other "
                f'dates do not tell. Set date_format = "{forms[0]}" or "{forms[1]}".',
                *({"date_format": form} for form in forms),
            )
    return best


def _in_own_zone(
    clocks: NDArray[np.datetime64],
    offsets: Floats,
    settings: Settings,
    cite: Where,
    *,
    session: bool,
) -> tuple[Dates, Ints]:
    """Return the days and the minutes of some clocks, in `timezone` where they have an offset."""
    years = clocks.astype("datetime64[Y]").astype(np.int64) + 1970
    if (far := (years < limits.MIN_YEAR) | (years > limits.MAX_YEAR)).any():
        raise InputError(
            f"{cite(int(far.argmax()))} is in the year {years[far][0]}, outside {limits.MIN_YEAR} "
            f"to {limits.MAX_YEAR}. Correct it."
        )
    zoned = np.flatnonzero(~np.isnan(offsets))
    if zoned.size and settings.timezone:
        if np.isinf(offsets).any():
            raise InputError(
                f"{cite(int(np.isinf(offsets).argmax()))} names its zone, and gives no offset to "
                "convert it by. Remove `timezone`, to keep the clock as it is written."
            )
        zone, clocks = time_zone(settings.timezone), clocks.copy()
        instants = (clocks[zoned] - offsets[zoned].astype("timedelta64[m]")).tolist()
        clocks[zoned] = [
            t.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None) for t in instants
        ]
    dates = clocks.astype("datetime64[D]")
    minutes = (clocks - dates).astype(np.int64)
    if not settings.timezone and (times := np.unique(minutes[zoned])).any():
        k = int(zoned[minutes[zoned].argmax()])
        # Summer time gives a zone's midnight two times of day.
        midnights = len(times) <= 2 and times[-1] >= _EARLIEST_MIDNIGHT and not times[-1] % 30
        if session or (midnights and offsets[k] == 0):
            doubt = "is in the database's time zone, which decides the day of each row"
            doubt = "may be the next day's midnight in another zone" if midnights else doubt
            raise Question(
                f"{cite(k)} {doubt}. Name the data's own zone in `timezone`, as in "
                'timezone = "Europe/Paris".',
                Answer({"timezone": "UTC"}, "only if the business's day ends at midnight in UTC"),
            )
    return dates, minutes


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
