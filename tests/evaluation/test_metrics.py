import numpy as np
import pandas as pd
import pytest
from utilsforecast import losses

from rome.evaluation.backtest import backtest_origins
from rome.evaluation.metrics import CRPS_QUANTILES, Outcome, Tally, accuracy_rows, naive_error


def long(**columns):
    series, periods = next(iter(columns.values())).shape
    ids = {"unique_id": np.repeat(range(series), periods), "ds": np.tile(range(periods), series)}
    return pd.DataFrame(ids | {name: values.ravel() for name, values in columns.items()})


def test_metrics_agree_with_utilsforecast():
    rng = np.random.default_rng(0)
    history, actual, forecast = (rng.uniform(50, 150, (3, periods)) for periods in (40, 6, 6))
    quantiles = forecast + 100 * (CRPS_QUANTILES[:, None, None] - 0.5)
    outcome, tally = Outcome(actual, naive_error(history, 12), {"level": np.arange(3)}), Tally()
    tally.add_points(outcome, forecast)
    tally.add_interval(outcome, 80, quantiles[1], quantiles[-2])
    tally.add_quantiles(outcome, quantiles)

    columns = {f"q{k}": values for k, values in enumerate(quantiles)}
    frame = long(
        y=actual, m=forecast, **{"m-lo-80": quantiles[1], "m-hi-80": quantiles[-2]}, **columns
    )
    pooled = frame.assign(unique_id=0)  # a level's cells count as one series
    expected = {
        "rmse": losses.rmse(pooled, ["m"]),
        "mae": losses.mae(pooled, ["m"]),
        "wape": losses.nd(pooled, ["m"]),
        "bias": losses.bias(pooled, ["m"]),
        "mase": losses.mase(frame, ["m"], 12, long(y=history)),
        "coverage_80": losses.coverage(pooled, ["m"], 80),
        "scaled_crps": losses.scaled_crps(pooled, {"m": list(columns)}, CRPS_QUANTILES),
    }
    assert tally.metrics("level", 6) == pytest.approx(
        {name: table.m.mean() for name, table in expected.items()}
    )


@pytest.mark.parametrize(
    ("level", "forecast", "mase", "wape"),
    [(0, 0, 0, 0), (0, 2, 2, 1), (5, 5, 0, 0), (5, 6, 0.2, 0.2)],
)
def test_metrics_of_zero_and_constant_series(level, forecast, mase, wape):
    outcome = Outcome(
        np.full((1, 2), float(level)),
        naive_error(np.full((1, 30), float(level)), 12),
        {"level": [0]},
    )
    tally = Tally()
    tally.add_points(outcome, np.full((1, 2), forecast))
    rows = accuracy_rows("ets", "base", tally, tally, 2)
    assert {row[4]: row[5] for row in rows if row[4] in ("mase", "wape")} == {
        "mase": mase,
        "wape": wape,
    }
    assert {row[6] for row in rows} == {0}


def test_unknown_actuals_are_not_scored():
    tally = Tally()
    tally.add_points(
        Outcome(np.array([[np.nan, 10]]), np.ones(1), {"level": [0]}), np.array([[99, 13]])
    )
    assert tally.metrics("level", 1) == {}
    assert tally.metrics("level", 2)["rmse"] == 3


@pytest.mark.parametrize(
    ("origin", "expected"), [(99, [85, 86, 87]), (19, [9, 10, 11]), (5, [3, 4]), (2, [])]
)
def test_backtest_origins(origin, expected):
    assert list(backtest_origins(0, origin, count=3, horizon=12, season=12)) == expected
