"""A lifecycle file through the command, the report, a later month and the scheduled flow."""

from pathlib import Path

import pytest

from tests.running import LAST_MONTH, project_file, query, rome, run_flow, sales

pytestmark = pytest.mark.usefixtures("prefect_server")


def plan(scale):
    Path("lives.csv").write_text(f"product,start,like,scale\nSleds,{LAST_MONTH + 1},Skis,{scale}\n")


def sleds_against_skis():
    """The ratio of their forecasts, in each period."""
    rows = query("SELECT product, period, forecast FROM forecasts WHERE level = 'product'")
    table = rows.pivot(index="period", columns="product", values="forecast")
    return (table.Sleds / table.Skis).tolist()


def test_a_planned_launch_from_month_to_month():
    from rome.flows.scheduled import scheduled

    history = sales(end=LAST_MONTH)
    history[history.month < str(LAST_MONTH)].to_csv("sales.csv", index=False)
    project_file()
    plan(0.5)
    rome("run", "--lifecycle", "lives.csv")
    assert sleds_against_skis() == pytest.approx([0, 0.5, 0.5], rel=0.1)

    Path("lives.csv").unlink()
    rome("report", "--output", "again.html")
    assert "Sleds" in Path("again.html").read_text()

    plan(0.5)
    assert not run_flow(lifecycle="lives.csv").is_new
    plan(2)
    assert run_flow(lifecycle="lives.csv").is_new
    assert sleds_against_skis() == pytest.approx([0, 2, 2], rel=0.1)

    history.to_csv("sales.csv", index=False)
    run_id = scheduled(str(project_file(lifecycle="lives.csv")))
    assert sleds_against_skis() == pytest.approx([2, 2, 2], rel=0.1)
    assert len(query(f"FROM accuracy WHERE source = 'live' AND run_id = '{run_id}'"))
