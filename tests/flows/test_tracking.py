"""MLflow's faults stay small."""

from pathlib import Path

import pytest

from tests.running import query, run_flow, sales

pytestmark = pytest.mark.usefixtures("prefect_server")


@pytest.fixture
def client():
    """On the tests' own SQLite store, which MLFLOW_TRACKING_URI names."""
    from mlflow import MlflowClient

    return MlflowClient()


def test_a_report_that_cannot_be_uploaded_blocks_nothing(client):
    Path("blocked").touch()
    experiment = client.create_experiment("blocked", Path("blocked").absolute().as_uri())
    run_flow(sales(), origin="2024-11", experiment="blocked")
    run_flow(experiment="blocked")
    assert query("FROM runs").mlflow_run_id.notna().tolist() == [True, True]
    assert {run.info.status for run in client.search_runs([experiment])} == {"FINISHED"}


def test_a_database_as_the_store_keeps_reports_in_the_workspace_once(client):
    run = run_flow(sales(), experiment="placed")
    assert sorted(path.name for path in Path().iterdir()) == ["out", "sales.csv"]
    (copy,) = run.workspace.artifacts.rglob("*.html")
    assert copy.samefile(run.workspace.report(run.run_id))
    (artifact,) = client.list_artifacts(query("FROM runs").mlflow_run_id[0])
    assert artifact.file_size == copy.stat().st_size < 2.5e6
