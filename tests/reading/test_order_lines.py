"""Generated order lines: their quiet periods, and their first and last ones."""

import numpy as np
import pandas as pd
import pytest

import rome
from rome import InputError
from rome.common.errors import warnings_in
from tests.reading.tables import read, snapshot_of
from tests.running import run_steps

ORDERS = {"time": "month", "value": "sales", "hierarchy": "region", "duplicates": "sum"}


def orders(rate, first="2023-01-01", last="2024-12-31", regions=("N", "S"), seed=0):
    """Orders of 50 on average, `rate` a day, with one on the first day and one on the last."""
    rng, days = np.random.default_rng(seed), pd.date_range(first, last)
    counts = rng.poisson(rate, len(days))
    counts[[0, -1]] = 1
    dates = days.repeat(counts).strftime("%Y-%m-%d")
    amounts = rng.uniform(20, 80, len(dates)).round(2)
    return pd.DataFrame(
        {"month": dates, "region": rng.choice(regions, len(dates)), "sales": amounts}
    )


@pytest.mark.parametrize("hierarchy", ["region", ""])
@pytest.mark.parametrize(
    ("freq", "rate"), [("day", 0.1), ("day", 0.8), ("week", 0.06), ("month", 0.02)]
)
def test_a_period_without_an_order_is_zero(freq, rate, hierarchy):
    lines = orders(rate, "2018-01-01", "2023-12-31")
    observations, _ = read(lines, **ORDERS | {"hierarchy": hierarchy}, freq=freq)
    snapshot = snapshot_of(observations, "zero")
    assert np.mean(snapshot.values.sum(axis=0) == 0) > 0.3
    assert not snapshot.unknown.any()
    assert snapshot.values.sum() == pytest.approx(lines.sales.sum())


def test_the_forecast_of_quiet_days_is_unbiased():
    ratios = []
    for seed in range(6):
        result = rome.forecast(
            orders(0.8, seed=seed), **ORDERS, models=["bank"], horizon=28, backtest=0
        )
        ratios.append(result.forecasts.query("level == 'total'").forecast.mean() / 40)
    # One ratio has a standard error of under 0.1. Interpolating the quiet days gives 1.8.
    assert np.mean(ratios) == pytest.approx(1, abs=0.12)


def test_a_weekday_that_never_has_orders_stays_closed():
    lines = orders(0.8, "2023-01-02")
    lines = lines[pd.to_datetime(lines.month).dt.weekday < 6]
    result = rome.forecast(lines, **ORDERS, models=["bank"], horizon=7, backtest=0)
    rows = result.forecasts.query("level == 'total'")
    assert rows.period[rows.hi_95 == 0].dt.day_name().tolist() == ["Sunday"]


@pytest.mark.parametrize("freq", ["day", "month"])
def test_a_last_period_in_which_many_series_have_no_order_is_no_partial_load(freq):
    lines = orders(12, regions=[*"abcde"])
    lines = lines[(lines.month < "2024-12") | (lines.region == lines.region.iloc[-1])]
    lines = lines[(lines.month < "2024-12-02") | (freq == "month")]
    assert (
        run_steps(lines, **ORDERS, freq=freq).problem.snapshot.values[:, -1].astype(bool).sum() == 1
    )


@pytest.mark.parametrize("shutdown", [0, 25, 200])
@pytest.mark.parametrize("rate", [0.05, 0.5, 5])
def test_half_a_month_is_never_a_month(rate, shutdown):
    lines = orders(rate, "2023-01-19", "2024-12-12")
    lines = lines[
        ~pd.to_datetime(lines.month).between(
            "2024-01-01", pd.Timestamp("2023-12-31") + pd.Timedelta(days=shutdown)
        )
    ]
    observations, _ = read(lines, **ORDERS, freq="month")
    whole = lines[lines.month.between("2023-02", "2024-12")]
    assert observations.values.shape[1] == 22
    assert np.nansum(observations.values) == pytest.approx(whole.sales.sum())


@pytest.mark.parametrize(
    ("rate", "last", "months", "warned"),
    [(20, 28, 24, False), (20, 26, 23, False), (1.5, 25, 23, True), (0.2, 22, 24, False)],
)
def test_a_gap_at_the_end_is_judged_by_the_rate_of_orders(rate, last, months, warned):
    observations, notes = read(orders(rate, last=f"2024-12-{last}"), **ORDERS, freq="month")
    assert (observations.values.shape[1], bool(warnings_in(notes))) == (months, warned)


@pytest.mark.parametrize("freq", ["D", "M"])
def test_a_table_that_lacks_a_period_leaves_it_unknown(freq):
    dates = pd.period_range(end="2024-12-31", periods=60, freq=freq).start_time.delete(30)
    table = pd.DataFrame({"month": dates.repeat(3), "region": "N", "sales": np.arange(177.0)})
    snapshot = snapshot_of(read(table, **ORDERS, totals="keep")[0], "zero")
    assert np.flatnonzero(snapshot.unknown).tolist() == [30]


def test_quiet_days_between_two_loads_are_zeros_and_a_missing_load_is_refused():
    run_steps(orders(0.8, last="2024-10-31"), **ORDERS)
    with pytest.raises(InputError, match="Add the periods between them"):
        run_steps(orders(0.8, "2024-12-01"), **ORDERS, append=True)
    snapshot = run_steps(orders(0.8, "2024-11-03"), **ORDERS, append=True).problem.snapshot
    assert not snapshot.unknown.any()
    assert not snapshot.values[:, -61:-59].any()
