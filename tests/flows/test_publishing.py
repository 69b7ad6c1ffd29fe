"""A run keeps its results while PostgreSQL is down, says so, and is caught up on."""

import os
from pathlib import Path

from tests.postgres import MARK
from tests.running import (
    LAST_MONTH,
    files_holding,
    numbers,
    project_file,
    query,
    rome,
    rome_status,
    run_steps,
    sales,
)


def test_a_server_that_is_down_and_comes_back(prefect_server, postgres_server):
    from rome.flows.scheduled import scheduled

    sales(end=LAST_MONTH).to_csv("sales.csv", index=False)
    project = project_file(publish=postgres_server.url())
    postgres_server.stop()
    try:
        failed = rome("run", status=1)
    finally:
        postgres_server.start()
    status = rome_status(status=1)

    place = f"the schema rome of {postgres_server.url('analyst')}"
    assert "out/forecasts.duckdb" in failed.stdout
    assert f"Error: Not published to {place}" in failed.stderr
    assert f"Behind     not published to {place}" in status and "server is up" in status
    assert MARK not in failed.stdout + failed.stderr + status

    run_id = scheduled(str(project))

    assert query("SELECT run_id, status FROM runs").values.tolist() == [[run_id, "succeeded"]]
    with postgres_server.connect() as server:
        copied = server.execute("SELECT forecast FROM rome.forecasts ORDER BY forecast")
        assert [value for (value,) in copied] == sorted(numbers().forecast)
        ((settings, logged),) = server.execute("SELECT settings, mlflow_run_id FROM rome.runs")
    assert logged and MARK not in settings
    assert f"{place} is up to date" in rome_status()
    assert files_holding(MARK) == {"rome.toml"}
    stores = [
        Path(os.environ["PREFECT_HOME"], "prefect.db"),
        Path(os.environ["MLFLOW_TRACKING_URI"].removeprefix("sqlite:///")),
    ]
    for store in stores:
        content = b"".join(path.read_bytes() for path in store.parent.glob(f"{store.name}*"))
        assert postgres_server.url("analyst").encode() in content and MARK.encode() not in content

    project_file(publish=postgres_server.url(), publish_schema="moved")
    assert scheduled(str(project), catch_up=True) == ""
    assert "the schema moved" in rome_status()

    assert not run_steps().is_new, "`publish` is no part of what makes a run"
    assert "schema" not in rome_status()
