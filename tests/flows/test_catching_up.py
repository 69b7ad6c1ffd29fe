"""No month is lost to a stop: over the due time, or while a run waits for its data."""

import os
import signal
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import pytest
import yaml

from rome import InputError
from rome.calendars.periods import Frequency
from rome.cli import app
from rome.runs.schedule import Schedule
from rome.runs.status import status_of
from rome.store.warehouse import locked
from rome.store.workspace import Workspace
from tests.running import (
    LAST_MONTH,
    PREFECT,
    ROME,
    ROOT,
    background,
    free_port,
    listens,
    numbers,
    project_file,
    query,
    rome,
    rome_status,
    run_flow,
    sales,
    settings_for,
    wait_until,
    worker_command,
)

pytestmark = pytest.mark.usefixtures("prefect_server")
WAITING = "Retry 1/"


@pytest.fixture
def behind():
    """A project that was last published half a year ago, and whose data are still that old."""
    run_flow(sales(end=LAST_MONTH - 6))
    return project_file(retries=1000, retry_seconds=1)


@pytest.fixture
def env():
    return os.environ | {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO"}


def log():
    return Path("background.log").read_text()


def deliver():
    sales(end=LAST_MONTH).to_csv("new.csv", index=False)
    Path("new.csv").replace("sales.csv")


def wait_for_the_month():
    wait_until(lambda: set(numbers().origin) == {LAST_MONTH.start_time}, every=0.5)


def test_rome_serve_catches_up_at_each_start(behind, env):
    with background([*ROME, "serve"], env=env) as process:
        wait_until(lambda: WAITING in log())
        os.killpg(process.pid, signal.SIGINT)
        process.wait(90)
    assert "is unpublished" in log()
    assert "Overdue" in rome_status(status=1)

    deliver()
    with background([*ROME, "serve"], env=env):
        wait_for_the_month()
    assert f"from data to {LAST_MONTH}" in rome_status()


def test_a_worker_catches_up_at_its_start_and_outlasts_the_server(behind, env, prefect_home):
    port = free_port()
    env |= {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}
    server = [*PREFECT, "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"]
    own = env | prefect_home
    spec = yaml.safe_load((ROOT / "deploy/prefect.yaml").read_text())
    (deployment,) = spec["deployments"]
    deployment["parameters"]["config"] = str(behind)
    assert "concurrency_limit" not in deployment, "its lease would be lost minutes after a restart"
    Path("prefect.yaml").write_text(yaml.safe_dump(spec))

    with background(server, "server.log", env=own) as first:
        wait_until(lambda: listens(port))
        with background(worker_command(), env=env):
            wait_until(lambda: "started!" in log())
            deploy = [*PREFECT, "--no-prompt", "deploy", "--all"]
            subprocess.run(deploy, check=True, capture_output=True, env=env)
        with background(worker_command(), env=env):  # and is killed while the run waits
            wait_until(lambda: WAITING in log())
        with background(worker_command(), env=env):
            wait_until(lambda: WAITING in log())
            first.kill()
            wait_until(lambda: not listens(port))
            deliver()
            with background(server, "server.log", env=own):
                wait_for_the_month()
    assert query("FROM runs").status.tolist()[-1] == "succeeded"


def test_status_tells_why_the_last_run_failed():
    from rome.flows.scheduled import scheduled

    project = project_file()
    assert "no warehouse.duckdb yet" in rome("status", status=2).stderr
    run = run_flow(sales(end=LAST_MONTH))
    with locked(run.workspace):
        assert "a run is in progress" in rome("status").stdout

    sales(end=LAST_MONTH).assign(sales="many").to_csv("sales.csv", index=False)
    with pytest.raises(InputError):
        scheduled(str(project))
    said = rome_status(status=1)
    assert "'many' is not a number" in said
    assert "Overdue" not in said

    sales(end=LAST_MONTH).to_csv("sales.csv", index=False)
    scheduled(str(project))
    assert status_of(run.workspace).failure is None

    run.workspace.warehouse.write_text("damaged")
    said = rome_status(status=1)
    assert "Cannot use the workspace" in said
    assert "in progress" not in said


@pytest.mark.parametrize(
    ("cron", "zone", "expected"),
    [
        ("0 6 2 * *", "UTC", "2025-01"),
        ("@monthly", "UTC", "2025-01"),
        ("0 0 1 * *", "Australia/Sydney", "2025-02"),
    ],
)
def test_the_period_that_is_due(cron, zone, expected):
    schedule, months = Schedule(cron, zone), Frequency("month")
    due = schedule.last_due(datetime(2025, 2, 28, 14, tzinfo=UTC))
    assert months.label(schedule.expected_period(months, due)) == expected


def test_a_deployments_day_or_is_kept_and_an_impossible_date_passed_over(monkeypatch):
    from prefect.schedules import Cron

    from rome.flows import scheduled as flows

    first_monday, never = Cron("0 6 1-7 * 1", day_or=False), Cron("0 0 31 2 *")
    deployment = flows.scheduled.to_deployment("mondays", schedules=[first_monday, never])
    monkeypatch.setenv("PREFECT__RUNTIME__DEPLOYMENT__ID", str(deployment.apply()))
    try:
        schedule = flows._schedule_of_deployment(settings_for())  # noqa: SLF001
    finally:
        with flows.get_client(sync_client=True) as client:
            client.delete_deployment(flows.deployment.id)
    schedule.record(workspace := Workspace(Path("out")))
    due = Schedule.recorded(workspace).last_due(datetime(2025, 2, 28, tzinfo=UTC))
    assert due == datetime(2025, 2, 3, 6, tzinfo=UTC)


@pytest.mark.parametrize(
    ("command", "cron", "said"),
    [
        ("status", "0 6 31 2 *", "never been due"),
        ("serve", "0 6 1W * *", "Prefect cannot follow|not a cron schedule"),  # as croniter 6 finds
    ],
)
def test_a_cron_that_cannot_be_follexpected_is_refused(command, cron, said):
    project_file()
    with pytest.raises(InputError, match=said):
        app([command, "--cron", cron])
    assert not Path("out").exists()
