"""A workspace of each released format opens, whole."""

from pathlib import Path

import duckdb
import pytest

from rome.runs.delivery import rebuild_report
from rome.runs.run import snapshot_of
from rome.store import warehouse
from rome.store.publishing import publish
from rome.store.runs import find_runs
from rome.store.warehouse import sql_files
from rome.store.workspace import Workspace
from tests.running import query, run_flow, sales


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


@pytest.mark.parametrize("version", range(1, len(sql_files("migrations")) + 1))
def test_no_format_loses_a_row(workspace, version):
    with duckdb.connect() as frozen, warehouse.open_warehouse(workspace) as connection:
        frozen.execute(frozen_format(version))
        for (table,) in frozen.sql("SHOW TABLES").fetchall():
            before = frozen.table(table)
            after = connection.table(table).select(*before.columns)
            assert table == "format" or after.fetchall() == before.fetchall() != []


@pytest.mark.parametrize("version", [2])
def test_format_2(workspace):
    page = rebuild_report(workspace, None, None).read_text()
    assert '["Ignored","2024-02-01","2024-03-01"]' in page
    assert "no season" in page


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


@pytest.mark.parametrize("version", [4])
def test_format_4(workspace):
    with warehouse.open_warehouse(workspace) as connection:
        (record,) = find_runs(connection, "true")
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


@pytest.mark.parametrize(("version", "weighed"), [(4, 0), (5, 2)])
def test_weights_are_published_from_format_5_on(workspace, weighed):
    with warehouse.open_warehouse(workspace) as connection:
        record = find_runs(connection, "true")[-1]
        rows = len(connection.table("forecasts").filter(f"run_id = '{record.run_id}'"))
        publish(connection, workspace, snapshot_of(connection, record), (record.run_id, rows))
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
