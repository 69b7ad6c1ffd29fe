"""The durations that depend on the frequency, and the test of whether an anomaly is seasonal."""

from dataclasses import dataclass

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Floats, known_mean, known_median


@dataclass(frozen=True)
class RecurrenceThresholds:
    """When an unusual run of periods is seasonal, and so no anomaly."""

    # Another year counts if the same periods stand out in it by this share as much.
    min_contrast: float = 0.5
    # The run is seasonal if this share of the other years count.
    min_years: float = 1 / 3
    # With no other year to compare, only a log change past this is taken as not seasonal.
    extreme: float = np.log(5)


_RECURRENCE = RecurrenceThresholds()


@dataclass(frozen=True)
class FrequencyThresholds:
    """The durations, in periods, by which anomalies and launches are judged at one frequency."""

    season: int
    per_year: int
    window: int = 768  # the periods to search: two years of days. The cost grows as its square

    @classmethod
    def of(cls, frequency: Frequency) -> "FrequencyThresholds":
        return cls(frequency.season, frequency.per_year)

    @property
    def young(self) -> int:
        """The number of periods for which a series is young: a season has to be seen twice."""
        return max(2 * self.per_year, 4)

    @property
    def own_evidence(self) -> int:
        """The number of periods from which a young series has its level and errors estimated."""
        return max(min(self.per_year, 12), 4, self.lasting)

    @property
    def opening(self) -> int:
        """The number of first periods whose sales give the level of a backcast."""
        return max(self.own_evidence, self.per_year // 4)

    @property
    def lasting(self) -> int:
        """The number of periods after which a change is taken to last."""
        return {365: 14, 52: 4}.get(self.per_year, 3)

    @property
    def undecided(self) -> int:
        """The number of last periods that could as well be a data error or festival as a shift."""
        return max(2, self.lasting // 2)

    @property
    def longest_pause(self) -> int:
        """The most periods in a transient anomaly. What goes on for longer is two shifts."""
        return max(2, 3 * self.per_year // 4)

    def recurs(self, values: Floats, first: int, end: int, *, lasts: bool) -> bool:
        """Return whether the periods from `first` to before `end` stand out in other years too.

        A first year cannot show that, so a change in it has to be extreme. `values` may hold NaN.
        """
        if self.per_year == 1:
            return False
        unit = 0.1 * np.nanmean(np.abs(values)) or 1.0
        logs = np.arcsinh(values / unit)  # like a logarithm, but it passes through zero
        length, reach = min(end - first, self.longest_pause), self.lasting
        after = 0 if lasts or end == len(values) else reach

        drift = {365: 7, 52: 1}.get(self.per_year, 0)  # as of a holiday on a fixed weekday
        years = np.arange(first % self.per_year, len(values), self.per_year)
        starts = np.r_[first, (years[years != first, None] + np.arange(-drift, drift + 1)).ravel()]
        margin = length + reach + drift
        padded, places = np.pad(logs, margin, constant_values=np.nan), margin + starts[:, None]
        inside = padded[places + np.arange(length)]
        beside = padded[places + np.r_[-reach:0, length : length + after]]
        contrasts = known_mean(inside, axis=1) - known_median(beside)
        contrasts[(starts < 0) | (starts + length > len(logs))] = np.nan

        contrast = contrasts[0]
        other_years = contrasts[1:].reshape(-1, 2 * drift + 1)
        shares = np.fmax.reduce(other_years / (contrast or 1.0), axis=1)
        if (seen := shares[~np.isnan(shares)]).size:
            return bool(np.mean(seen >= _RECURRENCE.min_contrast) >= _RECURRENCE.min_years)
        may_be_seasonal = not lasts or self.season == self.per_year
        return may_be_seasonal and not abs(contrast) > _RECURRENCE.extreme
