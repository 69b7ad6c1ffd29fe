"""A workspace of each released format opens, whole."""

import json
from pathlib import Path

import duckdb
import openpyxl
import pandas as pd
import pytest

from rome.inputs.assembly import build_problem
from rome.report.workbook import write_workbook
from rome.runs.delivery import rebuild_report
from rome.runs.forecasting import score_live
from rome.runs.run import Run
from rome.store import warehouse
from rome.store.loads import read_load
from rome.store.publishing import publish
from rome.store.results import read_accuracy
from rome.store.runs import find_runs, latest_run, snapshot_of
from rome.store.workspace import Workspace
from tests.running import query, run_flow, sales, settings_for

FORMATS = (1, 3, 5, warehouse.current_format())  # those released, and that of the next release


def frozen_format(version):
    return Path(__file__).with_name(f"format_{version}.sql").read_text()


@pytest.fixture
def version():
    return 1


@pytest.fixture
def workspace(version):
    Path("out").mkdir()
    with duckdb.connect("out/warehouse.duckdb") as connection:
        connection.execute(frozen_format(version))
    return Workspace(Path("out").absolute())


def test_format_1(workspace, prefect_server):
    with warehouse.open_warehouse(workspace) as connection:
        old_runs = find_runs(connection, "true")
        for record in old_runs:
            assert snapshot_of(connection, record).observations.digest == record.data_digest
    assert len(old_runs) == 2
    assert "856" in rebuild_report(workspace, old_runs[0].run_id, None).read_text()

    run_flow(sales(1, end="2024-07", regions=["North"]).assign(sales=200), append=True)

    totals = query("FROM forecast_history WHERE level = 'total' AND step = 1 ORDER BY origin")
    assert totals.forecast[:2].tolist() == [450, 427.75]
    actuals = query(
        "SELECT coalesce(actual, -1) AS actual FROM actuals WHERE level = 'total' ORDER BY period"
    )
    assert actuals.actual.tolist() == [401, -1, 341, 473, 472, 440, 400]
    assert query("FROM runs").mlflow_run_id.notna().tolist() == [True] * 3


@pytest.mark.parametrize("version", FORMATS)
def test_no_format_loses_a_row(workspace, version):
    with duckdb.connect() as frozen, warehouse.open_warehouse(workspace) as connection:
        frozen.execute(frozen_format(version))
        for (table,) in frozen.sql("SHOW TABLES").fetchall():
            before = frozen.table(table)
            after = connection.table(table).select(*before.columns)
            if table == "runs":
                rest = "* EXCLUDE settings"
                old, new = (rows.select("settings").fetchall() for rows in (before, after))
                for (was,), (now,) in zip(old, new, strict=True):
                    assert json.loads(now) == {"aggregate": "sum"} | json.loads(was)
                before, after = before.select(rest), after.select(rest)
            assert table == "format" or after.fetchall() == before.fetchall() != []


@pytest.mark.parametrize("version", FORMATS)
def test_every_format_is_published_reported_and_exported(workspace):
    with warehouse.open_warehouse(workspace) as connection:
        record = latest_run(connection)
        rows = len(connection.table("forecasts").filter(f"run_id = '{record.run_id}'"))
        publish(connection, workspace, snapshot_of(connection, record), (record.run_id, rows))
    assert record.run_id in rebuild_report(workspace, None, None).read_text()
    with workspace.read_published() as published:
        write_workbook(published, Path("plan.xlsx"))
    _, (_, *exported) = openpyxl.load_workbook("plan.xlsx")["total"].values
    total = query("FROM forecasts WHERE level = 'total' ORDER BY step").forecast
    assert exported == pytest.approx(total.tolist())


def test_format_1_scores_its_first_run_as_it_did(workspace):
    """Its runs stored no MASE scales, but the second has the live accuracy of the first."""
    with warehouse.open_warehouse(workspace) as connection:
        second = latest_run(connection).run_id
        stored = read_accuracy(connection, second).drop(columns="run_id")
        history = read_load(connection, 2)
        connection.execute("DELETE FROM accuracy")
    settings = settings_for(horizon=2)

    score_live(Run(second, build_problem(history, [], settings), is_new=True))

    with warehouse.open_warehouse(workspace) as connection:
        scored = read_accuracy(connection, second).drop(columns="run_id")
    assert "mase" in set(stored.metric)
    pd.testing.assert_frame_equal(scored, stored)


