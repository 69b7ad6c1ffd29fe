"""Periods that are dated by their last day."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rome
from rome.runs.delivery import rebuild_report
from rome.runs.forecasting import score_live
from tests.reading.tables import read, table
from tests.running import COLUMNS, run_steps, sales

QUICK = {**COLUMNS, "models": ["bank"], "backtest": 0, "horizon": 4}
SATURDAYS = sales(120, end="2025-03-01", freq="W-FRI")  # to 1 March 2025
RETAIL = pd.Timestamp("2022-01-29") + pd.to_timedelta(np.cumsum([28, 28, 35] * 4), "D")


@pytest.mark.parametrize(
    ("dates", "first_day", "date"),
    [
        (["2024-01-06", "2024-01-13", "2024-01-20"], "2023-12-31", "2024-01-06"),
        (["2024-01-13", "2024-01-27", "2024-02-10"], "2023-12-31", "2024-01-13"),
        (["2024-W01", "2024-W02", "2024-W03"], "2024-01-01", "2024-01-07"),
        (["2024-01", "2024-02", "2024-03"], "2024-01-01", "2024-01-31"),
        (["2024 Q1", "2024 Q2", "2024 Q3"], "2024-01-01", "2024-03-31"),
        (["2024-01-31", "2024-04-30", "2024-07-31"], "2023-11-01", "2024-01-31"),
        (["2022-06-30", "2023-06-30", "2024-06-30"], "2021-07-01", "2022-06-30"),
        (["2022", "2023", "2024"], "2022-01-01", "2022-12-31"),
        ([*RETAIL.strftime("%Y-%m-%d")], "2022-01-30", "2022-02-26"),
    ],
)
def test_the_days_of_the_first_period(dates, first_day, date):
    observations, _ = read(table([1] * len(dates), dates=dates), dated_by="end")
    frequency, start = observations.frequency, observations.start
    assert (str(frequency.first_days(start)), str(frequency.date(start))) == (first_day, date)


def test_weeks_dated_by_their_ends_give_the_forecasts_of_the_same_weeks_dated_by_their_starts():
    inputs = {
        "holidays": "US",
        "origin": "2025-02-17",
        "ignore": [{"from": "2024-06-03", "to": "2024-06-10"}],
        "events": pd.DataFrame({"event": "Fair", "date": ["2024-03-04", "2025-03-03"]}),
        "lifecycle": pd.DataFrame({"product": ["Sleds"], "start": "2025-03-10", "like": "Skis"}),
        "overrides": pd.DataFrame({"period": ["2025-03-17"], "region": "North", "forecast": 900}),
    }
    sundays = SATURDAYS.assign(month=pd.to_datetime(SATURDAYS.month) - pd.Timedelta(days=6))
    by_end = rome.forecast(SATURDAYS, dated_by="end", **QUICK, **inputs).forecasts
    by_start = rome.forecast(sundays, **QUICK, **inputs).forecasts
    np.testing.assert_allclose(by_end.forecast, by_start.forecast)
    on_sale = by_end.query("series_id == 'product=Sleds' and forecast > 0")
    assert str(on_sale.period.min().date()) == "2025-03-15"
    assert str(by_end.query("forecast == 900").period.item().date()) == "2025-03-22"


@pytest.mark.parametrize("append", [False, True])
@pytest.mark.parametrize(
    ("frame", "before", "after"),
    [(SATURDAYS, "start", "end"), (sales(), "start", "end"), (sales(), "end", "start")],
    ids=["weeks", "months", "months back"],
)
def test_a_workspace_keeps_its_runs_when_the_dating_changes(frame, before, after, append):
    is_new = frame.month == frame.month.max()
    first = run_steps(frame[~is_new], dated_by=before)
    run = run_steps(frame[is_new] if append else frame, dated_by=after, append=append)
    with run.workspace.read_published() as published:
        steps = published.execute(
            """
            SELECT step, actual FROM forecast_history JOIN actuals USING (series_id, period)
            WHERE run_id = ? AND series_id = 'total'
            """,
            [first.run_id],
        ).fetchall()
        periods = published.sql("SELECT count(DISTINCT period) FROM actuals").fetchall()
    assert steps == [(1, pytest.approx(frame.sales[is_new].sum()))]
    assert periods == [(frame.month.nunique(),)]
    score_live(run)
    assert "live" in set(run.summary().accuracy.source)
    assert rebuild_report(run.workspace, first.run_id, Path("first.html")).exists()
