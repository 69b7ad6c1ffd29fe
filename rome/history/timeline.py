"""The days of a snapshot's periods, past and future, and the columns that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rome.calendars.holidays import Holidays, holidays_of
from rome.calendars.periods import DAYS_A_YEAR, Dates, Frequency
from rome.calendars.week_years import THURSDAY
from rome.common.arrays import Bools, Floats, Ints
from rome.statespace import Singles

_HARMONICS, _WEEKEND_HARMONICS = 12, 3  # of the yearly season
# Years of holidays before the start, to tell which of them move, and after the origin, so that
# the horizon does not change which there are.
_YEARS_BEFORE, _YEARS_AFTER = 10, 5


@dataclass(frozen=True)
class Timeline:
    """The calendar of `past` periods from `start`, and of the `horizon` after them."""

    frequency: Frequency
    start: int
    past: int  # periods
    horizon: int

    @cached_property
    def edges(self) -> Dates:
        """The first day of each period, and of the one after."""
        return self.frequency.first_days(self.start + np.arange(self.past + self.horizon + 1))

    @cached_property
    def days(self) -> Dates:
        return np.arange(self.edges[0], self.edges[-1])

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.edges).astype(np.int64)

    @cached_property
    def weekdays(self) -> Ints:
        return (self.days.astype(np.int64) + THURSDAY) % 7

    @property
    def is_short(self) -> bool:
        """Whether the periods are short enough for single days to show: up to a fortnight."""
        return bool(self.lengths.max() <= 14)

    def summed(self, days: Floats | Singles | Bools) -> Floats:
        """Sum a value for each day into one for each period, along the last axis."""
        firsts = np.cumsum(self.lengths) - self.lengths
        return np.add.reduceat(days.astype(np.float64), firsts, axis=-1)

    def shares(self, days: Floats | Singles | Bools) -> Singles:
        """Average a value for each day over each period, along the last axis."""
        means = days if len(self.days) == len(self.lengths) else self.summed(days) / self.lengths
        return means.astype(np.float32)

    @property
    def has_years(self) -> bool:
        """Whether there is a yearly season to estimate, which the base models would let drift."""
        per_year = self.frequency.exactly_per_year
        return self.frequency.drifts and per_year > 12 and self.past >= 2 * per_year - 1

    def background(self) -> Floats:
        """Return the columns of a level and a short season."""
        time, season = np.arange(self.past + self.horizon), self.frequency.season
        places = np.eye(season)[:, time % season] if 1 < season <= 13 else np.empty((0, len(time)))
        return np.vstack([np.ones(len(time)), places])

    def trend(self) -> Floats:
        return np.arange(self.past + self.horizon) / self.past - 1

    def fourier_terms(self) -> Floats:
        """Return the sines and cosines of the yearly season, as columns x periods."""
        middle = self.edges[:-1].astype(np.int64) + self.lengths / 2
        harmonics = np.arange(1, min(_HARMONICS, self.frequency.per_year // 3) + 1)
        angles = 2 * np.pi * np.outer(harmonics, middle / DAYS_A_YEAR)
        terms = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, len(middle))
        if self.frequency.unit != "day":
            return terms
        # A weekend has a season of its own: leisure follows the weather more than work does.
        return np.vstack([terms, terms[: 2 * _WEEKEND_HARMONICS] * (self.weekdays >= 5)])

    def holidays(self, code: str) -> Holidays:
        """Look up the holidays of a country or subdivision, for these years and some around."""
        first, origin, last = (
            self.edges[[0, self.past, -1]].astype("datetime64[Y]").astype(np.int64) + 1970
        ).tolist()
        return holidays_of(code, first - _YEARS_BEFORE, max(origin + _YEARS_AFTER, last + 1))

    def falls_on(self, dates: Dates, shifts: range = range(1)) -> Bools:
        """Mark the days that are any of `shifts` days after one of the `dates`."""
        return np.isin(self.days, dates[:, None] + np.array(shifts))

    def weekends(self, holidays: Holidays) -> Bools:
        return self.falls_on(holidays.weekend_days)

    def days_off(self, holidays: Holidays) -> Bools:
        return self.falls_on(np.concatenate([self.days[:0], *holidays.days_off.values()]))

    def working_days(self, holidays: Holidays) -> Bools:
        return ~self.falls_on(holidays.idle_days)

    def deseasonalised(self, values: Floats) -> Floats:
        """Subtract the past mean at each position in the season."""
        season = min(self.frequency.season, self.past)
        place = np.arange(len(values)) % season
        past = place[: self.past]
        means = np.bincount(past, values[: self.past]) / np.bincount(past)
        return (values - means[place]).round(9)
