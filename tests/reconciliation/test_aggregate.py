"""The setting `aggregate`: a quarter or a year as the mean or the last of its periods."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rome
from rome.reading.series.history import read_observations
from rome.reconciliation.temporal import across_time
from rome.settings.schema import validate_settings
from tests.reconciliation.overrides.planning import BOTH, forecast, items, table
from tests.running import query, run_flow
from tests.running import rome as command

LEVELS = pytest.mark.parametrize("aggregate", ["mean", "last"])
HEADCOUNT = items(np.linspace([100, 180], [136, 216], 48).T, noise=0.005)


def outlook_of(result, label, series_id="total"):
    return result.outlook.set_index(["label", "series_id"]).loc[label, series_id]


@BOTH
def test_a_headcount_is_not_summed(models):
    result = forecast(HEADCOUNT, aggregate="last", models=models)
    assert outlook_of(result, "2026").total == pytest.approx(352 + 72 * 12 / 47, rel=0.015)
    assert f"The last of the next 12 months is {table(result).total.iloc[-1]:.0f}." in repr(result)


@LEVELS
def test_the_outlook_and_its_intervals_are_those_of_each_path(aggregate):
    result = forecast(HEADCOUNT, aggregate=aggregate, origin="2025-08", horizon=7, paths=400)
    actuals = result.actuals.query("item == 'S1'").set_index("period").actual
    paths = result.paths.query("item == 'S1'").pivot(index="period", columns="path_id")[
        "path_value"
    ]
    for label, span in [("2025", slice("2025", "2025")), ("2026 Q1", slice("2026", "2026"))]:

        def figure(ahead, span=span):
            return pd.concat([actuals, ahead])[span].groupby(lambda _: 0).agg(aggregate).item()

        row = outlook_of(result, label, "item=S1")
        assert row.total == pytest.approx(figure(table(result).S1))
        bounds = np.quantile(paths.apply(figure), [0.1, 0.9], method="weibull")
        assert [row.lo_80, row.hi_80] == pytest.approx(bounds)
    so_far = actuals["2025"].mean() if aggregate == "mean" else actuals.iloc[-1]
    assert outlook_of(result, "2025", "item=S1").actual == pytest.approx(so_far)


@pytest.mark.parametrize(("aggregate", "moved"), [("mean", [1, 1, 1, 1]), ("last", [0, 0, 0, 1])])
def test_budgets_and_changes_are_in_the_figures_own_terms(aggregate, moved):
    plan = [("2025", "S1", 150, None), ("2025", "S2", None, "-5")]
    options = {"aggregate": aggregate, "origin": "2025-08", "horizon": 4}
    result = forecast(HEADCOUNT, plan, ("forecast", "change"), **options)
    fixed, plain = outlook_of(result, "2025", "item=S1"), forecast(HEADCOUNT, **options)
    assert [fixed.total, fixed.lo_95, fixed.hi_95] == pytest.approx([150] * 3)
    expected = outlook_of(plain, "2025", "item=S2").total - 5
    assert outlook_of(result, "2025", "item=S2").total == pytest.approx(expected)
    assert (table(result).S1 != table(plain).S1).tolist() == moved


def test_a_year_and_its_last_month_cannot_differ():
    with pytest.raises(rome.InputError, match=r"total in 2026 = 400; total in 2026-12 = 390"):
        forecast(HEADCOUNT, [("2026", None, 400), ("2026-12", None, 390)], aggregate="last")


def test_across_time_a_mean_is_a_sum_and_the_last_value_moves_only_its_period():
    base = np.array([[10.0, 20, 30]])
    options = {"weighted": True, "errors": None}
    by_sum = across_time(base, {3: np.array([[72.0]])}, **options)
    by_mean = across_time(base, {3: np.array([[24.0]])}, aggregate="mean", **options)
    by_last = across_time(base, {3: np.array([[40.0]])}, aggregate="last", **options)
    np.testing.assert_allclose([by_sum.forecasts, by_mean.forecasts], [[[12, 22, 32]]] * 2)
    np.testing.assert_allclose(by_last.forecasts, [[10, 20, 35]])


@LEVELS
def test_temporal_forecasts_blocks_of_the_same_kind(aggregate):
    options = {"aggregate": aggregate, "method": "ls-wlsv"}  # the guard would hide a mismatch
    plain, result = (forecast(HEADCOUNT, temporal=t, **options) for t in (False, True))
    assert 0 < (table(result) / table(plain) - 1).abs().max().max() < 0.02


@LEVELS
def test_finer_rows(aggregate):
    days = pd.bdate_range("2024-01-01", "2024-04-10")
    values = np.random.default_rng(0).uniform(50, 100, len(days))
    rows = pd.DataFrame({"day": days, "item": "a", "balance": values})
    options = {"time": "day", "value": "balance", "hierarchy": "item", "freq": "month"}
    options |= {"aggregate": aggregate, "duplicates": "sum", "totals": "keep"}
    settings = validate_settings(options)
    observations, _ = read_observations(
        pd.concat([rows, rows]).sample(frac=1, random_state=0), settings
    )
    expected = 2 * rows.groupby(rows.day.dt.month).balance.agg(aggregate)
    np.testing.assert_allclose(observations.values[0], expected[:3])


def test_the_workbook_and_the_report_follow(prefect_server):
    options = {"time": "date", "value": "units", "hierarchy": "item"}
    run_flow(HEADCOUNT, origin="2025-09", **options)
    run = run_flow(origin="2025-10", aggregate="last", **options)
    december = query("FROM forecasts WHERE level = 'total' AND period = '2025-12-01'").forecast[0]
    assert query("FROM outlook").previous_total.isna().all(), "the last run's are sums"
    command("export", "plan.xlsx", "--workspace", "out")
    book = openpyxl.load_workbook("plan.xlsx")
    headings, year, *_ = book["Outlook"].values
    assert dict(zip(headings, year, strict=True))["At the end"] == pytest.approx(december)
    assert [*book["Overrides"].values][1][3] == pytest.approx(december)
    assert "Last of the next 3 months" in run.workspace.report(run.run_id).read_text()
