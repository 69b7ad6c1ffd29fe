"""A program that uses what release 0.3 added in Python. Never edit it."""

import numpy as np
import pandas as pd

import rome


class Latest(rome.Model):
    name = "latest"
    description = "Each period repeats the last."
    without_effects = True

    def forecast(self, history: rome.History, horizon):
        values = history.values
        assert values.shape == history.known.shape == (len(history.nodes), len(history.periods))
        assert (history.season, dict(history.drivers)) == (12, {})
        residuals = np.diff(values, prepend=np.nan)
        forecasts = np.repeat(values[:, -1:], horizon, axis=1)
        return rome.BaseForecasts(forecasts, residuals, ["Flat."] * len(values))

    def cpu_seconds(self, history, horizon):
        return 0.0

    def memory_bytes(self, nodes, periods, horizon):
        return 8 * nodes * periods


rng = np.random.default_rng(0)
months = pd.date_range("2021-01-01", periods=48, freq="MS")
sales = pd.MultiIndex.from_product([months, ["a", "b"]], names=["month", "shop"]).to_frame(False)
sales["in_stock"] = 1.0 - ((sales.month == "2024-12") & (sales.shop == "a"))
sales["units"] = rng.normal(100, 1, len(sales)) * sales.in_stock
columns = {"time": "month", "value": "units", "hierarchy": "shop", "backtest": 0}
plan = {"shop": ["c"], "start": ["2025-03"], "like": ["b"], "scale": [0.5]}

result = rome.forecast(
    sales,
    **columns,
    models=["bank", Latest()],
    available="in_stock",
    lifecycle=pd.DataFrame(plan),
    overrides=pd.DataFrame(
        {"period": ["2025-04"], "shop": ["b"], "change": ["+10%"], "note": "Ad"}
    ),
)
total = result.forecasts.query("level == 'total'").forecast.to_numpy()
assert np.allclose(total[:5], [200, 200, 250, 260, 250], rtol=0.03)
parts = result.components.query("level == 'total'").groupby("period").value.sum()
assert np.allclose(parts, total)
assert np.isclose(result.models.query("level == 'total' and base_model != 'mean'").weight.sum(), 1)
assert {"unavailable", "not_launched"} <= set(result.status.status)
assert not result.statement.empty and "Ad" in set(result.overrides.note)

staff = rome.forecast(sales[:-2], **columns, models=["bank"], aggregate="mean", horizon=13)
year = staff.outlook.query("level == 'total' and span == 'year'")
assert np.allclose(year.total, 200, rtol=0.03)
print("done")
