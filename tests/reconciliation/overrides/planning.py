"""Generated items, and forecasts of them under overrides."""

import numpy as np
import pandas as pd
import pytest

import rome

BOTH = pytest.mark.parametrize(
    "models", [["bank"], pytest.param(None, marks=pytest.mark.slow)], ids=["bank", "default"]
)


def items(means, freq="M", noise=0.04):
    """A long frame of S1, S2 and so on, around `means`, items x periods, to the end of 2025."""
    means = np.asarray(means, dtype=float)
    values = means * np.random.default_rng(0).lognormal(0, noise, means.shape)
    dates = pd.period_range(end="2025-12-31", periods=means.shape[1], freq=freq).start_time
    wide = pd.DataFrame(values, columns=dates).assign(item=[f"S{k + 1}" for k in range(len(means))])
    return wide.melt("item", var_name="date", value_name="units").astype({"date": "M8[ns]"})


def steady(*sizes, periods=36):
    return np.outer(sizes, np.ones(periods))


def forecast(frame, plan=None, columns=("forecast",), **options):
    """`plan` has rows of a period, an item, and the `columns`."""
    overrides = plan and pd.DataFrame(plan, columns=["period", "item", *columns])
    defaults = {"time": "date", "value": "units", "hierarchy": "item", "models": ["bank"]}
    return rome.forecast(frame, overrides=overrides, backtest=0, jobs=1, **defaults | options)


def table(result, column="forecast"):
    """One column of the forecasts, as periods x the items and "total"."""
    rows = result.forecasts.assign(item=result.forecasts["item"].fillna("total"))
    return rows.pivot(index="period", columns="item", values=column)
