"""A generated business whose true demand is known, for the tests of this folder."""

import os
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import pytest

import rome

# ROME_TEST_SEEDS=5 tries each case on five draws of the noise.
SEEDS = pytest.mark.parametrize("seed", range(int(os.environ.get("ROME_TEST_SEEDS", "1"))))
BOTH = pytest.mark.parametrize(
    "models", [["bank"], pytest.param(None, marks=pytest.mark.slow)], ids=["bank", "default"]
)
# The relative standard deviation of the sales in a `low_noise` business. It is small, so that a
# bias of a few percent fails. A level from one period has a standard error of about this size.
NOISE = 0.01
CHRISTMAS = np.array([0.7, 0.7, 0.8, 0.9, 1, 1, 1, 1, 0.9, 1, 1.3, 1.9])


@dataclass
class Business:
    """Items i0, i1, ... and their expected sales, in the history and the horizon.

    NaN in `means` is a period without a row. `columns` are further ones, in the shape of `means`.
    """

    means: np.ndarray
    periods: pd.PeriodIndex
    horizon: int
    rng: np.random.Generator
    noise: float
    columns: dict = field(default_factory=dict)

    @classmethod
    def of(cls, sizes, seed, *, past=48, horizon=12, end="2025-12", freq="M", noise=0.05):
        periods = pd.period_range(end=pd.Period(end, freq) + horizon, periods=past + horizon)
        means = np.outer(sizes, np.ones(len(periods)))
        return cls(means, periods, horizon, np.random.default_rng(seed), noise)

    def with_christmas(self, rows=slice(None)):
        self.means[rows] *= CHRISTMAS[self.periods.month - 1]
        return self

    def launch(self, row, age):
        self.means[row, : self.past - age] = np.nan
        return self

    @property
    def past(self):
        return len(self.periods) - self.horizon

    @property
    def future(self):
        return np.nan_to_num(self.means[:, self.past :])

    def frame(self):
        n, periods = self.means.shape
        units = self.means * self.rng.lognormal(-(self.noise**2) / 2, self.noise, (n, periods))
        units[:, self.past :] = np.nan
        table = {
            "date": np.tile(self.periods.start_time, n),
            "group": np.repeat([f"g{k % 2}" for k in range(n)], periods),
            "item": np.repeat([f"i{k}" for k in range(n)], periods),
            "units": units.ravel(),
        }
        frame = pd.DataFrame(table | {name: x.ravel() for name, x in self.columns.items()})
        frame = frame[~np.isnan(self.means).ravel()]
        return frame if self.columns else frame.dropna()

    def forecast(self, models=("bank",), frame=None, **options):
        columns = {"time": "date", "value": "units", "hierarchy": "group/item", "backtest": 0}
        frame = self.frame() if frame is None else frame
        return rome.forecast(frame, models=models, horizon=self.horizon, **columns | options)


low_noise = partial(Business.of, noise=NOISE)


def of(result, item=None, column="forecast"):
    """One column of an item's forecasts, or of the total's."""
    rows = result.forecasts.query("item == @item" if item else "level == 'total'")
    return rows.sort_values("period")[column].to_numpy()


def kinds(result, item=None):
    return set(result.flags.query("item == @item" if item else "level == 'total'").kind)


def statuses(result, item):
    return result.status.query("item == @item").sort_values("first_period").status.tolist()


def assert_right(result, business, row, within=4 * NOISE):
    """An item's forecasts are near its truth, which their 95% interval mostly holds."""
    item, truth = f"i{row}", business.future[row]
    np.testing.assert_allclose(of(result, item), truth, rtol=within, atol=1e-9)
    inside = (of(result, item, "lo_95") <= truth) & (truth <= of(result, item, "hi_95"))
    assert inside.mean() > 0.5


def assert_total(result, business, within=2.5 * NOISE):
    np.testing.assert_allclose(of(result), business.future.sum(axis=0), rtol=within)
