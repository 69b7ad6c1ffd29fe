"""What one text may mean as a date or a period."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from typing import Literal

from rome.calendars.periods import Unit
from rome.common import limits
from rome.common.arrays import Bools
from rome.reading.grid.cells import Column

_LANGUAGES = ("en", "nl", "fr", "de", "it", "pt", "es")
_SHORTEST_MONTH = 3  # letters
# Spellings that Babel lacks in those languages: German Excel's March, and May in Swedish or Danish.
_OTHER_MONTHS = {"mrz": 3, "maj": 5}
CLOCK = re.compile(  # hour, minute, A or P, and the zone: an offset, or a name such as PDT
    r"(?:T|,?\s+)(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s?(?:([AP])\.?\s?M\.?)?"
    r"\s?(Z|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|[A-Z]{3,5})?$",
    re.IGNORECASE,
)
_FILLER = {
    "de",
    "of",
    "st",
    "nd",
    "rd",
    "th",
    *(unicodedata.normalize("NFKD", c) for c in "年月日년월일"),
}
_WEEKDAY = re.compile(
    r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b", re.IGNORECASE
)
_EXCEL_EPOCH = date(1899, 12, 30)
_DIGIT = re.compile(r"\d")
_FISCAL = {"fy", "fiscal"}
_MARKS = {"q": "q", "qtr": "q", "quarter": "q", "t": "q", "m": "m", "w": "w", "h": "h"}
_TWO_YEARS = re.compile(r"(?<![\d/-])(\d{4}|\d\d) ?[-/\u2013] ?(\d{4}|\d\d)(?![\d/-])")

WEEKS, FISCAL = "weeks", "fiscal"
SpelledUnit = Unit | Literal["half-year"]
DateReading = tuple[date, SpelledUnit]


def readings(text: str, date_format: str | None = None) -> dict[str, DateReading]:
    """Return the dates that a text may mean, each with its unit, keyed by interpretation.

    The key is "" for a plain reading, or else each order of day and month that fits. The text may
    also be a week (WEEKS), or a place in a fiscal year (FISCAL), dated as if that were the
    calendar's.
    """
    if date_format and (reading := _formatted(text, date_format)):
        return {"": reading}
    meanings = _readings(CLOCK.sub("", text)) if len(text) <= 60 and _DIGIT.search(text) else {}
    # A date_format is there to settle the order, so it leaves no other open.
    return {} if date_format and "" not in meanings else meanings


def is_period(text: str, date_format: str | None = None) -> bool:
    """Tell whether a text can be read as a date or a period in a plausible year."""
    return unit_of(text, date_format) is not None


def holds_date(column: Column, date_format: str | None) -> Bools:
    """Return, for each cell, whether it is a date or a period."""
    if column.is_temporal:
        return column.filled
    return column.satisfies(lambda text: is_period(text, date_format))


def unit_of(text: str, date_format: str | None = None) -> SpelledUnit | None:
    """Return the kind of period that a text names, or None."""
    meanings = readings(text, date_format).values()
    return next((unit for day, unit in meanings if plausible(day)), None)


def month_of(text: str) -> int | None:
    """Return the first month of a part of a year that names no year, such as Jan or Q3, or None."""
    if not re.search(r"[^\W\d_]", text) or re.search(r"\d{3}", text) or is_period(text):
        return None
    day, unit = readings(f"2001 {text}").get("", (None, None))
    return day.month if day and unit in ("month", "quarter", "half-year") else None


def names_period(labels: Iterable[str]) -> bool:
    """Tell whether labels such as "2023" or "Sales 2023" differ only in a period."""
    labels = set(labels)
    rest = {re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", "", label) for label in labels}
    return all(map(is_period, labels)) or (len(rest) == 1 and rest != labels)


@lru_cache(maxsize=2**16)
def _formatted(text: str, date_format: str) -> DateReading | None:
    unit: Unit = "day"
    if re.search("%[VWU]", date_format) and not re.search("%[uwaAdj]", date_format):
        # strptime reads a week only with a day in it.
        text, unit = f"{text} {7 if '%U' in date_format else 1}", "week"
        date_format = f"{date_format.replace('%Y', '%G' if '%V' in date_format else '%Y')} %u"
    try:
        return datetime.strptime(text, date_format).date(), unit
    except (ValueError, re.error):
        return None


@lru_cache(maxsize=2**16)
def _readings(text: str) -> dict[str, DateReading]:
    tokens = _tokens(_WEEKDAY.sub("", text))
    fields = _fields(tokens) | _fiscal_fields(text)
    meanings = {}
    for order, (year, month, day, unit) in fields.items():
        try:
            first = (
                date.fromisocalendar(year, month, day) if unit == "week" else date(year, month, day)
            )
        except (ValueError, OverflowError):
            continue
        meanings[order] = (first, unit)
    return meanings


def _fiscal_fields(text: str) -> dict[str, tuple[int, int, int, SpelledUnit]]:
    """Parse FY2026 Q1, Q1 FY26, FY26 P03 or 2025/26. A year is named after the one it ends in."""
    years = _TWO_YEARS.search(text)
    spanning = years and len(years[1]) + len(years[2]) > 4 - ("fy" in text.lower())
    if years and spanning and (int(years[2]) - int(years[1])) % 100 == 1:
        text = f"{text[: years.start()]} fy {int(years[1]) + 1} {text[years.end() :]}"
    tokens = _tokens(text)
    marked = [k for k, token in enumerate(tokens[:-1]) if token in _FISCAL]
    if not marked or not tokens[marked[-1] + 1].isdigit():
        return {}
    year = int(tokens.pop(marked[-1] + 1))
    rest = ["m" if token == "p" else token for token in tokens if token not in _FISCAL]
    if any(_month(token) for token in rest):  # a month by name is no place in the year
        return {}
    fields = _fields([str(year if year > 99 else year + (2000 if year < 69 else 1900)), *rest])
    return {FISCAL: fields[""]} if "" in fields and fields[""][3] not in ("day", "week") else {}


def plausible(day: date) -> bool:
    """Tell whether a date is within the years that are supported."""
    return limits.MIN_YEAR <= day.year <= limits.MAX_YEAR


def _tokens(text: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    if re.fullmatch(r"\d{4,8}\.0+|\d{5}\.\d+", plain):  # a number that passed through a float
        plain = plain.partition(".")[0]
    return [
        token for token in re.findall(r"[0-9]+|[^\W\d_]+", plain.lower()) if token not in _FILLER
    ]


def _month(token: str) -> int:
    """Return the number of the month that a token names, or 0."""
    return _month_numbers().get(token, 0) if len(token) >= _SHORTEST_MONTH else 0


@cache
def _month_numbers() -> dict[str, int]:
    """Map each month's names, and their prefixes, to its number.

    A prefix of two different months names neither, as "jui" of juin and juillet.
    """
    from babel.dates import get_month_names  # late, since its locales take 40 ms to load

    months = defaultdict(set)
    for language in _LANGUAGES:
        for width in ("wide", "abbreviated"):
            for number, spelled in get_month_names(width, locale=language).items():
                name = "".join(_tokens(spelled))
                for length in range(_SHORTEST_MONTH, len(name) + 1):
                    months[name[:length]].add(number)
    return {name: min(found) for name, found in months.items() if len(found) == 1} | _OTHER_MONTHS


def _fields(tokens: list[str]) -> dict[str, tuple[int, int, int, SpelledUnit]]:
    """Return the year, month, day and unit, for each order that the tokens allow."""
    if len(tokens) > 1 and any(t.isdigit() and len(t) not in (1, 2, 4) for t in tokens):
        return {}  # a code, for which no names of months need loading
    # A letter for each token: Y four digits, n one or two, # any other number, M a month's name.
    shape = "".join(
        ("Y" if len(t) == 4 else "n" if len(t) < 3 else "#") if t.isdigit()
        else "M" if _month(t)
        else _MARKS.get(t, "?")
        for t in tokens
    )  # fmt: skip
    v = [int(t) if t.isdigit() else _month(t) for t in tokens if t.isdigit() or _month(t)]

    def year(k: int) -> int:
        return v[k] if v[k] > 99 or "Y" in shape else v[k] + (2000 if v[k] < 69 else 1900)

    match shape:
        case "Y":
            return {"": (v[0], 1, 1, "year")}
        case "Yn" | "Ymn" | "YM" | "nM":
            return {"": (year(0), v[1], 1, "month")}
        case "nY" | "mnY" | "MY" | "Mn":
            return {"": (year(1), v[0], 1, "month")}
        case "Yqn" | "Ynq":
            return {"": (v[0], 3 * v[1] - 2, 1, "quarter")}
        case "qnY" | "qnn" | "nqY" | "nqn":
            first = shape == "nqn" and len(tokens[0]) == 2
            return {"": (year(1 - first), 3 * v[int(first)] - 2, 1, "quarter")}
        case "Yhn" | "Ynh":
            return {"": (v[0], 6 * v[1] - 5, 1, "half-year")}
        case "hnY" | "nhY":
            return {"": (v[1], 6 * v[0] - 5, 1, "half-year")}
        case "Ywn":
            return {"": (v[0], v[1], 1, "week")}
        case "Ynn" | "YMn":
            return {"": (v[0], v[1], v[2], "day")}
        case "nMY" | "nMn":
            return {"": (year(2), v[1], v[0], "day")}
        case "MnY" | "Mnn":
            return {"": (year(2), v[0], v[1], "day")}
        case "nnY" | "nnn":
            orders: dict[str, tuple[int, int, int, SpelledUnit]] = {
                "day first": (year(2), v[1], v[0], "day"),
                "month first": (year(2), v[0], v[1], "day"),
            }
            if shape == "nnn" and all(len(token) == 2 for token in tokens):
                orders["year first"] = (year(0), v[1], v[2], "day")
            return orders
        case "#" if len(tokens[0]) == 6:
            number = v[0] // 100, v[0] % 100, 1
            return {"": (*number, "month"), WEEKS: (*number, "week")}
        case "#" if len(tokens[0]) == 8:
            return {"": (v[0] // 10_000, v[0] // 100 % 100, v[0] % 100, "day")}
        case "#" if 18_000 < v[0] < 73_000:  # Excel's serial days, 1950 to 2099
            day = _EXCEL_EPOCH + timedelta(days=v[0])
            return {"": (day.year, day.month, day.day, "day")}
    return {}
