"""After each fault the last published forecasts are whole, and the next run succeeds."""

import os
import re
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace
from tests.postgres import MARK
from tests.running import (
    FLAGS,
    QUICK,
    ROME,
    background,
    files_holding,
    free_port,
    numbers,
    query,
    rome,
    rome_status,
    run_flow,
    sales,
    wait_until,
    without,
)

RUN = ["run", "sales.csv", *FLAGS, *QUICK, "--workspace", "out"]
# Enough fitting for a fault to land in the middle of it.
SLOW = [*RUN, "--models", "ets", "--backtest", "3", "--compare", "ls-ols", "--jobs", "1"]
FITTING = re.compile(r"Fitting \d+ models")


def history():
    return sales(72, regions=list("ABCD"))


@pytest.fixture(scope="module")
def last_month(prefect_server, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("last_month"))
        return run_flow(history(), origin="2024-11").workspace.root


@pytest.fixture(autouse=True)
def published(last_month):
    shutil.copytree(last_month, "out", ignore=shutil.ignore_patterns("ml*"))
    history().to_csv("sales.csv", index=False)
    return numbers()


def log():
    return Path("background.log").read_text()


def wait_for_second_origin():
    """Wait until the first origin's fits are finished, and the second's have begun."""
    wait_until(lambda: len(FITTING.findall(log())) >= 2, every=0.02)


def assert_finished_fits_are_reused():
    """The next run fits nothing at the first origin, and all the nodes at the last."""
    (first,) = re.findall(r"Fit the models \(.*?\)", log())[:1]
    before, step, after = rome(*SLOW).stderr.partition(first)
    assert step and not FITTING.search(before) and FITTING.search(after)


def assert_ends_quietly(process):
    """Press Ctrl-C, which reaches the whole process group."""
    family = process.children(recursive=True)
    before = len(log())
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(60) == 1
    wait_until(lambda: gone(family), 10)
    assert "Interrupted" in log()
    assert not re.search("Traceback|Warning|KeyboardInterrupt|loky", log()[before:]), log()


def fitting_processes(process):
    children = process.children(recursive=True)
    with suppress(psutil.Error):
        return [child for child in children if "LokyProcess" in " ".join(child.cmdline())]


def gone(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


def assert_next_run_succeeds(*statuses):
    run_flow()
    assert set(numbers().origin.astype(str)) == {"2024-12-01"}
    assert query("FROM runs").status.tolist() == ["succeeded", *statuses, "succeeded"]


def test_a_kill_during_fitting_and_a_second_run(published):
    with background([*ROME, *SLOW]) as process:
        wait_for_second_origin()
        process.suspend()
        assert fitting_processes(process)
        assert "Another run is using the workspace" in rome(*RUN, status=1).stderr
        workers = process.children(recursive=True)
        process.kill()
        wait_until(lambda: gone(workers), 20)

    pd.testing.assert_frame_equal(numbers(), published)
    assert "was killed" in rome_status("--workspace", "out", status=1)
    assert_finished_fits_are_reused()
    assert query("FROM runs").status.tolist() == ["succeeded", "failed", "succeeded"]
    assert "killed" in query("FROM runs").error[1]


def test_a_kill_during_publishing(published):
    with background([*ROME, *RUN, "--paths", "10000"]) as process:
        wait_until(Path("out/.forecasts.duckdb.new").exists, every=0.001)
        process.kill()
        process.wait()
    pd.testing.assert_frame_equal(numbers(), published)
    assert_next_run_succeeds("failed")


def test_a_kill_after_publishing_leaves_the_rest_to_the_next_run():
    with background([*ROME, *RUN]) as process:
        wait_until(lambda: "Write the report" in log(), every=0.01)
        process.kill()
        process.wait()
    assert_next_run_succeeds()
    assert query("FROM runs").mlflow_run_id.notna().all()


def test_ctrl_c_leaves_no_process_behind_and_loses_no_fit(published, prefect_home):
    with background([*ROME, *SLOW], env=without("PREFECT_API_URL") | prefect_home) as process:
        wait_for_second_origin()
        assert fitting_processes(process)
        assert_ends_quietly(process)
    pd.testing.assert_frame_equal(numbers(), published)
    assert_finished_fits_are_reused()
    assert query("FROM runs").status.tolist() == ["succeeded", "failed", "succeeded"]


def test_ctrl_c_while_the_fitting_processes_start(published):
    with background([*ROME, *SLOW]) as process:
        (worker,) = wait_until(lambda: fitting_processes(process), every=0.005)
        wait_until(lambda: sum(worker.cpu_times()[:2]) > 0.03, every=0.005)  # it is importing
        assert_ends_quietly(process)
    pd.testing.assert_frame_equal(numbers(), published)
    assert_next_run_succeeds("failed")


def test_ctrl_c_inside_duckdb_is_still_an_interruption():
    class Interrupted:
        def __arrow_c_stream__(self, requested_schema=None):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), open_warehouse(Workspace(Path("new"))) as connection:
        connection.register("rows", Interrupted())
        connection.execute("FROM rows").fetchall()


