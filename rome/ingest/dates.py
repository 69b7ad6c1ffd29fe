"""Dates and periods as people write them, with one convention to a column."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

import numpy as np

from rome.calendars.inference import infer_frequency, regularity
from rome.calendars.periods import Dates, Frequency, Unit, time_zone
from rome.common import limits
from rome.common.errors import InputError

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
)
_MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
} | {"mrz": 3, "mrt": 3, "maj": 5}
_CLOCK = re.compile(
    r"(?:T|,? +)(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M)?"
    r" ?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_FILLER = {"de", "of", "st", "nd", "rd", "th", "年", "月", "日"}
_WEEKDAY = re.compile(
    r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b", re.IGNORECASE
)
_EXCEL_EPOCH = date(1899, 12, 30)
_ORDERS = {"day first": "%d/%m/%Y", "month first": "%m/%d/%Y", "year first": "%y/%m/%d"}

Reading = tuple[date, Unit]


@dataclass(frozen=True, eq=False)
class Times:
    dates: Dates
    unit: Unit  # the finest that the texts spell out


@lru_cache(maxsize=2**16)
def readings(text: str, date_format: str | None = None) -> dict[str, Reading]:
    """What a text may mean: under "" if its order is plain, else under each order that fits."""
    if date_format:
        try:
            return {"": (datetime.strptime(text, date_format).date(), "day")}
        except (ValueError, re.error):
            pass
    if len(text) > 60:
        return {}
    found = {}
    for order, (year, month, day, unit) in _fields(
        _tokens(_CLOCK.sub("", _WEEKDAY.sub("", text)))
    ).items():
        try:
            first = (
                date.fromisocalendar(year, month, day) if unit == "week" else date(year, month, day)
            )
        except (ValueError, OverflowError):
            continue
        found[order] = (first, unit)
    # A date_format is there to settle the order, so it leaves no other open.
    return {} if date_format and "" not in found else found


def is_period(text: str, date_format: str | None = None) -> bool:
    return any(_plausible(day) for day, _ in readings(text, date_format).values())


def parse_times(
    texts: Sequence[str], date_format: str | None, timezone: str | None, where: Callable[[int], str]
) -> Times:
    """Parse a column's distinct texts. `where` names the place of the k-th, for messages."""
    options = [readings(_local(text, timezone), date_format) for text in texts]
    orders = list(_ORDERS)
    for k, option in enumerate(options):
        if "" not in option:
            orders = [order for order in orders if order in option]
        if not option or not orders:
            cause = (
                "is not written like the dates before it" if option else "cannot be read as a date"
            )
            raise InputError(
                f"{where(k)}: {texts[k]!r} {cause}. Correct it, or describe the dates with a "
                'setting such as date_format = "%d/%m/%Y".'
            )
    columns = {order: [option.get("") or option[order] for option in options] for order in orders}
    dates = {
        order: np.array([day for day, _ in column], dtype="datetime64[D]")
        for order, column in columns.items()
    }
    order = _regular_order(dates, texts, where)
    for k, (day, _) in enumerate(columns[order]):
        if not _plausible(day):
            raise InputError(
                f"{where(k)}: {texts[k]!r} is in the year {day.year}, outside {limits.MIN_YEAR} "
                f"to {limits.MAX_YEAR}. Correct it."
            )
    if timezone is None:
        _refuse_shifted_midnights(texts, dates[order], where)
    units = [unit for _, unit in columns[order]]
    coarse = [unit for unit in dict.fromkeys(units) if unit != "day"]
    if len(coarse) > 1 or (coarse and coarse[0] != "month" and "day" in units):
        rare = units.index(min(units, key=units.count))
        raise InputError(
            f"{where(rare)}: {texts[rare]!r} is a {units[rare]}, and other periods are not. "
            "Keep one kind of period, and remove subtotals over time."
        )
    return Times(dates[order], coarse[0] if coarse and "day" not in units else "day")


def _plausible(day: date) -> bool:
    return limits.MIN_YEAR <= day.year <= limits.MAX_YEAR


