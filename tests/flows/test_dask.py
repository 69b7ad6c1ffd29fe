import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import duckdb
import pandas as pd
import pytest
from distributed import Client, get_task_stream
from statsforecast.models import SeasonalNaive

import rome
from rome import pipeline as steps
from rome.common.errors import RunError
from rome.inputs.assembly import build_problem
from rome.reading.series.history import read_series
from rome.runtime import cluster, whole_origins
from rome.settings.schema import validate_settings
from tests.running import (
    COLUMNS,
    background,
    documented_model,
    free_port,
    listens,
    numbers,
    query,
    run_flow,
    sales,
    wait_until,
)

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def test_a_cluster_gives_the_local_numbers_though_a_worker_dies(
    prefect_server, tmp_path_factory, monkeypatch, fresh_imports
):
    models = ["ets", "bank"]
    run_flow(sales(regions=list("ABCD")), backtest=3, models=models, workspace="local")
    port, elsewhere = free_port(), tmp_path_factory.mktemp("cluster")
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        stack.enter_context(
            background([*DASK, "scheduler", "--port", port, *LOCAL], "scheduler.log")
        )
        command = [*DASK, "worker", address, "--nthreads", 1, "--no-nanny", *LOCAL]
        workers = [
            stack.enter_context(
                background([*command, "--name", name], f"{name}.log", cwd=elsewhere)
            )
            for name in ("doomed", "spared")
        ]
        client = stack.enter_context(Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2)
        doomed = next(
            a for a, info in client.scheduler_info()["workers"].items() if info["name"] == "doomed"
        )

        def kill_when_busy():
            """Once it has an origin of its own, and is not only fitting for the other's."""
            wait_until(lambda: "rome-origin" in str(client.processing()[doomed]), every=0.02)
            workers[0].kill()

        killer = stack.enter_context(ThreadPoolExecutor()).submit(kill_when_busy)
        run_flow(backtest=3, models=models, dask=address)
        killer.result()

        shops = sales(regions=map(str, range(30)), products=list("ABCDEFGHIJ"))
        bank = {**COLUMNS, "models": ["bank"], "backtest": 2, "temporal": True}
        with monkeypatch.context() as here:
            here.setattr(whole_origins, "_PART_BYTES", 10_000)
            for step in ("prepare", "fit", "score_origin", "final_forecast"):
                here.delattr(steps, step)  # so that only a worker can take it
            sent = rome.forecast(shops, **bank, dask=address).forecasts.drop(columns="run_id")
        kept = rome.forecast(shops, **bank).forecasts.drop(columns="run_id")
        pd.testing.assert_frame_equal(sent, kept, check_exact=True)

        documented_model()  # in this folder, which the workers do not have
        custom = {**COLUMNS, "models": ["last_year:LastYear", SeasonalNaive(12)], "backtest": 0}
        with get_task_stream(client) as stream:
            sent = rome.forecast(sales(), **custom, dask=address).forecasts.drop(columns="run_id")
        assert len(stream.data) >= 25
        kept = rome.forecast(sales(), **custom).forecasts.drop(columns="run_id")
        pd.testing.assert_frame_equal(sent, kept, check_exact=True)

    pd.testing.assert_frame_equal(numbers(), numbers("local"), check_exact=True)
    sql = "SELECT * EXCLUDE run_id FROM accuracy"
    pd.testing.assert_frame_equal(query(sql), query(sql, "local"), check_exact=True)
    assert stored_fits("out") == stored_fits("local") != set()


def stored_fits(workspace):
    with duckdb.connect(f"{workspace}/warehouse.duckdb", read_only=True) as warehouse:
        return set(warehouse.sql("SELECT key, payload FROM fits").fetchall())


def test_no_login_is_sent_to_a_worker():
    settings = validate_settings(COLUMNS | {"publish": "postgresql://ann:secret@127.0.0.1/plans"})
    problem = build_problem(read_series(sales(), settings).observations, [], settings)
    assert b"secret" in pickle.dumps(problem.settings)
    assert b"secret" not in pickle.dumps(problem)


@pytest.mark.parametrize("fault", ["has no workers", "was lost"])
def test_a_cluster_that_cannot_work_says_so(fault, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 1 if "workers" in fault else 60)
    port = free_port()
    with background([*DASK, "scheduler", "--port", port, *LOCAL]) as scheduler:
        wait_until(lambda: listens(port))
        settings = {**COLUMNS, "models": ["ets"], "backtest": 0, "dask": f"tcp://127.0.0.1:{port}"}
        with ThreadPoolExecutor() as pool:
            forecast = pool.submit(rome.forecast, sales(), **settings)
            wait_until(lambda: "has no workers" in caplog.text, 60)
            if "lost" in fault:
                scheduler.kill()
            with pytest.raises(RunError, match=fault):
                forecast.result(50)
