"""The results of the pipeline: the backtest, the final forecast and its flags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from rome.calendars.periods import Dates
from rome.common.arrays import Floats
from rome.reconciliation.outlook import PeriodTotal
from rome.reconciliation.overrides.override import Override

Descriptions = dict[str, list[tuple[str, str]]]  # by series_id: a model or a kind, and its text


@dataclass(frozen=True, eq=False)
class Forecasts:
    """A run's forecasts: a row for each of `ids`, and a column for each of `periods`."""

    ids: Sequence[str]
    periods: Dates
    forecast: Floats
    base: Floats
    mint: Floats  # NaN unless the guard set something aside
    before: Floats  # the forecasts before the overrides; NaN for a run without any
    intervals: Mapping[int, tuple[Floats, Floats]]

    def aligned(self, ids: Sequence[str], periods: Dates) -> "Forecasts":
        """Return the forecasts of these nodes and periods, with NaN where there is none."""
        if ids == self.ids and np.array_equal(periods, self.periods):
            return self
        place = {name: k for k, name in enumerate(self.ids)}
        rows = np.array([place.get(name, -1) for name in ids])
        _, wanted, stored = np.intersect1d(periods, self.periods, return_indices=True)

        def arranged(values: Floats) -> Floats:
            result = np.full((len(ids), len(periods)), np.nan)
            result[np.ix_(rows >= 0, wanted)] = values[np.ix_(rows[rows >= 0], stored)]
            return result

        return Forecasts(
            ids,
            periods,
            arranged(self.forecast),
            arranged(self.base),
            arranged(self.mint),
            arranged(self.before),
            {level: (arranged(lo), arranged(hi)) for level, (lo, hi) in self.intervals.items()},
        )


@dataclass(frozen=True)
class Choice:
    """The base model and the method to publish, and why if `auto` chose them."""

    base_model: str
    method: str
    reason: str = ""


@dataclass(frozen=True)
class Flag:
    """Something in the data or the forecasts that deserves the user's attention."""

    level: str
    series_id: str | None
    period: date | None
    kind: str
    detail: str
    magnitude: float  # in the data's unit, to rank flags by
    last_period: date | None = None  # where it spans several


@dataclass(frozen=True, eq=False)
class Backtest:
    """The accuracy at past origins, and the base model and method to publish."""

    accuracy: pd.DataFrame
    choice: Choice
    notes: list[str]


@dataclass(frozen=True, eq=False)
class FinalForecast:
    """Everything that is published from the last origin: forecasts, flags and period totals."""

    forecasts: Forecasts
    flags: list[Flag]
    paths: list[Floats]  # for each step, nodes x paths; empty unless they were asked for
    models: Mapping[str, Sequence[str]]  # by base model, a description for each node
    weights: Mapping[str, Floats]  # by base model but the mean, its share of each node's mean
    effects: pd.DataFrame  # a row for each node and effect
    outlook: list[PeriodTotal]
    overrides: Sequence[Override]
    status: pd.DataFrame  # a row for each bottom series and run of periods with one status
    components: Mapping[str, Floats]  # by name, nodes x steps; they sum to the forecasts
