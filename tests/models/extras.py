"""Generated sales for the global models, and the checks that both must pass."""

import numpy as np
import pandas as pd

import rome
from tests.running import COLUMNS, sales

SHOPS = {"time": "date", "value": "units", "hierarchy": "shop", "backtest": 0}


def promoted_days(days=420, horizon=14, shops=4):
    """Promotions double the sales, and 4 July halves them. The horizon has both."""
    rng, dates = np.random.default_rng(0), pd.date_range(end="2024-07-10", periods=days + horizon)
    frames = []
    for k in range(shops):
        promo = rng.random(len(dates)) < 0.15
        mean = 100.0 * (k + 1) * (1 + 0.3 * (dates.dayofweek == 5)) * (1 + promo)
        mean = (
            mean * np.where((dates.month == 7) & (dates.day == 4), 0.5, 1) * (dates.dayofweek < 6)
        )
        units = np.where(dates > dates[-1 - horizon], np.nan, rng.poisson(mean))
        columns = {"date": dates, "shop": f"s{k}", "promo": 1 * promo, "units": units}
        frames.append(pd.DataFrame(columns | {"expected": mean}))
    return pd.concat(frames, ignore_index=True)


def check_drivers_holidays_and_closed_days(model):
    frame = promoted_days()
    given = frame.drop(columns="expected")
    result = rome.forecast(given, **SHOPS, models=model, drivers="promo", holidays="US", horizon=14)
    ours = result.forecasts.query("level == 'shop'").base_forecast.to_numpy()
    ahead = frame[frame.units.isna()]
    np.testing.assert_allclose(ours, ahead.expected, rtol=0.15)
    sums = result.components.groupby(["series_id", "period"], observed=True).value.sum()
    published = result.forecasts.set_index(["series_id", "period"]).forecast
    np.testing.assert_allclose(sums[published.index], published, atol=1e-6)


def check_honest_intervals(model):
    """On pure noise nothing can be learnt, so the intervals must be as wide as the noise."""
    frame = sales(72, regions=list("ABCDE"))
    frame["sales"] = np.random.default_rng(0).normal(100, 10, len(frame))
    rows = rome.forecast(frame, **COLUMNS, models=model, backtest=0, horizon=1).forecasts
    rows = rows[rows.level == "region/product"]
    assert 0.85 < (rows.hi_80 - rows.lo_80).mean() / (2 * 1.2816 * 10) < 1.4
    np.testing.assert_allclose(rows.forecast, 100, atol=10)


def check_the_unit_sign_and_threads_do_not_matter(model):
    def base(unit, jobs):
        frame = sales(40, regions=list("ABCDEFGHI"), products=list("abcdefg"))
        frame["sales"] *= unit
        options = {"models": model, "backtest": 0, "horizon": 3, "jobs": jobs, "detect": False}
        return rome.forecast(frame, **COLUMNS, **options).forecasts.base_forecast / unit

    plain = base(1, 1)
    np.testing.assert_array_equal(base(1, 3), plain)
    np.testing.assert_allclose(base(1e-9, 1), plain, rtol=1e-3)
    np.testing.assert_allclose(base(-1, 1), plain, rtol=0.1)


def check_awkward_histories(model, periods):
    frame = sales(periods, products=["none", "flat", "net", "rare", "young"])
    age = frame.groupby(["region", "product"]).cumcount(ascending=False)
    kinds = {"none": 0, "flat": 7, "net": 30 * np.cos(age), "rare": 5.0 * (age % 9 == 1)}
    for name, values in kinds.items():
        frame["sales"] = frame.sales.mask(frame["product"] == name, values)
    frame = frame[(frame["product"] != "young") | (age < 2)]
    result = rome.forecast(frame, **COLUMNS, models=model, backtest=0, horizon=14, totals="keep")
    rows = result.forecasts.query("level == 'region/product'").set_index("product")
    assert np.isfinite(rows[["lo_95", "hi_95"]]).all(axis=None)
    assert not rows.forecast["none"].any()
    np.testing.assert_allclose(rows.base_forecast["flat"], 7, rtol=0.15)
    assert rows.base_forecast["net"].abs().max() < 90
    assert rows.base_forecast["young"].between(40, 700).all()


CHECKS = [
    check_drivers_holidays_and_closed_days,
    check_honest_intervals,
    check_the_unit_sign_and_threads_do_not_matter,
]
AWKWARD_LENGTHS = [2, 5, 30]
