import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import pytest
from distributed import Client, get_task_stream
from statsforecast.models import SeasonalNaive

import rome
from rome.common.errors import RunError
from rome.runtime import cluster
from rome.statespace import panel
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
    run_flow(sales(regions=list("ABCD")), backtest=2, models=["ets"], workspace="local")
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
            wait_until(lambda: client.processing()[doomed], every=0.02)
            workers[0].kill()

        killer = stack.enter_context(ThreadPoolExecutor()).submit(kill_when_busy)
        run_flow(backtest=2, models=["ets"], dask=address)
        killer.result()

        shops = sales(regions=map(str, range(30)), products=list("ABCDEFGHIJ"))
        bank = {**COLUMNS, "models": ["bank"], "backtest": 0, "temporal": True}
        monkeypatch.setattr(panel, "_CHUNK_CELLS", 1)
        with get_task_stream(client) as stream:
            sent = rome.forecast(shops, **bank, dask=address).forecasts.drop(columns="run_id")
        assert len(stream.data) >= 3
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
