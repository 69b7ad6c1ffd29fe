"""The holidays of a country, a subdivision or a financial market, from the `holidays` package.

A code is any that the package knows, in any case: `US`, `USA`, `United States`, `NYSE`, and with a
subdivision, `DE-BY`. The package gives a country only the days that all its subdivisions share, so
that `GB` lacks Easter Monday. Here a country also has the holidays of most of its subdivisions, and
those that are days off by custom.
"""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from rome.calendars.periods import Dates
from rome.common.arrays import Bools
from rome.common.errors import InputError, listing

if TYPE_CHECKING:
    from holidays import HolidayBase


@dataclass(frozen=True)
class _HolidayThresholds:
    """Which of the subdivisions' days a country gets, and how a holiday's dates are read."""

    # A day that this share of the subdivisions have off is the country's. A bare majority is not
    # enough, since the small ones may make it up.
    most: float = 0.6
    # One that this share have off is an observance. Rarer ones would be hundreds.
    some: float = 0.15
    # A holiday moves if its earliest and latest dates in the year are more days apart than this.
    moving_days: int = 14
    # Dates of one name that are no more days apart than this are one occasion.
    occasion_days: int = 10


_HOLIDAYS = _HolidayThresholds()
EASTER = "Easter"
# The package's categories. Those of schools and of single faiths are left out.
_OFF, _FEASTS = ("public", "de_facto"), ("optional", "bank")
_OBSERVED = "unofficial", "government"
_CODE_LENGTH = 3  # the longest ISO code; anything longer is a name
_REMARK = re.compile(r" \(.*\)$")  # such as "(observed)"

Named = dict[str, list[date]]


@dataclass(frozen=True, eq=False)
class Holidays:
    """The dates of one calendar's holidays, by name, and of its weekends."""

    days_off: Mapping[str, Dates]  # with the days on which each is observed
    feasts: Mapping[str, Dates]  # that affect sales, with or without a day off
    observances: Mapping[str, Dates]  # lesser and regional days, which may have no effect
    regional: Sequence[str]  # of the observances, those that some subdivisions have off
    in_lieu: Dates  # the days off that stand in for a holiday on another day
    weekend: tuple[int, ...]  # today's; Monday is 0
    weekend_days: Dates  # by the weekend of their time
    working_weekends: Dates  # those of them that are worked, to make up for a longer holiday

    @cached_property
    def named(self) -> dict[str, Dates]:
        return {**self.days_off, **self.feasts, **self.observances}

    @cached_property
    def idle_days(self) -> Dates:
        """The days on which most people do not work."""
        idle = np.concatenate([self.weekend_days, *self.days_off.values()])
        return np.setdiff1d(idle, self.working_weekends)

    @property
    def bridge_days(self) -> Dates:
        """The single working days between two idle ones, which many take off."""
        return self.idle_days[:-1][np.diff(self.idle_days).astype(np.int64) == 2] + 1

    def moves(self, name: str) -> bool:
        """Return whether the holiday is a moving feast, such as Easter."""
        days = self.first_days(name)
        in_year = np.unique((days - days.astype("datetime64[Y]")).astype(np.int64))
        return bool(365 - np.diff(in_year, append=in_year[0] + 365).max() > _HOLIDAYS.moving_days)

    def first_days(self, name: str) -> Dates:
        """Return the first day of each occasion of a holiday, whenever it was observed."""
        days = self.named[name]
        is_itself: Bools = ~np.isin(days, self.in_lieu)
        days = days[is_itself] if is_itself.any() else days
        return days[np.r_[True, np.diff(days).astype(np.int64) > _HOLIDAYS.occasion_days]]


