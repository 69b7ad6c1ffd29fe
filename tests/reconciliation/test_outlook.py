"""The outlook, budgets, and reconciling across time, through `rome.forecast`."""

import duckdb
import numpy as np
import pandas as pd
import pytest

import rome
from rome.models import fitting
from tests.running import COLUMNS, sales


def forecast(frame=None, plan=None, **changes):
    frame = sales(80, end="2025-08") if frame is None else frame
    overrides = plan and pd.DataFrame(plan, columns=["period", "region", "product", "forecast"])
    settings = {**COLUMNS, "models": ["bank"], "backtest": 0, "overrides": overrides, **changes}
    return rome.forecast(frame, **settings)


def row(result, label, series_id="total"):
    return result.outlook.set_index(["label", "series_id"]).loc[label, series_id]


@pytest.mark.parametrize(
    ("freq", "horizon", "year_start", "labels"),
    [
        ("M", 12, 1, ["2025 Q3", "2025 Q4", "2026 Q1", "2026 Q2", "2025"]),
        ("M", 10, 7, ["FY2026 Q1", "FY2026 Q2", "FY2026 Q3", "FY2026 Q4", "FY2026"]),
        ("Q", 2, 1, ["2025 Q4", "2026 Q1", "2025"]),
        ("D", 41, 1, ["2025-08", "2025-09", "2025 Q3"]),
        ("D", 5, 1, []),
    ],
)
@pytest.mark.slow
def test_each_total_is_its_actuals_and_forecasts(freq, horizon, year_start, labels):
    frame = sales(80, end="2025-08-20", freq=freq)
    result = forecast(frame, horizon=horizon, year_start=year_start)
    database = duckdb.connect()
    for name in ("outlook", "actuals", "forecasts"):
        database.register(name, getattr(result, name))

    both = database.sql("""
        WITH cells AS (
            SELECT series_id, period, actual AS past, 0 AS future FROM actuals
            UNION ALL SELECT series_id, period, 0, forecast FROM forecasts
        )
        SELECT actual, forecast, total, sum(past) AS past, sum(future) AS future
        FROM outlook JOIN cells USING (series_id)
        WHERE cells.period >= outlook.period
            AND cells.period < outlook.period + ('1 ' || span)::INTERVAL
        GROUP BY series_id, span, outlook.period, actual, forecast, total
    """).df()

    assert result.outlook.query("level == 'total'").label.tolist() == labels
    assert len(both) == 9 * len(labels)
    np.testing.assert_allclose(both[["actual", "forecast"]], both[["past", "future"]])
    np.testing.assert_allclose(both.total, both.past + both.future)


def test_a_year_of_whole_weeks_has_its_own_quarters():
    ends = pd.Timestamp("2021-01-30") + pd.to_timedelta(np.cumsum([28, 28, 35] * 12 + [28]), "D")
    frame = pd.DataFrame({"month": ends, "region": "a", "product": "b", "sales": 10.0})
    outlook = forecast(frame, year_start=2, horizon=11).outlook.query("level == 'total'")
    assert outlook.total.round(6).tolist() == [30, 30, 30, 30, 120]
    assert outlook.actual.tolist() == [10, 0, 0, 0, 10]


def test_intervals_are_those_of_the_paths_whether_or_not_they_are_kept():
    kept = forecast(paths=400)
    paths = kept.paths.query("level == 'total' and period < '2026'")
    year = row(kept, "2025")
    expected = year.actual + paths.groupby("path_id").path_value.sum()
    assert [year.lo_80, year.hi_80] == pytest.approx(
        np.quantile(expected, [0.1, 0.9], method="weibull")
    )
    assert row(forecast(), "2025").lo_80 == year.lo_80


def test_a_budget_is_shared_pro_rata_by_what_is_beneath_it():
    plain = forecast()
    year = row(plain, "2025", "region=North")
    result = forecast(plan=[("2025", "North", None, year.actual + 1.1 * year.forecast)])

    rows = result.forecasts.query("level == 'region/product'")
    beneath = (rows.region == "North") & (rows.period < "2026")
    np.testing.assert_allclose(rows.forecast / rows.before_overrides, np.where(beneath, 1.1, 1))
    np.testing.assert_array_equal(result.forecasts.before_overrides, plain.forecasts.forecast)
    met = row(result, "2025", "region=North")
    assert [met.lo_95, met.hi_95] == pytest.approx([met.total] * 2)
    assert "2025 set to" in result.flags.query("kind == 'override'").detail.item()


