"""What a fitted model leaves behind: for one series, and stacked for a hierarchy."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, known_mean


@dataclass(frozen=True, eq=False)
class Fit:
    """One model of one series at one origin."""

    forecast: Floats  # H
    residuals: Floats  # one-step errors up to the origin; NaN where there is none
    response: Floats  # H: how much of one period's shock is left 0, 1, ... periods later
    parameters: int
    name: str
    fallback: str = ""  # why a simpler model stands in for the one asked for

    def to_bytes(self) -> bytes:
        header = json.dumps([len(self.forecast), self.parameters, self.name, self.fallback])
        numbers = np.concatenate([self.forecast, self.response, self.residuals]).astype("<f8")
        return header.encode() + b"\n" + numbers.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Fit":
        header, _, body = data.partition(b"\n")
        h, parameters, name, fallback = json.loads(header)
        numbers = np.frombuffer(body, dtype="<f8")
        return cls(numbers[:h], numbers[2 * h :], numbers[h : 2 * h], parameters, name, fallback)


@dataclass(frozen=True, eq=False)
class Traits:
    """What the bank found in each series. Sizes are shares of the forecasts' own."""

    growth: Floats  # over one season
    swing: Floats  # half the season's range
    peak: Ints  # the step, from 0, at which the season is highest
    power: Floats  # of the scale with the most weight; 0 for logarithms


@dataclass(frozen=True, eq=False)
class BaseForecasts:
    """One base model's fits of every row of a hierarchy at one origin."""

    forecasts: Floats  # n x H
    residuals: Floats  # n x T
    response: Floats  # n x H
    parameters: Floats  # n
    fallbacks: tuple[tuple[int, str, str], ...] = ()  # row, model, and what happened
    names: tuple[str, ...] = ()  # of each row's model, such as ETS(A,N,A)
    traits: Traits | None = None  # the bank has these in place of names
    used: Mapping[str, Bools] | None = None  # and a mean has the rows that each model counts in

    def errors(self) -> Floats:
        """n x H: the standard error of each forecast; zero without residuals."""
        one_step = np.nan_to_num(known_mean(self.residuals**2, axis=1))
        return np.sqrt(one_step[:, None] * np.cumsum(self.response**2, axis=1))

    @classmethod
    def stack(cls, model: str, fits: Sequence[Fit], periods: int) -> "BaseForecasts":
        residuals = np.full((len(fits), periods), np.nan)
        for row, fit in enumerate(fits):
            residuals[row, periods - len(fit.residuals) :] = fit.residuals
        return cls(
            forecasts=np.array([fit.forecast for fit in fits]),
            residuals=residuals,
            response=np.array([fit.response for fit in fits]),
            parameters=np.array([fit.parameters for fit in fits], dtype=np.float64),
            fallbacks=tuple(
                (row, model, f"{fit.fallback}, so {fit.name} is used")
                for row, fit in enumerate(fits)
                if fit.fallback
            ),
            names=tuple(fit.name for fit in fits),
        )
