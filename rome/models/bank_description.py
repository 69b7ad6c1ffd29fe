"""What the bank found in each series, in words: its trend, its season and its scale."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, ratio
from rome.hierarchy.nodes import first_of, group_by
from rome.models.interface import History

_SCALES = {1.0: "the data's own scale", 0.5: "a square-root scale", 0.0: "a log scale"}
_LEAST_GROWTH, _LEAST_SWING = 0.01, 0.02  # a smaller trend or season is described as none


@dataclass(frozen=True, eq=False)
class ForecastShape:
    """The trend, season and scale of each series' forecasts. Sizes are shares of their mean."""

    growth: Floats  # over one season
    swing: Floats  # half the season's range
    peak: Ints  # the step, from 0, at which the season is highest
    power: Floats  # of the scale with the most weight; 0 for logarithms

    @classmethod
    def of(cls, forecasts: Floats, power: Floats) -> "ForecastShape":
        """Measure the shape from the forecasts of a season and one period more."""
        season, size = forecasts.shape[1] - 1, np.abs(forecasts[:, :-1]).mean(axis=1)
        rise = forecasts[:, -1] - forecasts[:, 0]
        pattern = forecasts[:, :-1] - np.outer(rise, np.arange(season) / season)
        swing = ratio(np.ptp(pattern, axis=1) / 2, size, 0.0)
        return cls(ratio(rise, size, 0.0), swing, pattern.argmax(axis=1), power)

    @property
    def has_season(self) -> Bools:
        return self.swing >= _LEAST_SWING


def describe(shape: ForecastShape, history: History) -> list[str]:
    """Write a sentence on each series' trend, season and scale, wording each distinct one once."""
    frequency, firsts = history.frequency, history.block * np.arange(history.season)
    span = "week" if frequency.unit == "day" else "year"
    places = [frequency.place_in_season(history.origin + 1 + first) for first in firsts.tolist()]
    percents = [_percent(shape.growth.clip(-1, 1), _LEAST_GROWTH) + 100]
    percents.append(_percent(shape.swing, _LEAST_SWING))
    peaks, scales = shape.peak * (percents[1] > 0), (2 * shape.power).astype(np.int64)
    kind, texts = group_by([*percents, peaks, scales], len(peaks)), []
    for first in first_of(kind).tolist():
        growth, swing, peak = percents[0][first] - 100, percents[1][first], peaks[first]
        trend, season = "No trend", "no season"
        if abs(growth) == 100:
            trend = "A steep rise" if growth > 0 else "A steep fall"
        elif growth:
            trend = f"A trend of {growth:+}% a {span}"
        if swing:
            season = f"a {span}ly season of {swing}% up and down, highest {places[peak]}"
        texts.append(f"{trend}; {season}; on {_SCALES[shape.power[first]]}.")
    return np.array(texts, dtype=object)[kind].tolist()


def _percent(shares: Floats, least: float) -> Ints:
    return np.where(np.abs(shares) >= least, np.round(100 * shares), 0).astype(np.int64)