@pytest.mark.parametrize("version", [3])
def test_format_3(workspace):
    with warehouse.open_warehouse(workspace) as connection:
        (record,) = find_runs(connection, "true")
        observations = snapshot_of(connection, record).observations
    assert observations.digest == record.data_digest
    assert (observations.frequency.noun, [*observations.drivers]) == ("4-4-5 period", ["promo"])
    assert "promo: +" in rebuild_report(workspace, None, None).read_text()


@pytest.mark.parametrize("version", [3])
def test_format_3_has_no_status_until_its_next_run(workspace, prefect_server):
    with warehouse.open_warehouse(workspace) as connection:
        (record,) = find_runs(connection, "true")
        publish(connection, workspace, snapshot_of(connection, record), (record.run_id, 6))
    assert query("FROM status").empty and query("FROM components").empty
    outlook = query("FROM outlook")
    assert outlook.total.tolist() == (outlook.actual + outlook.forecast).tolist() != []
    history = query("SELECT period, product, actual FROM actuals WHERE level = 'product'")

    run_flow(history, time="period", value="actual", hierarchy="product", year_start=2)

    assert set(query("FROM status")["product"]) == {"Bikes", "Skis"}
    assert query("FROM forecast_history").run_id.nunique() == 2


@pytest.mark.parametrize("version", [5])
def test_format_5(workspace):
    with warehouse.open_warehouse(workspace) as connection:
        _, record = find_runs(connection, "true")
        connection.execute("UPDATE runs SET kind = 'backfill' WHERE run_no = 2")
        snapshot = snapshot_of(connection, record)
        publish(connection, workspace, snapshot, (record.run_id, 10))
    assert snapshot.observations.digest == record.data_digest
    lives = {life.labels: life for life in snapshot.lives}
    assert (lives["Sleds",].like, lives["Sleds",].scale) == (("Bikes",), 0.5)
    assert lives["Boards",].replaces == (("Skis",),)
    planned = query("FROM status WHERE product = 'Sleds'")
    assert planned.status.tolist() == ["not_launched", "on_sale"]
    assert query("FROM forecasts WHERE product = 'Boards'").note.tolist() == ["", "A fair"]
    assert "overrides" in set(query("FROM components").component)
    page = rebuild_report(workspace, None, None).read_text()
    assert "1 planned, 1 replaced" in page and "sales.csv holds" in page
    history = query("FROM statement WHERE kind = 'history'").amount[0]
    assert history == query("FROM actuals WHERE level = 'product'").actual.sum()


@pytest.mark.parametrize(("version", "weighed"), [(3, 0), (5, 2)])
def test_weights_are_published_from_format_5_on(workspace, weighed):
    with warehouse.open_warehouse(workspace) as connection:
        publish(connection, workspace, snapshot_of(connection, latest_run(connection)))
    assert query("FROM models WHERE level = 'total'").weight.count() == weighed
    page = rebuild_report(workspace, None, None).read_text()
    assert ('<table id="weights">' in page) == bool(weighed)


def test_migrations_apply_all_or_nothing(workspace, monkeypatch):
    later = warehouse.sql_files("migrations") | {
        "good": "ALTER TABLE loads ADD COLUMN extra INTEGER",
        "bad": "FROM nowhere",
    }
    monkeypatch.setattr(warehouse, "sql_files", lambda folder: later)
    with pytest.raises(duckdb.CatalogException), warehouse.open_warehouse(workspace):
        pass

    del later["bad"]

    with warehouse.open_warehouse(workspace) as connection:
        assert connection.sql("SELECT load_id, extra FROM loads").fetchall() == [
            (1, None),
            (2, None),
        ]
        assert connection.sql("FROM format").fetchall() == [(len(later),)]
