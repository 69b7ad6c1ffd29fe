"""A single series, whose hierarchy has no keys, from the data to the published results."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rome
from rome.report.workbook import write_workbook
from rome.runs.delivery import rebuild_report
from rome.runs.forecasting import score_live
from rome.settings.methods import METHODS
from tests.running import run_steps, sales

KEYED = sales(48, regions=["North"], products=["Skis"]).drop(columns="product")
ALONE = KEYED.drop(columns="region")
QUICK = {"time": "month", "value": "sales", "models": ["bank"], "horizon": 4, "backtest": 3}
RELATIONS = "forecasts outlook components overrides flags models effects actuals status paths"


@pytest.mark.parametrize(
    "changes",
    [
        {"compare": [method for method in METHODS if method != "middle-out"]},
        {"method": "auto", "temporal": True, "holidays": "US", "paths": 20},
        {
            "ignore": [{"from": "2022-03"}],
            "events": pd.DataFrame({"event": "Fair", "date": ["2023-05-04", "2025-02-04"]}),
            "lifecycle": pd.DataFrame({"end": ["2025-03"]}),
            "overrides": pd.DataFrame({"period": ["2025 Q1"], "forecast": 1000}),
        },
        pytest.param({"models": None}, marks=pytest.mark.slow),
    ],
    ids=["methods", "settings", "side inputs", "default models"],
)
def test_it_is_forecast_as_under_a_key_with_one_label(changes):
    alone = rome.forecast(ALONE, **QUICK | changes)
    keyed = rome.forecast(KEYED, hierarchy="region", **QUICK | changes)
    columns = ["forecast", "lo_80", "hi_95"]
    np.testing.assert_allclose(
        alone.forecasts[columns], keyed.forecasts.query("level == 'total'")[columns]
    )
    for name in RELATIONS.split():
        assert [*getattr(alone, name)] == [c for c in getattr(keyed, name) if c != "region"]
    assert alone.forecasts.series_id.tolist() == ["total"] * 4
    assert alone.plot().data
    assert "1 series" in repr(alone)


@pytest.mark.parametrize(("model", "launch"), [("lightgbm", "2021"), ("bank", "2024-08")])
def test_lightgbm_and_a_launch_need_no_sibling_series(model, launch):
    options = QUICK | {"models": [model], "backtest": 0}
    units = KEYED.sales.where(KEYED.month > launch, 0)
    alone, keyed = (
        rome.forecast(frame.assign(sales=units), hierarchy=hierarchy, **options)
        for frame, hierarchy in ((ALONE, None), (KEYED, "region"))
    )
    np.testing.assert_allclose(alone.forecasts.forecast, keyed.forecasts.forecast[:4])


def test_a_workspace_is_appended_to_scored_reported_and_exported():
    run_steps(ALONE[:-1], hierarchy=None)
    run = run_steps(ALONE[-1:], hierarchy=None, append=True)
    score_live(run)
    assert "live" in set(run.summary().accuracy.source)
    assert "Search by" not in rebuild_report(run.workspace, None, Path("one.html")).read_text()
    with run.workspace.read_published() as published:
        ((total,),) = published.sql("SELECT sum(actual) FROM actuals").fetchall()
        write_workbook(published, Path("plan.xlsx"))
    assert total == pytest.approx(ALONE.sales.sum())

    book = openpyxl.load_workbook("plan.xlsx")
    assert book["Outlook"]["A2"].value == book["Overrides"]["A2"].value == "2025 Q1"
    book["Overrides"]["B2"] = 1000
    book.save("plan.xlsx")
    result = rome.forecast(ALONE, overrides="plan.xlsx", **QUICK)
    assert result.forecasts.forecast[:3].sum() == pytest.approx(1000)