@pytest.mark.parametrize("room", [5_000, 5_000_000], ids=["at once", "later"])
def test_a_full_disk(room, published):
    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    assert "space" in rome(*RUN, "--paths", 10_000, status=1, preexec_fn=fill_up).stderr
    pd.testing.assert_frame_equal(numbers(), published)
    run_flow()
    assert query("FROM runs").status.tolist()[-1] == "succeeded"
    assert set(query("FROM runs").status) <= {"succeeded", "failed"}


def test_an_analyst_holding_the_published_file():
    notebook = (
        "import duckdb; c = duckdb.connect('out/forecasts.duckdb'); c.execute('DELETE FROM "
        "actuals');"
        "print('open', flush=True); input(); print(c.sql('SELECT max(origin)::TEXT FROM "
        "forecasts').fetchall())"
    )
    with background([sys.executable, "-c", notebook], stdin=subprocess.PIPE) as analyst:
        wait_until(lambda: "open" in log())
        assert (
            "2024-11-01"
            in rome("query", "SELECT max(origin) FROM forecasts", "--workspace", "out").stdout
        )
        assert_next_run_succeeds()
        analyst.communicate(b"\n")
    assert "2024-11-01" in log()
    assert len(query("FROM actuals")) == 15 * 72


def test_what_an_old_connection_writes_never_reaches_a_newer_file():
    notebook = (
        "import duckdb; c = duckdb.connect('out/forecasts.duckdb'); print('open', flush=True)\n"
        "while input(): c.execute('UPDATE forecasts SET forecast = -1'); print('wrote', flush=True)"
    )
    with background([sys.executable, "-c", notebook], stdin=subprocess.PIPE, bufsize=0) as analyst:
        wait_until(lambda: "open" in log())
        for count in (1, 2):
            run_flow(seed=count)
            expected = numbers()
            analyst.stdin.write(b"go\n")
            wait_until(lambda count=count: log().count("wrote") == count)
            pd.testing.assert_frame_equal(numbers(), expected)
    pd.testing.assert_frame_equal(numbers(), expected)
    run_flow()
    assert numbers().forecast.min() > 0
    assert not Path("out/forecasts.duckdb").is_symlink()
    assert not list(Path("out").glob(".*"))


def test_mlflow_down_with_a_password_in_its_uri():
    down = os.environ | {
        "MLFLOW_TRACKING_URI": f"http://analyst:{MARK}@127.0.0.1:{free_port()}",
        "MLFLOW_LOGGING_LEVEL": "DEBUG",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "DEBUG",
        "PREFECT_LOGGING_EXTRA_LOGGERS": "rome,mlflow,urllib3",
    }
    said = rome(*RUN, env=down)
    assert "Warning: Not logged to MLflow" in said.stderr
    assert MARK not in said.stdout + said.stderr + rome_status("--workspace", "out", status=1)
    assert files_holding(MARK) == set()
    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], "prefect.db"))) as prefect:
        logged = repr(prefect.execute("SELECT message FROM log").fetchall())
    assert "Not logged to MLflow: API request to http://***@" in logged and MARK not in logged
    assert query("FROM runs").mlflow_run_id.isna().tolist() == [False, True]
    assert_next_run_succeeds()
    assert query("FROM runs").mlflow_run_id.notna().all()
