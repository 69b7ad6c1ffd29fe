"""The workbook goes out, comes back with overrides, and those are scored."""

from dataclasses import replace
from pathlib import Path

import duckdb
import openpyxl
import pandas as pd
import pytest

from rome.report import workbook
from rome.report.workbook import _LIMITS
from rome.store.warehouse import locked
from tests.running import query, rome, run_flow, run_steps, sales

FORMULA = "=HYPERLINK(1)"


def history():
    return sales(regions=(FORMULA, "007"))


def test_export_edit_run_and_score(prefect_server):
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


def test_a_change_and_a_note_go_through_the_workbook_and_back(prefect_server):
    note = "=1+1 <b>fair</b>; it's 10%"
    run_flow(history(), origin="2024-09")
    rome("export", "plan.xlsx", "--workspace", "out")
    book = openpyxl.load_workbook("plan.xlsx")
    rows = {(r[0].value, r[1].value): r for r in book["Overrides"]}
    assert [cell.value for cell in rows["period", "region"][5:]] == ["change", "note"]
    *_, published, change, text = rows["2024 Q4", "007"]
    assert change.number_format == text.number_format == "@"
    change.value, text.value, text.data_type = "+10%", note, "s"
    *_, other, change, _ = rows["2024 Q4", FORMULA]
    change.value, change.number_format = -0.02125, "0.00%"
    book.save("plan.xlsx")

    run = run_flow(origin="2024-09", overrides="plan.xlsx")

    met = query("FROM outlook WHERE level = 'region' AND span = 'quarter' ORDER BY region")
    assert met.total.tolist() == pytest.approx([1.1 * published.value, 0.97875 * other.value])
    assert met.note.tolist() == [note, None]
    assert query("FROM forecasts WHERE series_id = 'region=007'").note.tolist() == [note] * 3
    page = run.workspace.report(run.run_id).read_text()
    assert "=1+1 &lt;b&gt;fair" in page and "<b>fair" not in page
    rome("export", "next.xlsx", "--workspace", "out")
    book = openpyxl.load_workbook("next.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert [row[5:] for row in book["Overrides"].values][1:3] == [(-0.02125, None), ("+10%", note)]
    assert [*book["region"].values][1][-1] == f"2024 Q4: {note}"
    assert [row[-1] for row in book["Outlook"].values if row[-1]] == ["Note", note]
    assert not run_flow(origin="2024-09", overrides="next.xlsx").is_new


@pytest.mark.slow
def test_a_file_that_an_earlier_release_published_is_rebuilt():
    run = run_steps(history(), origin="2024-09")
    before = query("FROM forecasts")
    with duckdb.connect(run.workspace.published) as published:
        published.execute("DROP SCHEMA compact CASCADE; DROP TABLE status")
        for column in ("outlook DROP note", "overrides DROP note", "overrides DROP change"):
            published.execute(f"ALTER TABLE {column}")

    rome("export", "plan.xlsx", "--workspace", "out")

    assert openpyxl.load_workbook("plan.xlsx")["Overrides"].max_row > 3
    pd.testing.assert_frame_equal(query("FROM forecasts"), before)
    with locked(run.workspace):  # a current file is exported even while a run is in progress
        rome("export", "next.xlsx", "--workspace", "out")


def exported(**keys):
    """The workbook of a run whose keys `region` and `product` have other names."""
    run = run_steps(sales(24).rename(columns=keys), hierarchy=" * ".join(keys.values()))
    with run.workspace.read_published() as published:
        workbook.write_workbook(published, Path("plan.xlsx"))
    return openpyxl.load_workbook("plan.xlsx")


def test_a_sheets_name_is_cut_in_utf_16_units():
    tea = "\N{TEACUP WITHOUT HANDLE}"  # one character, and two units
    names = exported(region=f"a{tea * 20}", product=f"b{tea * 20}").sheetnames
    assert names[2:5] == [f"…{tea * 15}", f"{tea * 12} (2)", f"{tea * 12} (3)"]


def test_keys_give_way_to_the_headings_of_overrides():
    headings, *_ = exported(region="note", product="change")["Overrides"].values
    assert headings == (
        "period",
        "note_key",
        "change_key",
        "forecast",
        "published",
        "change",
        "note",
    )


def test_rows_past_the_limit_are_left_out_and_said(monkeypatch):
    run = run_steps(history(), origin="2024-09")
    monkeypatch.setattr(workbook, "_LIMITS", replace(_LIMITS, most_rows=10))
    with run.workspace.read_published() as published:
        (said,) = workbook.write_workbook(published, Path("plan.xlsx"))
    assert "Outlook leaves out its last 8 rows" in said
    book = openpyxl.load_workbook("plan.xlsx")
    assert book["Outlook"].max_row == 11
    assert (said,) in [*book["About"].values]
