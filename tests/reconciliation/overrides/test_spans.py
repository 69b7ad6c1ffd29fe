"""Overrides from one period to another, and the weeks that a month splits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rome
from rome.report.workbook import write_workbook
from tests.running import COLUMNS, run_steps, sales

QUICK = {**COLUMNS, "models": ["bank"], "backtest": 0}
WEEKS = sales(60, end="2025-08-20", freq="W")  # dated by Mondays, to 18 August


def forecast(frame, plan=None, **changes):
    return rome.forecast(frame, overrides=plan and pd.DataFrame(plan), **QUICK | changes)


def by_day(rows, column, dated_by):
    """Spread the total's weeks evenly over their days."""
    weeks = rows.query("level == 'total'").set_index("period")[column]
    firsts = pd.DatetimeIndex(weeks.index) - pd.Timedelta(days=6 * (dated_by == "end"))
    return pd.Series(
        np.repeat(weeks.to_numpy() / 7, 7), pd.date_range(firsts[0], periods=7 * len(weeks))
    )


def totals(result):
    return result.outlook.query("level == 'total'").set_index("label")


def test_a_span_has_one_total_or_one_change():
    plan = [
        {"from": "2024-11", "to": "2025-02", "region": "North", "forecast": 3000},
        {"from": "2025-03", "to": "2025 Q2", "region": "North", "change": "+10%"},
        {"from": "2025-02", "to": "2025-05", "region": "South", "change": "-100"},
    ]
    frame = sales(36)
    rows = forecast(frame, plan, horizon=7).forecasts.query("level == 'region'")
    north, south = (part.set_index("step") for _, part in rows.groupby("region"))
    so_far = frame.query("region == 'North' and month >= '2024-11'").sales.sum()
    assert so_far + north.forecast.loc[:2].sum() == pytest.approx(3000)
    np.testing.assert_allclose((north.forecast / north.before_overrides).loc[3:], [1.1] * 4 + [1])
    moved = south.forecast - south.before_overrides
    assert [moved.loc[2:5].sum(), moved.drop([2, 3, 4, 5]).abs().sum()] == pytest.approx([-100, 0])


def test_a_span_goes_out_to_the_workbook_and_comes_back():
    Path("plan.csv").write_text("from,to,change\n2025-08-25,2025-09,+10%\n")
    run = run_steps(WEEKS, overrides="plan.csv", horizon=8)
    with run.workspace.read_published() as published:
        write_workbook(published, Path("plan.xlsx"))
    again = run_steps(overrides="plan.xlsx", horizon=8)
    assert (again.is_new, again.problem.overrides[0].used) == (False, True)


@pytest.mark.parametrize("dated_by", ["start", "end"])
def test_the_outlook_splits_a_week_by_its_days(dated_by):
    result = forecast(WEEKS, horizon=9, dated_by=dated_by, paths=400)
    past = by_day(result.actuals, "actual", dated_by)
    ahead = by_day(result.forecasts, "forecast", dated_by)
    paths = [by_day(rows, "path_value", dated_by) for _, rows in result.paths.groupby("path_id")]
    months = {"2025-08": ("08", "08"), "2025-09": ("09", "09"), "2025 Q3": ("07", "09")}
    assert totals(result).index.tolist() == [*months]
    for label, (first, last) in months.items():
        row, days = totals(result).loc[label], slice(f"2025-{first}", f"2025-{last}")
        assert [row.actual, row.forecast] == pytest.approx([past[days].sum(), ahead[days].sum()])
        sums = [row.actual + path[days].sum() for path in paths]
        assert [row.lo_80, row.hi_80] == pytest.approx(
            np.quantile(sums, [0.1, 0.9], method="weibull")
        )


def test_a_months_mean_weighs_its_weeks_by_their_days():
    result = forecast(WEEKS, horizon=9, aggregate="mean")
    september = by_day(result.forecasts, "forecast", "start")["2025-09"]
    assert totals(result).total["2025-09"] == pytest.approx(7 * september.mean())


@pytest.mark.parametrize("dated_by", ["start", "end"])
def test_budgets_for_months_and_their_quarter_are_the_outlooks_totals(dated_by):
    budgets = {
        "2025 Q3": 13_000,
        "2025-10": 4000,
        "2025-11": 5000,
        "2025-12": 4500,
        "2025 Q4": 13_500,
    }
    plan = [{"period": label, "forecast": amount} for label, amount in budgets.items()]
    outlook = totals(forecast(WEEKS, plan, horizon=21, dated_by=dated_by)).loc[[*budgets]]
    for column in ("total", "lo_95", "hi_95"):
        np.testing.assert_allclose(outlook[column], [*budgets.values()], rtol=1e-6)


def test_a_change_of_a_month_moves_its_total_by_that_share():
    plain, changed = (
        totals(forecast(WEEKS, plan, horizon=12)).total["2025-10"]
        for plan in (None, [{"period": "2025-10", "change": "+10%"}])
    )
    assert changed == pytest.approx(1.1 * plain)
