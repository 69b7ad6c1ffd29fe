"""The days of a snapshot's periods, past and future, and the regressors that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rome.calendars.holidays import Holidays, holidays_of
from rome.calendars.periods import DAYS_A_YEAR, Dates, Frequency
from rome.calendars.week_years import THURSDAY
from rome.common.arrays import Bools, Floats, Ints

ANY_HOLIDAY, WORKING_DAYS = "a holiday", "working days"
ON, AT_A_WEEKEND, BEFORE, AFTER = "on", "at a weekend", "the week before", "the week after"
_HARMONICS, _WEEKEND_HARMONICS = 12, 3  # of the yearly season
_YEARS_AROUND = 10  # of holidays beyond the periods', to tell which of them move
_WEEK = range(1, 8)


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
        return self.frequency.dates(self.start + np.arange(self.past + self.horizon + 1))

    @cached_property
    def days(self) -> Dates:
        return np.arange(self.edges[0], self.edges[-1])

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.edges).astype(np.int64)

    @cached_property
    def weekdays(self) -> Ints:
        return (self.days.astype(np.int64) + THURSDAY) % 7

    def summed(self, days: Floats | Bools) -> Floats:
        """Sum a value for each day into one for each period."""
        return np.add.reduceat(days.astype(np.float64), np.cumsum(self.lengths) - self.lengths)

    @property
    def has_years(self) -> bool:
        """Whether there is a yearly season to estimate, which the base models would let drift."""
        per_year = self.frequency.exactly_per_year
        return self.frequency.drifts and per_year > 12 and self.past >= 2 * per_year - 1

    def background(self) -> Floats:
        """Return the columns of a level, a trend and a short season.

        The base models will forecast these, and an effect must not be credited with them.
        """
        time, season = np.arange(self.past + self.horizon), self.frequency.season
        places = np.eye(season)[:, time % season] if 1 < season <= 13 else np.empty((0, len(time)))
        return np.vstack([np.ones(len(time)), time / self.past - 1, places])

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

    def dates_of_the_year(self) -> Bools:
        """Mark the periods that hold each date of the year, as dates x periods.

        Daily data also get a row for each date when it falls on Monday to Friday.
        """
        months = self.days.astype("datetime64[M]")
        date = 31 * (months.astype(np.int64) % 12) + (self.days - months).astype(np.int64)
        holds = np.zeros((12 * 31, len(self.lengths)), dtype=bool)
        holds[date, np.repeat(np.arange(len(self.lengths)), self.lengths)] = True
        holds = holds[holds.any(axis=1)]
        return (
            np.vstack([holds, holds & (self.weekdays < 5)])
            if self.frequency.unit == "day"
            else holds
        )

    def holidays(self, code: str) -> Holidays:
        """Look up the holidays of a country or subdivision, for these years and some around."""
        first, last = self.edges[[0, -1]].astype("datetime64[Y]").astype(np.int64) + 1970
        return holidays_of(code, int(first) - _YEARS_AROUND, int(last) + 1)

    def falls_on(self, dates: Dates, shifts: range = range(1)) -> Bools:
        """Mark the days that are any of `shifts` days after one of the `dates`."""
        return np.isin(self.days, dates[:, None] + np.array(shifts))

    def holiday_columns(self, code: str) -> Iterator[tuple[str, str, Floats]]:
        """Yield each holiday regressor: its name, its part, and its value in each period."""
        holidays = self.holidays(code)
        weekend = np.isin(self.weekdays, holidays.weekend)
        off = self.falls_on(np.concatenate([self.days[:0], *holidays.days_off.values()]))
        named = {**holidays.days_off, **holidays.feasts}
        if self.frequency.unit == "day":
            yield from self._around_days(holidays, weekend, off)
        elif self.lengths.max() <= 14:
            yield ANY_HOLIDAY, ON, self.summed(off & ~weekend)
            for name, dates in named.items():
                for part, values in self._around_weeks(dates):
                    yield name, part, values
        else:
            lost = self.summed(off & ~weekend)
            working = self.summed(~weekend) - lost if self.frequency.months else -lost
            yield WORKING_DAYS, ON, self._unusual(working)
            for name in filter(holidays.moves, named):
                for part, values in self._around_weeks(named[name]):
                    yield name, part, self._unusual(values)

    def _around_days(
        self, holidays: Holidays, weekend: Bools, off: Bools
    ) -> Iterator[tuple[str, str, Floats]]:
        lost = self.days[off & ~weekend]
        columns = [
            (ANY_HOLIDAY, ON, off & ~weekend),
            (ANY_HOLIDAY, AT_A_WEEKEND, weekend & ~off & self.falls_on(lost, range(-2, 3))),
        ]
        for name, dates in {**holidays.days_off, **holidays.feasts}.items():
            on = self.falls_on(dates)
            eve, morrow = (self.falls_on(dates, range(k, k + 1)) & ~off for k in (-1, 1))
            columns += [
                (name, ON, on & ~weekend),
                (name, AT_A_WEEKEND, on & weekend),
                (name, "the day before", eve),
                (name, "the day after", morrow),
                (name, BEFORE, self.falls_on(dates, range(-7, -1)) & ~off & ~eve),
            ]
            if holidays.moves(name):
                columns.append((name, AFTER, self.falls_on(dates, range(2, 8)) & ~off & ~morrow))
        return ((name, part, days.astype(np.float64)) for name, part, days in columns)

    def _around_weeks(self, dates: Dates) -> Iterator[tuple[str, Floats]]:
        on = self.falls_on(dates)
        yield ON, np.minimum(self.summed(on), 1)
        yield BEFORE, self.summed(self.falls_on(dates, range(-7, 0)) & ~on) / 7
        yield AFTER, self.summed(self.falls_on(dates, _WEEK) & ~on) / 7

    def _unusual(self, values: Floats) -> Floats:
        """Subtract the mean at each place in the season, which belongs to the season."""
        place = np.arange(len(values)) % self.frequency.season
        return (values - (np.bincount(place, values) / np.bincount(place))[place]).round(9)
