"""Public holidays by country or subdivision, from the `holidays` package."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from rome.calendars.periods import Dates
from rome.common.errors import InputError, listing

_MOVING_FEAST_DAYS = 14  # days between the earliest and the latest date of a moving feast


@dataclass(frozen=True, eq=False)
class Holidays:
    """The dates of one country's or subdivision's holidays, and its weekend."""

    days_off: Mapping[str, Dates]  # by name, with the days on which each is observed
    feasts: Mapping[str, Dates]  # those that move the business, and give no day off
    weekend: tuple[int, ...]  # Monday is 0

    def moves(self, name: str) -> bool:
        """Return whether the holiday is a moving feast, such as Easter."""
        days = {**self.days_off, **self.feasts}[name]
        in_year = np.unique((days - days.astype("datetime64[Y]")).astype(np.int64))
        a_year = len(days) / len(np.unique(days.astype("datetime64[Y]")))
        return bool(
            365 - np.diff(in_year, append=in_year[0] + 365).max() > _MOVING_FEAST_DAYS + a_year
        )


@lru_cache(maxsize=512)
def holidays_of(code: str, first_year: int, last_year: int) -> Holidays:
    """Look up the holidays of a country, or of a subdivision such as DE-BY, in these years.

    Names are in English, if the country has English names.
    """
    import holidays
    from dateutil.easter import easter

    country, _, part = code.strip().partition("-")
    try:
        national = holidays.country_holidays(country.upper())
    except (NotImplementedError, AttributeError, TypeError):
        raise InputError(
            f"There are no holidays for {code!r}. Give a country's ISO code, such as US, or a "
            "subdivision's, such as DE-BY."
        ) from None
    parts = {
        name.upper(): name for name in (*national.subdivisions, *national.subdivisions_aliases)
    }
    if part and part.upper() not in parts:
        raise InputError(
            f"There are no holidays for {code!r}. Give {country.upper()} alone, or with one of its "
            f"subdivisions: {listing(national.subdivisions, 60) or 'it has none'}."
        )
    years = range(first_year, last_year + 1)
    english = "en_US" in national.supported_languages
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of years that a lunar calendar's tables do not reach
        calendar = holidays.country_holidays(
            country.upper(),
            subdiv=parts.get(part.upper()),
            years=years,
            language="en_US" if english else national.default_language,
        )
    named: dict[str, list[date]] = defaultdict(list)
    for day in sorted(calendar):
        for name in calendar.get_list(day):
            named[re.sub(r" \(.*\)$", "", name)].append(day)  # such as "(observed)"
    sundays = [easter(year) for year in years]
    # Easter moves trade wherever Christmas is kept, also where no day off comes with it.
    keeps_easter = any(date(year, 12, 25) in calendar for year in years)
    has_easter = any("Easter" in name or "Good Friday" in name for name in named)
    return Holidays(
        {name: np.array(days, dtype="datetime64[D]") for name, days in named.items()},
        {"Easter": np.array(sundays, dtype="datetime64[D]")}
        if keeps_easter and not has_easter
        else {},
        tuple(sorted(calendar.weekend)),
    )
