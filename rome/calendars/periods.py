"""Frequencies, and periods as consecutive whole numbers.

A `Frequency` maps dates to period numbers and back, so that the rest of rome does integer
arithmetic on time, whatever the calendar. A period's date, under which it is stored and published,
is its first day or its last.
"""

import json
from dataclasses import asdict, dataclass
from datetime import date
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rome.calendars.week_years import THURSDAY, WeekYears, all_first_days
from rome.common.arrays import Ints
from rome.common.errors import InputError

Unit = Literal["day", "week", "month", "quarter", "year"]
DatedBy = Literal["start", "end"]
Dates = NDArray[np.datetime64]

UNITS: tuple[Unit, ...] = ("day", "week", "month", "quarter", "year")
DAYS_A_YEAR = 365.2425
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_NOUNS = {("week", 2): "fortnight", ("month", 6): "half-year"}
_PARTS_OF_A_YEAR = {3: "Q", 6: "H"}  # by their months


@dataclass(frozen=True)
class Frequency:
    """A division of time into numbered periods: of `step` units, or those of `week_years`.

    Weeks start on `weekday` (Monday is 0).
    """

    unit: Unit
    weekday: int = 0
    step: int = 1
    offset: int = 0  # weeks or months from the start of 1970 to that of a period, or a fiscal year
    week_years: WeekYears | None = None
    dated_by: DatedBy = "start"

    @classmethod
    def of_weeks(cls, day: int, step: int = 1, dated_by: DatedBy = "start") -> "Frequency":
        """Return the frequency of `step`-week periods of which one has the date `day`."""
        week, weekday = divmod(day + (dated_by == "end") + THURSDAY, 7)
        return cls("week", weekday, step, week % step, dated_by=dated_by)

    @classmethod
    def of_months(cls, months: int, year_start: int = 1) -> "Frequency":
        """Return the frequency of `months`-month periods, in years from month `year_start`."""
        units: dict[int, Unit] = {1: "month", 3: "quarter", 12: "year"}
        step = 1 if months in units else months
        return cls(units.get(months, "month"), 0, step, 0 if months == 1 else year_start - 1)

    @classmethod
    def named(cls, unit: Unit, year_start: int = 1) -> "Frequency":
        """Return the frequency whose period is one `unit`."""
        return cls.of_months(_MONTHS[unit], year_start) if unit in _MONTHS else cls(unit)

    def to_json(self) -> str:
        """Serialise the frequency, for `from_json`."""
        fields = asdict(self)
        if self.dated_by == "start":  # stored digests hash the text without it
            del fields["dated_by"]
        return json.dumps(fields)

    @classmethod
    def from_json(cls, text: str) -> "Frequency":
        """Rebuild a frequency from the text of `to_json`."""
        fields = json.loads(text)
        if years := fields["week_years"]:
            fields["week_years"] = WeekYears(**years | {"weeks": tuple(years["weeks"])})
        return cls(**fields)

    @property
    def months(self) -> int:
        """The number of months in a period; 0 where periods are made of days or weeks."""
        return _MONTHS.get(self.unit, 0) * self.step

    @property
    def exactly_per_year(self) -> float:
        if self.week_years:
            return len(self.week_years.weeks)
        if self.months:
            return 12 / self.months
        return DAYS_A_YEAR / (1 if self.unit == "day" else 7 * self.step)

    @property
    def per_year(self) -> int:
        """The number of periods in a year, rounded."""
        return round(self.exactly_per_year)

    @property
    def season(self) -> int:
        """The whole number of periods after which the base models expect a pattern to repeat."""
        if self.unit == "day":
            return 7
        return self.per_year if abs(self.exactly_per_year - self.per_year) < 0.2 else 1

    @property
    def drifts(self) -> bool:
        """Whether a date falls in another place of the season from year to year."""
        return not (self.months or self.week_years)

    @property
    def noun(self) -> str:
        """The word for one period, such as `month` or `fortnight`."""
        if self.week_years:
            return f"{self.week_years.name} period"
        several = _NOUNS.get((self.unit, self.step), f"{self.step}-{self.unit} period")
        return self.unit if self.step == 1 else several

    @property
    def adjective(self) -> str:
        """The frequency as an adjective, such as `monthly` or `by 4-4-5 period`."""
        if self.noun.endswith("period"):
            return f"by {self.noun}"
        return "daily" if self.unit == "day" else f"{self.noun}ly"

    def periods(self, dates: ArrayLike | date) -> Ints:
        """Return the number of the period that holds each date."""
        days = np.asarray(dates, dtype="datetime64[D]")
        if self.months:
            return (days.astype("datetime64[M]").astype(np.int64) - self.offset) // self.months
        number = days.astype(np.int64)
        if self.week_years:
            return np.searchsorted(all_first_days(self.week_years), number, side="right") - 1
        if self.unit == "day":
            return number
        return ((number + THURSDAY - self.weekday) // 7 - self.offset) // self.step

    def dates(self, periods: ArrayLike) -> Dates:
        """Return the date of each period: its first day or its last, as `dated_by` says."""
        return self.last_days(periods) if self.dated_by == "end" else self.first_days(periods)

    def last_days(self, periods: ArrayLike) -> Dates:
        """Return the last day of each period."""
        return self.first_days(np.add(periods, 1)) - 1

    def first_days(self, periods: ArrayLike) -> Dates:
        """Return the first day of each period."""
        number = np.asarray(periods, dtype=np.int64)
        if self.months:
            months = number * self.months + self.offset
            return months.astype("datetime64[M]").astype("datetime64[D]")
        if self.week_years:
            number = all_first_days(self.week_years)[number]
        elif self.unit == "week":
            number = (number * self.step + self.offset) * 7 - THURSDAY + self.weekday
        return number.astype("datetime64[D]")

    def date(self, period: int) -> date:
        """Return the date of one period, as a Python date."""
        return date.fromisoformat(str(self.dates(period)))

    def label(self, period: int) -> str:
        """Write a period as people do: 2024-03, 2024 Q1, 2024, FY2025 H1."""
        if self.months not in (12, *_PARTS_OF_A_YEAR):
            return self.date(period).isoformat()[: 7 if self.months else 10]
        first = date.fromisoformat(str(self.first_days(period)))
        # A fiscal year is named after the year in which it ends.
        year = f"FY{first.year + (first.month > self.offset)}" if self.offset else str(first.year)
        return year if self.months == 12 else f"{year} {self._part_of_year(period)}"

    def place_in_season(self, period: int) -> str:
        """Say where a period falls in the season, such as `in December` or `on Saturday`."""
        if self.months in _PARTS_OF_A_YEAR:
            return f"in {self._part_of_year(period)}"
        first, after = self.first_days([period, period + 1]).tolist()
        forms = {"day": "on %A", "week": "in week %V"}
        if self.noun in forms:
            return self.date(period).strftime(forms[self.noun])
        return f"{'in' if self.months == 1 else 'around'} {first + (after - first) / 2:%B}"

    def _part_of_year(self, period: int) -> str:
        return f"{_PARTS_OF_A_YEAR[self.months]}{period % self.per_year + 1}"


def time_zone(name: str) -> ZoneInfo:
    """Look up an IANA time zone, and raise `InputError` if the name is unknown."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"Unknown timezone {name!r}. Use a name like Europe/Paris.") from error
