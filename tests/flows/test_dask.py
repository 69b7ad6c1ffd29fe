import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
from distributed import Client

from tests.running import background, free_port, numbers, query, run_flow, sales, wait_until


def test_a_cluster_gives_the_local_numbers_though_a_worker_dies(prefect_server, tmp_path_factory):
    run_flow(sales(regions=list("ABCD")), backtest=2, models=["ets"], workspace="local")
    port, elsewhere = free_port(), tmp_path_factory.mktemp("cluster")
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(
            background([*dask, "scheduler", "--port", port, *local], "scheduler.log")
        )
        command = [*dask, "worker", address, "--nthreads", 1, "--no-nanny", *local]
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

    pd.testing.assert_frame_equal(numbers(), numbers("local"), check_exact=True)
    sql = "SELECT * EXCLUDE run_id FROM accuracy"
    pd.testing.assert_frame_equal(query(sql), query(sql, "local"), check_exact=True)
