"""Generated shops whose true mean is known, to forecast with drivers and calendars."""

import os

import holidays
import numpy as np
import pandas as pd
import pytest

import rome
from tests.history.business import BOTH

# The default models are slow on days, so most cases get them only where ROME_TEST_SEEDS is set.
BANK = pytest.mark.parametrize("models", [["bank"]], ids=["bank"])
MODELS = BOTH if os.environ.get("ROME_TEST_SEEDS") else BANK
SIZES = {"a": 1100.0, "b": 700.0, "c": 450.0}
WEEK = np.array([0.9, 0.9, 0.95, 1.0, 1.1, 1.2, 0.95])
DAY = pd.Timedelta(days=1)


class Shops:
    """Three shops over `periods`, of which the last `horizon` are to come."""

    def __init__(self, periods, freq, horizon, end, seed=0, noise=0.05):
        self.dates = pd.date_range(end=end, periods=periods, freq=freq)
        self.rng, self.horizon, self.noise = np.random.default_rng(seed), horizon, noise
        self.shape = len(SIZES), periods
        edges = self.dates.union([self.dates[-1] + self.dates.freq])
        self.days = pd.date_range(edges[0], edges[-1], inclusive="left")
        self._period = edges.searchsorted(self.days, side="right") - 1

    def by_period(self, by_day):
        return np.bincount(self._period, by_day) / np.bincount(self._period)

    def around(self, dates, first, last):
        """Mark the days from `first` to `last` days after any of the dates."""
        return self.days.isin([date + k * DAY for date in dates for k in range(first, last + 1)])

    def first_days(self, country, name, **options):
        years = range(self.days[0].year - 1, self.days[-1].year + 2)
        calendar = holidays.country_holidays(country, years=years, language="en_US", **options)
        named = [
            day
            for day in sorted(calendar)
            if any(n.startswith(name) for n in calendar.get_list(day))
        ]
        dates = pd.to_datetime(named).to_series()
        return list(dates[~(dates.diff() < 30 * DAY)])

    def frame(self, factor, **drivers):
        mean = np.array([*SIZES.values()])[:, None] * np.broadcast_to(factor, self.shape)
        if self.dates.freqstr == "D":
            mean = mean * WEEK[self.dates.dayofweek]
        units = mean * self.rng.normal(1, self.noise, self.shape)
        units[:, -self.horizon :] = np.nan
        columns = {"units": units, "mean": mean, **drivers}
        index = pd.MultiIndex.from_product([SIZES, self.dates], names=["shop", "date"])
        columns = {name: np.broadcast_to(x, self.shape).ravel() for name, x in columns.items()}
        return pd.DataFrame(columns, index).reset_index()


def forecast(frame, models=("bank",), **changes):
    """Forecast the periods without sales. Every other column than the mean is a driver."""
    drivers = [*frame.columns.difference(["shop", "date", "units", "mean"])]
    common = {"time": "date", "value": "units", "hierarchy": "shop", "backtest": 0, "jobs": 1}
    common |= {"horizon": frame.date[frame.units.isna()].nunique(), "drivers": drivers}
    rows = frame if drivers else frame.dropna()
    return rome.forecast(rows, **common | {"models": models} | changes)


def assert_right(result, frame, rtol=0.06, atol=0.0):
    """The total is near its true mean at every step, which its 95% interval mostly holds.

    The total's noise is 3%, and the tolerance is twice that.
    """
    total = result.forecasts.query("level == 'total'").set_index("period")
    truth = frame.groupby("date")["mean"].sum()[total.index]
    np.testing.assert_allclose(total.forecast, truth, rtol=rtol, atol=atol * truth.median())
    assert truth.between(total.lo_95.to_numpy(), total.hi_95.to_numpy()).mean() > 0.7


def effects(result, name):
    """The effects on the total, by change."""
    rows = result.effects.query("series_id == 'total' and name == @name")
    return rows.set_index("change").effect
