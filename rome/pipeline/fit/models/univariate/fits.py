"""One series' fit, and the fits of all nodes stacked as `BaseForecasts`."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats
from rome.pipeline.fit.interface import BaseForecasts, Fallback, History
from rome.statespace.panel import starts, window


@dataclass(frozen=True, eq=False)
class Fit:
    """One model of one series at one origin."""

    forecast: Floats  # H
    residuals: Floats  # one-step errors up to the origin; NaN where there is none
    psi_weights: Floats  # H: how much of one period's shock is left 0, 1, ... periods later
    parameters: int
    name: str
    fallback: str = ""  # why a simpler model stands in for the one asked for

    def to_bytes(self) -> bytes:
        header = json.dumps([len(self.forecast), self.parameters, self.name, self.fallback])
        numbers = np.concatenate([self.forecast, self.psi_weights, self.residuals]).astype("<f8")
        return header.encode() + b"\n" + numbers.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Fit":
        header, _, body = data.partition(b"\n")
        h, parameters, name, fallback = json.loads(header)
        numbers = np.frombuffer(body, dtype="<f8")
        return cls(numbers[:h], numbers[2 * h :], numbers[h : 2 * h], parameters, name, fallback)


def each_series(history: History) -> list[Floats]:
    """Each node's values from its launch on.

    Where effects are estimated afresh at each origin no fit can be reused, and only the recent
    periods have been searched for outliers. So the series are then cut to those.
    """
    values = history.values[:, -window(history.season) :] if history.reestimated else history.values
    return [series[start:] for series, start in zip(values, starts(values), strict=True)]


def stack(
    fits: Sequence[Fit], history: History, label: str, describe: Callable[[str], str]
) -> BaseForecasts:
    """Stack a fit for each node. `describe` words the name of a fit, such as ETS(A,N,A)."""
    periods = history.values.shape[1]
    residuals = np.full((len(fits), periods), np.nan)
    for row, fit in enumerate(fits):
        residuals[row, periods - len(fit.residuals) :] = fit.residuals
    fallbacks = [
        Fallback(row, label, f"{fit.fallback[0].upper()}{fit.fallback[1:]}, so {fit.name} is used")
        for row, fit in enumerate(fits)
        if fit.fallback
    ]
    reasons = {row: f"{reason}." for row, _, reason in fallbacks}
    return BaseForecasts(
        np.array([fit.forecast for fit in fits]),
        residuals,
        [reasons.get(row) or describe(fit.name) for row, fit in enumerate(fits)],
        psi_weights=np.array([fit.psi_weights for fit in fits]),
        parameters=np.array([fit.parameters for fit in fits], dtype=np.float64),
        fallbacks=fallbacks,
    )
