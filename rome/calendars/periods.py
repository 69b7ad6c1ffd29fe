"""Frequencies, and periods as consecutive whole numbers."""

from dataclasses import dataclass
from datetime import date
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rome.common.arrays import Ints
from rome.common.errors import InputError

Unit = Literal["day", "week", "month", "quarter", "year"]
Dates = NDArray[np.datetime64]

UNITS: tuple[Unit, ...] = ("day", "week", "month", "quarter", "year")
_SEASON = {"day": 7, "week": 52, "month": 12, "quarter": 4, "year": 1}
_PER_YEAR = {**_SEASON, "day": 365}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_THURSDAY = 3  # the weekday of NumPy's day 0


@dataclass(frozen=True)
class Frequency:
    """A unit of time. Weeks start on `weekday` (Monday is 0)."""

    unit: Unit
    weekday: int = 0

    @property
    def season(self) -> int:
        return _SEASON[self.unit]

    @property
    def per_year(self) -> int:
        return _PER_YEAR[self.unit]

    @property
    def adjective(self) -> str:
        return "daily" if self.unit == "day" else f"{self.unit}ly"

    def periods(self, dates: ArrayLike | date) -> Ints:
        """The number of the period that holds each date."""
        days = np.asarray(dates, dtype="datetime64[D]")
        if self.unit in _MONTHS:
            return days.astype("datetime64[M]").astype(np.int64) // _MONTHS[self.unit]
        number = days.astype(np.int64)
        return number if self.unit == "day" else (number + _THURSDAY - self.weekday) // 7

    def dates(self, periods: ArrayLike) -> Dates:
        """The first day of each period."""
        number = np.asarray(periods, dtype=np.int64)
        if self.unit in _MONTHS:
            return (number * _MONTHS[self.unit]).astype("datetime64[M]").astype("datetime64[D]")
        days = number if self.unit == "day" else number * 7 - _THURSDAY + self.weekday
        return days.astype("datetime64[D]")

    def date(self, period: int) -> date:
        return date.fromisoformat(str(self.dates(period)))

    def label(self, period: int) -> str:
        """A period as people write it: 2024-03, 2024 Q1, 2024."""
        first = self.date(period)
        if self.unit == "quarter":
            return f"{first.year} Q{first.month // 3 + 1}"
        return first.isoformat()[: {"year": 4, "month": 7}.get(self.unit, 10)]

    def place_in_season(self, period: int) -> str:
        """Such as `in December` or `on Saturday`."""
        first = self.date(period)
        if self.unit == "quarter":
            return f"in Q{first.month // 3 + 1}"
        forms = {"day": "on %A", "week": "in week %V"}
        return first.strftime(forms.get(self.unit, "in %B"))


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"Unknown timezone {name!r}. Use a name like Europe/Paris.") from error
