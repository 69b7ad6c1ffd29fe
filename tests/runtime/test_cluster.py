"""Origins and fits on a real Dask cluster on loopback, and the ways in which one fails."""

import os
import pickle
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pandas as pd
import pytest
from distributed import Client, get_task_stream
from statsforecast.models import SeasonalNaive

import rome
from rome import pipeline
from rome.common.errors import RunError
from rome.inputs.assembly import build_problem
from rome.reading.series.history import read_series
from rome.runtime import cluster
from rome.settings.schema import validate_settings
from tests.running import (
    COLUMNS,
    background,
    documented_model,
    free_port,
    numbers,
    query,
    run_steps,
    sales,
    wait_until,
)
from tests.test_pipeline import DAILY, daily_sales

pytestmark = pytest.mark.server

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
ETS = {**COLUMNS, "models": ["ets"], "backtest": 0}


@contextmanager
def dask(*workers, scheduler_env=None):
    """A scheduler, and a worker for each environment, in a folder without the test's modules."""
    port, folder = free_port(), Path("elsewhere")
    address = f"tcp://127.0.0.1:{port}"
    folder.mkdir()
    with ExitStack() as stack:

        def start(name, command, env):
            options = {"cwd": folder, "env": os.environ | (env or {})}
            return stack.enter_context(background([*DASK, *command], f"{name}.log", **options))

        scheduler = start("scheduler", ["scheduler", "--port", port, *LOCAL], scheduler_env)
        command = ["worker", address, "--nthreads", 1, "--no-nanny", *LOCAL]
        started = [start(k, [*command, "--name", k], env) for k, env in enumerate(workers)]
        client = stack.enter_context(Client(address, timeout=60, set_as_default=False))
        wait_until(lambda: len(client.nthreads()) == len(workers))
        yield SimpleNamespace(address=address, client=client, scheduler=scheduler, workers=started)


def lacking(package):
    """The environment of a process that cannot import a package."""
    Path("lacking").mkdir()
    Path("lacking/sitecustomize.py").write_text(f"import sys; sys.modules[{package!r}] = None")
    return {"PYTHONPATH": str(Path("lacking").absolute())}


def assert_same(there, here):
    for name in ("forecasts", "accuracy"):
        sent, kept = (getattr(result, name).drop(columns="run_id") for result in (there, here))
        pd.testing.assert_frame_equal(sent, kept, check_exact=True)


def stored_fits(workspace):
    with duckdb.connect(f"{workspace}/warehouse.duckdb", read_only=True) as warehouse:
        return set(warehouse.sql("SELECT key, payload FROM fits").fetchall())


def test_a_cluster_gives_the_local_numbers_though_a_worker_dies(monkeypatch, fresh_imports):
    settings = {"models": ["ets", "bank"], "backtest": 3}
    run_steps(sales(regions=list("ABCD")), **settings, workspace="local")
    with dask({}, {}) as up, ThreadPoolExecutor() as thread:
        workers = up.client.scheduler_info()["workers"]
        doomed = next(address for address in workers if str(workers[address]["name"]) == "0")

        def kill_when_busy():
            """Once it has an origin of its own, and is not only fitting for the other's."""
            wait_until(lambda: "rome-origin" in str(up.client.processing()[doomed]), every=0.02)
            up.workers[0].kill()

        killer = thread.submit(kill_when_busy)
        run_steps(**settings, dask=up.address)
        killer.result()
        pd.testing.assert_frame_equal(numbers(), numbers("local"), check_exact=True)
        sql = "SELECT * EXCLUDE run_id FROM accuracy"
        pd.testing.assert_frame_equal(query(sql), query(sql, "local"), check_exact=True)
        assert stored_fits("out") > stored_fits("local") != set()

        with get_task_stream(up.client) as stream:  # another run is sent the stored fits
            assert run_steps(**settings, dask=up.address, seed=1).is_new
        kinds = [task["key"].partition("-")[0] for task in stream.data]
        assert "rome" in kinds and "run_chunk" not in kinds

        shared = DAILY | {"share_effects": True, "temporal": True}
        with monkeypatch.context() as here:
            here.setattr(cluster, "_PART_BYTES", 10_000)
            for step in ("prepare", "fit", "factors_until"):
                here.delattr(pipeline, step)  # so that only a worker can take it
            sent = rome.forecast(daily_sales(), **shared, dask=up.address)
        assert_same(sent, rome.forecast(daily_sales(), **shared))
        assert "share_effects" in " ".join(sent.notes)

        documented_model()  # in this folder, which the workers do not have
        models = ["last_year:LastYear", SeasonalNaive(12), "ets"]
        custom = {**COLUMNS, "models": models, "backtest": 0}
        with get_task_stream(up.client) as stream:
            sent = rome.forecast(sales(), **custom, dask=up.address)
        assert {"_call", "run_chunk"} <= {task["key"].partition("-")[0] for task in stream.data}
        assert_same(sent, rome.forecast(sales(), **custom))