@lru_cache(maxsize=512)
def holidays_of(code: str, first_year: int, last_year: int) -> Holidays:
    """Look up the holidays of a country, a subdivision or a market, in these years.

    Names are in English, if the calendar has English names.
    """
    from dateutil.easter import easter

    years = range(first_year, last_year + 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `years_lacking` reports those that matter
        calendar = _calendar(code, years, _OFF)
        feasts, observances = (_entries(_calendar(code, years, k)) for k in (_FEASTS, _OBSERVED))
        shares = _regional_shares(code, calendar, years)
    off = [*_entries(calendar), *(day for day, share in shares.items() if share >= _HOLIDAYS.most)]
    days_off = _by_name(off)
    # Easter affects sales wherever Christmas is kept, even where it brings no day off.
    has_easter = any("Easter" in name or "Good Friday" in name for name in days_off)
    if not has_easter and any(date(year, 12, 25) in calendar for year in years):
        feasts = [*((easter(year), EASTER) for year in years), *feasts]
    regional = [day for day, share in shares.items() if share >= _HOLIDAYS.some]
    named_feasts = _new_holidays(_by_name(feasts), days_off)
    named_observances = _new_holidays(_by_name([*regional, *observances]), days_off | named_feasts)
    days = np.arange(f"{first_year}-01", f"{last_year + 1}-01", dtype="datetime64[D]")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        is_weekend = [calendar.is_weekend(day) for day in days.tolist()]
    return Holidays(
        days_off=_as_arrays(days_off),
        feasts=_as_arrays(named_feasts),
        observances=_as_arrays(named_observances),
        regional=[name for name in _by_name(regional) if name in named_observances],
        in_lieu=_as_dates(day for day, name in off if "observed" in name),
        weekend=tuple(sorted(calendar.weekend)),
        weekend_days=days[is_weekend],
        working_weekends=_as_dates(calendar.weekend_workdays),
    )


def years_lacking(code: str, years: range) -> list[int]:
    """List the years for which the package has none of these holidays, or only some."""
    lacking = []
    for year in years:
        with warnings.catch_warnings(record=True) as caught:  # as when a lunar table has run out
            warnings.simplefilter("always", UserWarning)
            calendar = _calendar(code, range(year, year + 1), _OFF)
        is_partial = any(warning.category is UserWarning for warning in caught)
        if is_partial or not calendar.start_year <= year <= calendar.end_year:
            lacking.append(year)
    return lacking


def countries_with(subdivisions: Iterable[str]) -> list[str]:
    """List the countries that have a subdivision of each of these codes or names."""
    import holidays

    wanted = {label.strip().upper() for label in subdivisions}
    found = []
    for country, codes in holidays.list_supported_countries(include_aliases=False).items():
        aliases = getattr(holidays, country).subdivisions_aliases
        if wanted <= {*codes, *(name.upper() for name in aliases if len(name) > _CODE_LENGTH)}:
            found.append(country)
    return found


def check_code(code: str) -> None:
    """Raise unless there are holidays for this code."""
    _resolve(code)


@cache
def _known_names() -> dict[str, str]:
    """Map every code and name of a country or a market, once folded, to the package's spelling."""
    from holidays.registry import COUNTRIES, FINANCIAL

    entities = (*FINANCIAL.values(), *COUNTRIES.values())
    return {_folded(name): name for names in entities for name in names}


def _folded(name: str) -> str:
    return re.sub(r"[\s-]", "", name).upper()


def _split(code: str) -> tuple[str, str]:
    """Split a code into its country or market, as the package spells that, and its subdivision."""
    known, (name, _, part) = _known_names(), code.strip().partition("-")
    if len(name) > _CODE_LENGTH and _folded(code) in known:  # Guinea-Bissau, but not AR-M
        name, part = code, ""
    if _folded(name) not in known:
        close = get_close_matches(_folded(name), known, n=1, cutoff=0.8)
        hint = f" Did you mean {known[close[0]]!r}?" if close and len(name) > _CODE_LENGTH else ""
        raise InputError(
            f"There are no holidays for {code!r}.{hint} Give a country's ISO code, such as US, a "
            "subdivision's, such as DE-BY, or a financial market's, such as NYSE."
        )
    return known[_folded(name)], part.upper()


def _resolve(code: str) -> tuple["HolidayBase", str | None]:
    """Return the empty calendar of a code's country or market, and its subdivision if any."""
    import holidays

    name, part = _split(code)
    whole = getattr(holidays, name)()
    parts = {known.upper(): known for known in (*whole.subdivisions, *whole.subdivisions_aliases)}
    if part and part not in parts:
        raise InputError(
            f"There are no holidays for {code!r}. Give {name} alone, or with one of its "
            f"subdivisions: {listing(whole.subdivisions, 60) or 'it has none'}."
        )
    return whole, parts.get(part)


def _calendar(code: str, years: range, categories: Sequence[str]) -> Any:
    """Return the package's calendar, of those of the `categories` that it has."""
    whole, subdivision = _resolve(code)
    kept = [category for category in categories if category in whole.supported_categories]
    return type(whole)(
        subdiv=subdivision,
        years=years if kept else None,
        categories=kept or None,
        language="en_US" if "en_US" in whole.supported_languages else whole.default_language,
    )


def _entries(calendar: "HolidayBase") -> list[tuple[date, str]]:
    return [(day, name) for day in sorted(calendar) for name in calendar.get_list(day)]


def _regional_shares(
    code: str, national: "HolidayBase", years: range
) -> dict[tuple[date, str], float]:
    """Map each regional holiday, by date and commonest name, to its share of the subdivisions."""
    parts = () if national.subdiv else national.subdivisions
    names: dict[date, list[str]] = defaultdict(list)
    for part in parts:
        calendar = _calendar(f"{_split(code)[0]}-{part}", years, _OFF)
        for day in calendar.keys() - national.keys():
            names[day].append(calendar.get_list(day)[0])
    return {
        (day, Counter(names[day]).most_common(1)[0][0]): len(names[day]) / len(parts)
        for day in sorted(names)
    }


def _by_name(entries: Iterable[tuple[date, str]]) -> Named:
    named: Named = defaultdict(list)
    for day, name in entries:
        named[_REMARK.sub("", name)].append(day)
    return dict(named)


def _new_holidays(named: Named, known: Named) -> Named:
    """Keep the holidays that are new both by their name and by their dates."""

    def new() -> Iterator[tuple[str, list[date]]]:
        taken = {day for days in known.values() for day in days}
        for name, days in named.items():
            if name not in known and not taken.issuperset(days):
                taken.update(days)
                yield name, days

    return dict(new())


def _as_dates(days: Iterable[date]) -> Dates:
    return np.array(sorted(set(days)), dtype="datetime64[D]")


def _as_arrays(named: Named) -> dict[str, Dates]:
    return {name: _as_dates(days) for name, days in named.items()}
