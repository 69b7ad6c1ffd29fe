"""What the frequency means for abnormal history: how long is lasting, and what recurs."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats

_EXTREME = np.log(5)  # a change by this factor is no season's, whatever other years might show


@dataclass(frozen=True)
class Rhythm:
    season: int
    per_year: int

    @property
    def lasting(self) -> int:
        """The periods after which a change is taken to last."""
        return {365: 14, 52: 4}.get(self.per_year, 3)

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

        def contrast(start: int) -> float:
            if start < 0 or start + length > len(logs):
                return np.nan
            inside = logs[start : start + length]
            beside = np.r_[logs[max(0, start - reach) : start], logs[start + length :][:after]]
            inside, beside = inside[~np.isnan(inside)], beside[~np.isnan(beside)]
            return inside.mean() - np.median(beside) if inside.size and beside.size else np.nan

        own = contrast(first)
        drift = {365: 7, 52: 1}.get(self.per_year, 0)  # as of a holiday on a fixed weekday
        shares = [
            np.fmax.reduce([contrast(start + k) / (own or 1.0) for k in range(-drift, drift + 1)])
            for start in range(first % self.per_year, len(values), self.per_year)
            if start != first
        ]
        seen = [share >= 0.5 for share in shares if not np.isnan(share)]
        if seen:
            return bool(np.mean(seen) >= 1 / 3)
        may_be_seasonal = not lasts or self.season == self.per_year
        return may_be_seasonal and not abs(own) > _EXTREME
