"""After each fault the last published forecasts are whole, and the next run succeeds."""

import os
import re
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest

from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace
from tests.running import (
    FLAGS,
    QUICK,
    ROME,
    background,
    free_port,
    numbers,
    query,
    rome,
    run_flow,
    sales,
    wait_until,
    without,
)

RUN = ["run", "sales.csv", *FLAGS, *QUICK, "--workspace", "out"]
# Enough fitting for a fault to land in the middle of it.
SLOW = [*RUN, "--models", "ets", "--backtest", "12", "--compare", "ls-ols", "--jobs", "1"]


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


def wait_for_saved_fits():
    wait_until(lambda: "Fitting" in log())
    wal = Path("out/warehouse.duckdb.wal")
    wait_until(lambda: wal.exists() and wal.stat().st_size > 10_000)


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
        wait_for_saved_fits()
        process.suspend()
        assert "Another run is using the workspace" in rome(*RUN, status=1).stderr
        workers = process.children(recursive=True)
        process.kill()
        wait_until(lambda: gone(workers), 20)

    pd.testing.assert_frame_equal(numbers(), published)
    assert "was killed" in rome("status", "--workspace", "out", status=1).stdout
    owed = [int(re.search(r"Fitting (\d+)", text)[1]) for text in (log(), rome(*SLOW).stderr)]
    assert owed[1] < owed[0], "finished fits are reused"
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


def test_ctrl_c_leaves_no_process_behind(published, prefect_home):
    with background(
        [*ROME, *SLOW],
        env=without("PREFECT_API_URL") | prefect_home,
    ) as process:
        wait_until(lambda: "Fitting" in log())
        family = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 1
        wait_until(lambda: gone(family), 10)
    assert "Interrupted" in log()
    assert "Traceback" not in log()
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


def test_mlflow_down():
    down = os.environ | {"MLFLOW_TRACKING_URI": f"http://127.0.0.1:{free_port()}"}
    assert "Warning: Not logged to MLflow" in rome(*RUN, env=down).stderr
    assert query("FROM runs").mlflow_run_id.isna().tolist() == [False, True]
    assert_next_run_succeeds()
    assert query("FROM runs").mlflow_run_id.notna().all()
