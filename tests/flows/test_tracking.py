"""A fault of MLflow's stops no run, and gives no password away."""

import logging
import traceback
from pathlib import Path
from urllib.parse import quote

import pytest

from rome.common.errors import RunError
from rome.flows.server import prefect_api
from tests.postgres import MARK, PASSWORD
from tests.running import files_holding, free_port, query, run_flow, sales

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


@pytest.fixture
def everything_logged(caplog):
    """All that MLflow and the libraries beneath it log. Some of their loggers do not propagate."""
    import rome.tracking  # noqa: F401  (its import resets their handlers)

    names = ("mlflow", "urllib3", "alembic", "rome")
    for name in names:
        caplog.set_level(logging.DEBUG, name)
        logging.getLogger(name).addHandler(caplog.handler)
    yield caplog
    for name in names:
        logging.getLogger(name).removeHandler(caplog.handler)


@pytest.mark.parametrize(
    ("uri", "said"),
    [
        ("http://analyst:{escaped}@127.0.0.1:{closed}", "127.0.0.1"),
        ("https://analyst:{raw}@127.0.0.1:{closed}/mlflow", "127.0.0.1"),
        ("http://{escaped}@127.0.0.1:{closed}", "127.0.0.1"),  # a token
        ("http://analyst:{escaped}@127.0.0.1:port", "Invalid url"),
        ("htp://analyst:{escaped}@127.0.0.1", "unsupported URI"),
        ("analyst:{raw}@127.0.0.1:{closed}", "Start the URI with its scheme"),
        ("http://analyst:{raw}@127.0.0.1:{closed}", "percent-encode the password"),
        ("postgres://127.0.0.1:{closed}/mlflow?password={escaped}", "unsupported URI"),
        ("postgresql://analyst:{raw}@127.0.0.1:{closed}/mlflow", "127.0.0.1"),
        ("postgresql://analyst:not{escaped}@127.0.0.1:{open}/postgres", "authentication failed"),
    ],
)
def test_no_error_or_log_has_the_uris_password(
    uri, said, postgres_server, everything_logged, capfd, monkeypatch
):
    from rome.tracking import Tracker, TrackingError

    ports = {"closed": free_port(), "open": postgres_server.port}
    uri = uri.format(raw=PASSWORD, escaped=quote(PASSWORD, safe=""), **ports)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_JITTER", "0")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
    before = postgres_server.log().count("authentication failed")

    with pytest.raises(TrackingError, match=said) as caught:
        Tracker("rome", "", Path("artifacts"))

    assert caught.value.__context__ is None
    shown = [*traceback.format_exception(caught.value), everything_logged.text, *capfd.readouterr()]
    assert MARK not in "".join(shown)
    assert postgres_server.log().count("authentication failed") - before <= 2


def test_a_server_that_works_is_logged_to_without_showing_the_password(
    mlflow_server, everything_logged, capfd, monkeypatch
):
    from mlflow import MlflowClient

    monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow_server.replace("//", f"//me:{MARK}#?@"))
    monkeypatch.setenv("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "false")
    run = run_flow(sales())
    assert "/api/2.0/mlflow/runs/create" in everything_logged.text
    assert MARK not in everything_logged.text + "".join(capfd.readouterr())
    assert files_holding(MARK) == set()
    (report,) = MlflowClient(mlflow_server).list_artifacts(query("FROM runs").mlflow_run_id[0])
    assert report.path == f"{run.run_id}.html"


def test_prefects_url_is_shown_without_its_password():
    from prefect.settings import PREFECT_API_URL, temporary_settings

    url = f"http://me:{MARK}@127.0.0.1:{free_port()}/api"
    with (
        temporary_settings({PREFECT_API_URL: url}),
        pytest.raises(RunError, match=r"answers at http://\*\*\*@127") as caught,
        prefect_api(),
    ):
        pass
    assert MARK not in str(caught.value)


def test_a_record_of_any_logger_is_redacted_with_its_traceback(caplog):
    from rome.tracking import redacted_logs

    url, log = "http://me:sw0rdf1sh@host/api", logging.getLogger("library")
    with redacted_logs():
        log.error("No answer at %s", url, exc_info=OSError(url))
    log.error("Write to ann@example.com")
    assert caplog.text.count("http://***@host/api") == 2 and "sw0rdf1sh" not in caplog.text
    assert "ann@example.com" in caplog.text