def _tokens(text: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    if re.fullmatch(r"\d{4,8}\.0+|\d{5}\.\d+", plain):  # a number that passed through a float
        plain = plain.partition(".")[0]
    return [
        token for token in re.findall(r"[0-9]+|[^\W\d_]+", plain.lower()) if token not in _FILLER
    ]


def _fields(tokens: list[str]) -> dict[str, tuple[int, int, int, Unit]]:
    """Year, month, day and unit, for each order that the tokens allow."""
    shape = "".join(
        ("Y" if len(t) == 4 else "n" if len(t) < 3 else "#") if t.isdigit()
        else "M" if t in _MONTHS
        else {"q": "q", "qtr": "q", "quarter": "q", "t": "q", "m": "m", "w": "w"}.get(t, "?")
        for t in tokens
    )  # fmt: skip
    v = [
        int(t) if t.isdigit() else _MONTHS.get(t, 0) for t in tokens if t.isdigit() or t in _MONTHS
    ]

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
        case "Ywn":
            return {"": (v[0], v[1], 1, "week")}
        case "Ynn" | "YMn":
            return {"": (v[0], v[1], v[2], "day")}
        case "nMY" | "nMn":
            return {"": (year(2), v[1], v[0], "day")}
        case "MnY" | "Mnn":
            return {"": (year(2), v[0], v[1], "day")}
        case "nnY" | "nnn":
            orders: dict[str, tuple[int, int, int, Unit]] = {
                "day first": (year(2), v[1], v[0], "day"),
                "month first": (year(2), v[0], v[1], "day"),
            }
            if shape == "nnn" and all(len(token) == 2 for token in tokens):
                orders["year first"] = (year(0), v[1], v[2], "day")
            return orders
        case "#" if len(tokens[0]) == 6:
            return {"": (v[0] // 100, v[0] % 100, 1, "month")}
        case "#" if len(tokens[0]) == 8:
            return {"": (v[0] // 10_000, v[0] // 100 % 100, v[0] % 100, "day")}
        case "#" if 18_000 < v[0] < 73_000:  # Excel's serial days, 1950 to 2099
            day = _EXCEL_EPOCH + timedelta(days=v[0])
            return {"": (day.year, day.month, day.day, "day")}
    return {}


def _regular_order(
    dates: dict[str, Dates], texts: Sequence[str], where: Callable[[int], str]
) -> str:
    """The order of day and month under which the dates make a regular series."""
    scores = {order: regularity(column) for order, column in dates.items()}
    best = max(scores, key=scores.__getitem__)
    for rival, column in dates.items():
        differs = np.flatnonzero(column != dates[best])
        if differs.size and scores[rival] > 0.8 * scores[best]:
            k = int(differs[0])
            mark = re.sub(r"\d", "", texts[k])[0]
            forms = [_ORDERS[order].replace("/", mark) for order in (best, rival)]
            if not re.search(r"\d{4}", texts[k]):
                forms = [form.replace("%Y", "%y") for form in forms]
            raise InputError(
                f"{where(k)}: {texts[k]!r} may be {dates[best][k]} or {column[k]}, and the other "
                f'dates do not tell. Set date_format = "{forms[0]}" or "{forms[1]}".'
            )
    return best


def _local(text: str, timezone: str | None) -> str:
    """A timestamp keeps its own clock, unless `timezone` names another."""
    clock = _CLOCK.search(text) if timezone else None
    if not (timezone and clock and clock[3]):
        return text
    try:
        moment = datetime.fromisoformat(re.sub(r" ?(UTC|GMT)$", "Z", text))
    except ValueError:
        return f"{text} (not ISO 8601)"
    return (
        moment.replace(tzinfo=moment.tzinfo or UTC)
        .astimezone(time_zone(timezone))
        .date()
        .isoformat()
    )


def _refuse_shifted_midnights(
    texts: Sequence[str], dates: Dates, where: Callable[[int], str]
) -> None:
    """East of Greenwich, local midnight on the 1st is the previous month in UTC."""
    day = (dates + 1 - (dates + 1).astype("datetime64[M]")).astype(np.int64)
    if day.max(initial=0) > 1:
        return
    for k in np.flatnonzero(day == 0).tolist():
        clock = _CLOCK.search(texts[k])
        in_utc = clock and clock[3] and not clock[3].strip("+:0ZUTCGM")
        if clock and in_utc and int(clock[1]) >= 10 and clock[2] in ("00", "30"):
            raise InputError(
                f"{where(k)}: {texts[k]!r} may be midnight on the 1st somewhere east of UTC. "
                'Name the data\'s own zone, as in timezone = "Europe/Paris" or timezone = "UTC".'
            )


def periods_covered(text: str, frequency: Frequency, name: str) -> tuple[int, int]:
    """The first and last period of `frequency` that a setting's text, such as 2024, covers."""
    times = parse_times([text], None, None, lambda _: name)
    first = last = times.dates
    if times.unit != "day":
        spelled = infer_frequency(first, times.unit)
        last = spelled.dates(spelled.periods(first) + 1) - 1
    return int(frequency.periods(first)[0]), int(frequency.periods(last)[0])
