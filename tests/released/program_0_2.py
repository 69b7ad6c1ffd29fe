"""A program that uses what release 0.2 added in Python. Never edit it."""

import numpy as np
import pandas as pd

import rome

rng = np.random.default_rng(0)
months = pd.date_range("2021-01-01", periods=60, freq="MS")
sales = pd.MultiIndex.from_product([months, ["a", "b"]], names=["month", "shop"]).to_frame(False)
sales["promo"] = rng.binomial(1, 0.3, len(sales))
sales["units"] = (100 + 50 * sales.promo + rng.normal(0, 2, len(sales))).mask(sales.month >= "2025")

result = rome.forecast(
    sales,
    time="month",
    value="units",
    hierarchy="shop",
    models=["bank"],
    drivers=["promo"],
    holidays="DE",
    events=pd.DataFrame({"event": ["fair", "fair"], "date": ["2022-05-03", "2025-05-06"]}),
    ignore=[{"from": "2021-03", "to": "2021-04"}],
    overrides=pd.DataFrame({"period": ["2025"], "shop": [None], "forecast": [3000]}),
    unknown=["secret"],
    detect=False,
    temporal=True,
    year_start=1,
    backtest=1,
    paths=3,
)
year = result.outlook.query("level == 'total' and span == 'year'")
assert np.allclose(year.total, [3000])
assert 0.4 < result.effects.query("name == 'promo' and shop == 'a'").effect.iloc[0] < 0.6
assert (len(result.forecasts), len(result.paths), len(result.actuals)) == (36, 108, 144)
assert len(result.models) == 3 and len(result.runs) == 1
assert not result.accuracy.empty and "override" in set(result.flags.kind)
assert all(isinstance(note, str) for note in result.notes)
assert result.plot(shop="a").data

shops = rome.Hierarchy.from_summing_matrix([[1, 1], [1, 0], [0, 1]])
steps = np.outer([18.0, 8.0, 10.0], np.ones(3))
found = rome.reconcile(steps, shops, "ls-ols", totals={3: [58.0, 24.0, 34.0]})
assert np.allclose(found.forecasts.sum(axis=1), [57, 24, 33])
assert not found.flagged_totals[3].any()
print("done")