def test_overrides_of_a_month_a_quarter_and_a_year_all_hold_in_each_path():
    plan = [
        ("2026", None, None, 15_000),
        ("2026-Q1", "North", None, 900),
        ("2026 Q2", None, "Skis", 0),
        ("2026-02", None, None, 1000),
    ]
    result = forecast(plan=plan, horizon=16, paths=20)
    assert row(result, "2026").total == pytest.approx(15_000)
    assert row(result, "2026 Q1", "region=North").total == pytest.approx(900)
    assert row(result, "2026 Q2", "product=Skis").hi_95 == 0
    paths = result.paths.query("level == 'total' and period >= '2026'")
    np.testing.assert_allclose(paths.groupby("path_id").path_value.sum(), 15_000)
    np.testing.assert_allclose(paths.path_value[paths.period == "2026-02-01"], 1000)
    assert result.paths.path_value.min() >= 0


def test_a_budget_may_reopen_a_closed_series_and_otherwise_leaves_it_closed():
    frame = sales(80, end="2025-08")
    shut = (frame.region == "North") & (frame["product"] == "Skis")
    frame.loc[shut & (frame.month > "2025"), "sales"] = 0
    name = "region=North/product=Skis"
    assert row(forecast(frame, [("2026 Q1", "North", None, 5000)]), "2026 Q1", name).total == 0
    reopened = row(forecast(frame, [("2026 Q1", "North", "Skis", 600)]), "2026 Q1", name)
    assert [reopened.total, reopened.lo_80] == pytest.approx([600, 600])


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([("2025", "North", None, 10)], r"region=North in 2025 = 10, of which .* are actuals"),
        (
            [("2026 Q1", None, None, 100), ("2026-02", "South", None, 500)],
            "total in 2026 Q1 = 100; region=South in 2026-02 = 500",
        ),
        ([("2026 Q1", None, None, 100), ("2026-Q1", None, None, 200)], "two rows for Total"),
    ],
)
def test_conflicts_are_refused_by_name(plan, message):
    with pytest.raises(rome.InputError, match=message):
        forecast(plan=plan)


def test_a_budget_past_the_horizon_is_warned_of():
    assert "Warning: The overrides for 2026 are not met" in repr(
        forecast(plan=[("2026", None, None, 5)])
    )


def test_an_empty_key_is_not_filled_from_the_row_above():
    result = forecast(plan=[("2025-09", "North", None, 400), ("2025-09", None, "Skis", 500)])
    assert set(result.flags.query("kind == 'override'").series_id) == {
        "region=North",
        "product=Skis",
    }


def test_temporal_is_scored_beside_the_plain_method_and_is_off_by_default():
    plain, result = forecast(backtest=3), forecast(backtest=3, temporal=True)
    assert set(result.forecasts.method) == {"guard-shrink+temporal"}
    assert set(result.accuracy.method) - set(plain.accuracy.method) == {"guard-shrink+temporal"}
    assert 0 < (result.forecasts.forecast / plain.forecasts.forecast - 1).abs().max() < 0.1
    assert "guard-shrink+temporal" in set(forecast(backtest=3, method="auto").accuracy.method)
    assert "`temporal` has no effect" in repr(forecast(temporal=True, horizon=2))


def test_a_broken_forecast_of_the_year_is_flagged(monkeypatch):
    clean, sound = forecast(temporal=True), fitting.block_forecasts

    def broken(*arguments):
        totals = sound(*arguments)
        totals[12][0] *= 10
        return totals

    monkeypatch.setattr(fitting, "block_forecasts", broken)
    result = forecast(temporal=True)
    assert result.flags.query("kind == 'total_set_aside'").series_id.tolist() == ["total"]
    np.testing.assert_allclose(result.forecasts.forecast, clean.forecasts.forecast, rtol=0.01)
