"""The workbook goes out, comes back with overrides, and those are scored."""

from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from rome.report import workbook
from rome.report.workbook import _LIMITS
from tests.running import query, rome, run_flow, sales

pytestmark = pytest.mark.usefixtures("prefect_server")
FORMULA = "=HYPERLINK(1)"


def history():
    return sales(regions=(FORMULA, "007"))


def test_export_edit_run_and_score():
    from mlflow import MlflowClient

    run_flow(history(), origin="2024-09")
    rome("export", "plan.xlsx", "--workspace", "out")
    book = openpyxl.load_workbook("plan.xlsx")
    levels = ["total", "region", "product", "region, product"]
    assert book.sheetnames == ["Outlook", *levels, "Flags", "Overrides", "About"]
    assert all(sheet.freeze_panes for sheet in book)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    heading, *rows = book["region"].values
    assert heading == ("region", "Oct 2024", "Nov 2024", "Dec 2024")
    stored = query("FROM forecasts WHERE level = 'region' ORDER BY region, step")
    assert [row[0] for row in rows] == ["007", FORMULA]
    assert [cell for row in rows for cell in row[1:]] == pytest.approx(stored.forecast.tolist())
    assert book["region"]["B2"].number_format == "#,##0"

    (row,) = [r for r in book["Overrides"] if (r[0].value, r[1].value) == ("2024 Q4", "007")]
    row[3].value = budget = round(2 * row[4].value)
    book.save("plan.xlsx")
    run_flow(origin="2024-09", overrides="plan.xlsx")
    met = query("FROM outlook WHERE series_id = 'region=007' AND span = 'quarter'")
    assert met.total.item() == pytest.approx(budget)
    assert "would be lost" in rome("export", "plan.xlsx", "--workspace", "out", status=2).stderr
    rome("export", "next.xlsx", "--workspace", "out")
    assert [*openpyxl.load_workbook("next.xlsx")["Overrides"].values][1][:4] == (
        "2024 Q4",
        "007",
        None,
        budget,
    )

    run = run_flow(origin="2024-11")
    later = query("FROM outlook WHERE series_id = 'region=007' AND span = 'quarter'")
    assert later.previous_total.item() == pytest.approx(budget)
    scores = query("""
        SELECT method, value FROM accuracy
        WHERE source = 'live' AND level = 'total' AND metric = 'mae' AND steps = '1-3'
    """).set_index("method").value  # fmt: skip
    by_hand = query("""
        SELECT avg(abs(forecast - actual)) AS after, avg(abs(before_overrides - actual)) AS before
        FROM forecast_history JOIN actuals USING (series_id, period)
        WHERE series_id = 'total' AND forecast != before_overrides
    """)
    assert scores["with overrides"] == pytest.approx(by_hand.after.item())
    assert scores["before overrides"] == pytest.approx(by_hand.before.item())
    assert "Did the overrides help?" in run.workspace.report(run.run_id).read_text()
    client = MlflowClient()
    parent = client.get_run(query("FROM runs").mlflow_run_id.iloc[-1]).info
    children = client.search_runs(
        [parent.experiment_id], f"tags.mlflow.parentRunId = '{parent.run_id}'"
    )
    assert {"bank with overrides", "bank before overrides"} <= {c.info.run_name for c in children}


def test_rows_past_the_limit_are_left_out_and_said(monkeypatch):
    run = run_flow(history(), origin="2024-09")
    monkeypatch.setattr(workbook, "_LIMITS", replace(_LIMITS, most_rows=10))
    with run.workspace.read_published() as published:
        (said,) = workbook.write_workbook(published, Path("plan.xlsx"))
    assert "Outlook leaves out its last 8 rows" in said
    book = openpyxl.load_workbook("plan.xlsx")
    assert book["Outlook"].max_row == 11
    assert (said,) in [*book["About"].values]
