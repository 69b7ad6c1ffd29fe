"""What the frequency means for abnormal history: how long is lasting, and what recurs."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, known_mean, known_median

_EXTREME = np.log(5)  # a change by this factor is no season's, whatever other years might show


@dataclass(frozen=True)
class FrequencyThresholds:
    season: int
    per_year: int
    window: int = 768  # the periods to search: two years of days. The cost grows as its square

    @property
    def lasting(self) -> int:
        """The periods after which a change is taken to last."""
        return {365: 14, 52: 4}.get(self.per_year, 3)

    @property
    def undecided(self) -> int:
        """The periods at the end that could as well be a slip or a festival as a shift."""
        return max(2, self.lasting // 2)

    @property
    def longest_pause(self) -> int:
        """What goes on for longer is two shifts."""
        return max(2, 3 * self.per_year // 4)

    def recurs(self, values: Floats, first: int, end: int, *, lasts: bool) -> bool:
        """Whether these periods stand out, by half as much or more, in a third of the other years.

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

        own = contrasts[0]
        shares = np.fmax.reduce(contrasts[1:].reshape(-1, 2 * drift + 1) / (own or 1.0), axis=1)
        if (seen := shares[~np.isnan(shares)]).size:
            return bool(np.mean(seen >= 0.5) >= 1 / 3)
        may_be_seasonal = not lasts or self.season == self.per_year
        return may_be_seasonal and not abs(own) > _EXTREME