def test_no_login_is_sent_to_a_worker():
    settings = validate_settings(COLUMNS | {"publish": "postgresql://ann:secret@127.0.0.1/plans"})
    problem = build_problem(read_series(sales(), settings).observations, [], settings)
    assert b"secret" in pickle.dumps(problem.settings)
    assert b"secret" not in pickle.dumps(problem)


def test_a_cluster_without_workers_and_then_without_its_scheduler(monkeypatch, caplog):
    with dask() as up, ThreadPoolExecutor() as thread:
        with monkeypatch.context() as patch, pytest.raises(RunError, match="has no workers"):
            patch.setattr(cluster, "STALL_SECONDS", 1)
            rome.forecast(sales(), **ETS, dask=up.address)
        caplog.clear()
        forecast = thread.submit(rome.forecast, sales(), **ETS, dask=up.address)
        wait_until(lambda: "has no workers" in caplog.text, 60)
        up.scheduler.kill()
        with pytest.raises(RunError, match="was lost"):
            forecast.result(50)


PAUSED = {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "0.0001"}  # as it is at 0.8 of its limit


def wait_for_a_pause(client):
    wait_until(
        lambda: "paused" in [w["status"] for w in client.scheduler_info()["workers"].values()]
    )


def test_a_paused_worker_is_passed_over_and_is_never_waited_for_long(monkeypatch):
    with dask(PAUSED, {}) as up:
        wait_for_a_pause(up.client)
        settings = ETS | {"backtest": 3}
        sent = rome.forecast(sales(), **settings, dask=up.address)
        assert_same(sent, rome.forecast(sales(), **settings))
        up.workers[1].kill()
        monkeypatch.setattr(cluster, "STALL_SECONDS", 1)
        with pytest.raises(RunError, match=r"paused .* memory\. Raise their --memory-limit"):
            rome.forecast(sales(), **settings, dask=up.address)


def test_an_origin_that_pauses_its_own_worker_does_not_wait_for_its_fits():
    def pause_at_the_origin(dask_worker):
        cluster.STALL_SECONDS, spread = 1, cluster.Cluster.spread

        def paused_first(*arguments):
            dask_worker.memory_manager.memory_pause_fraction = 0.0001
            while dask_worker.status.name != "paused":
                time.sleep(0.05)
            return spread(*arguments)

        cluster.Cluster.spread = paused_first

    with dask({}) as up:
        up.client.run(pause_at_the_origin)
        with pytest.raises(RunError, match="paused workers"):
            rome.forecast(sales(), **ETS, dask=up.address)


def test_a_scheduler_and_a_worker_without_rome_are_named():
    env = lacking("rome")
    with dask(env, scheduler_env=env) as up, pytest.raises(RunError) as error:
        rome.forecast(sales(), **ETS, dask=up.address)
    assert error.match(r"cannot import rome on the scheduler, tcp://127.*Install the same release")


def test_a_worker_without_lightgbm_says_what_to_install():
    with dask(lacking("lightgbm")) as up, pytest.raises(rome.InputError) as error:
        rome.forecast(sales(), **ETS | {"models": ["lightgbm"]}, dask=up.address)
    assert error.match(r"On a worker of Dask .* 'lightgbm' needs the extra")
