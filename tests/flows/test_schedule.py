"""Schedules, with a real Prefect server and a real MLflow server."""

import os
import signal
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import pytest
import yaml

from rome.common.errors import NotArrivedError
from rome.runs.arrival import require_arrival
from tests.running import (
    LAST_MONTH,
    PREFECT,
    ROME,
    ROOT,
    background,
    compose_services,
    free_port,
    listens,
    numbers,
    project_file,
    query,
    run_flow,
    sales,
    settings_for,
    wait_until,
    worker_command,
)

pytestmark = pytest.mark.usefixtures("prefect_server")


@pytest.fixture
def project():
    sales(end=LAST_MONTH).to_csv("sales.csv", index=False)
    return project_file(backtest=1)


def bring_forward(api, project):
    """Wait until the server has scheduled the project's next run, and move that to the present.

    Return the time for which it was scheduled.
    """

    def scheduled_run():
        wanted = {"flow_runs": {"state": {"type": {"any_": ["SCHEDULED"]}}}}
        with suppress(httpx.ConnectError):
            runs = client.post("flow_runs/filter", json=wanted).raise_for_status().json()
            own = (run for run in runs if run["parameters"].get("config") == str(project))
            return min(own, key=lambda run: run["expected_start_time"], default=None)

    with httpx.Client(base_url=api, trust_env=False, timeout=60) as client:
        run = wait_until(scheduled_run, every=0.5)
        assert run["auto_scheduled"]
        details = {"scheduled_time": datetime.now(UTC).isoformat()}
        change = {"state": {"type": "SCHEDULED", "state_details": details}, "force": True}
        client.post(f"flow_runs/{run['id']}/set_state", json=change).raise_for_status()
    return datetime.fromisoformat(run["expected_start_time"])


def wait_for_logged_run(uri):
    from mlflow import MlflowClient

    def logged():
        assert "Traceback" not in Path("background.log").read_text()
        sql = f"SELECT max(mlflow_run_id) AS id FROM runs WHERE origin = '{LAST_MONTH}-01'"
        return Path("out/forecasts.duckdb").exists() and query(sql).id.dropna().tolist()

    run = MlflowClient(uri).get_run(wait_until(logged, 280, every=0.5)[0])
    assert "rmse/region/product" in run.data.metrics
    assert set(numbers().origin) == {LAST_MONTH.start_time}


def test_rome_serve_starts_a_server_and_fires(project, mlflow_server, prefect_home):
    run_flow(origin=str(LAST_MONTH - 1))  # so that there is nothing to catch up on
    port = free_port()
    env = os.environ | {
        "MLFLOW_TRACKING_URI": mlflow_server,
        **prefect_home,
    }
    del env["PREFECT_API_URL"]
    env["PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS"] = "2"
    with background(
        [*ROME, "serve", "--cron", "30 7 1 * *", "--timezone", "Europe/Paris", "--port", port],
        env=env,
    ) as process:
        due = bring_forward(f"http://127.0.0.1:{port}/api", project)
        assert f"{due.astimezone(ZoneInfo('Europe/Paris')):%d %H:%M}" == "01 07:30"
        wait_for_logged_run(mlflow_server)
        os.killpg(process.pid, signal.SIGINT)
        process.wait(90)
    assert not listens(port)


def test_prefect_yaml_fires_on_a_process_worker(project, prefect_server, mlflow_server):
    spec = yaml.safe_load((ROOT / "deploy/prefect.yaml").read_text())
    deployment = spec["deployments"][0]
    deployment["parameters"]["config"] = str(project)
    Path("prefect.yaml").write_text(yaml.safe_dump(spec))

    with background(
        worker_command(),
        env=os.environ
        | {"MLFLOW_TRACKING_URI": mlflow_server, "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO"},
    ):
        wait_until(lambda: "started!" in Path("background.log").read_text())
        subprocess.run(
            [*PREFECT, "--no-prompt", "deploy", "--all"], check=True, capture_output=True
        )
        assert f"{bring_forward(prefect_server, project):%d %H:%M %z}" == "02 06:00 +0000"
        wait_for_logged_run(mlflow_server)


def test_compose_keeps_to_loopback_and_holds_no_password():
    services = compose_services()
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert [port.rsplit(":", 2)[0] for port in ports] == ["127.0.0.1"] * 2
    assert services["postgres"]["environment"]["POSTGRES_PASSWORD"].startswith(
        "${POSTGRES_PASSWORD:?"
    )
    assert "\nUSER rome\n" in (ROOT / "deploy/Dockerfile").read_text()


def test_a_late_source_is_retried_and_then_fails_clearly(project, monkeypatch):
    from rome.flows.scheduled import scheduled
    from rome.runs import arrival

    sales(end=LAST_MONTH - 3).to_csv("sales.csv", index=False)
    flags, looks, take_in = {"retries": 2, "retry_seconds": 0.1}, [], arrival.Intake

    def looking(settings):
        looks.append(settings)
        if len(looks) == 5:
            sales(end=LAST_MONTH).to_csv("sales.csv", index=False)
        return take_in(settings)

    monkeypatch.setattr(arrival, "Intake", looking)
    with pytest.raises(NotArrivedError):
        scheduled(str(project), flags=flags)
    assert len(looks) == 3
    assert f"ends in {LAST_MONTH - 3}" in query("FROM runs WHERE status = 'failed'").error[0]

    scheduled(str(project), flags=flags)
    assert query("FROM runs").status.tolist() == ["failed", "succeeded"]


def test_the_month_is_that_of_the_schedules_zone():
    settings, moment = settings_for(sales(end="2024-11")), datetime(2024, 12, 31, 14, tzinfo=UTC)
    require_arrival(settings, moment, "UTC")
    with pytest.raises(NotArrivedError, match="expects 2024-12"):
        require_arrival(settings, moment, "Australia/Sydney")
