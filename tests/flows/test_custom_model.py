"""The model of the docs in a run: from rome.toml, from a flag, and when it breaks."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from tests.running import (
    COLUMNS,
    FLAGS,
    MODEL_PAGE,
    blocks,
    documented_model,
    numbers,
    query,
    rome,
    sales,
)

LAST_YEAR = sales().query("month >= '2024'").groupby("month").sales.sum().to_numpy()


def total():
    return query("FROM forecasts WHERE level = 'total' ORDER BY step").forecast.to_numpy()


def test_from_rome_toml_in_another_folder(prefect_server):
    from rome.tracking import MlflowClient

    documented_model("project")
    sales().to_csv("project/sales.csv", index=False)
    given = {"data": "sales.csv", **COLUMNS, "workspace": "../out", "backtest": 1}
    lines = [f"{name} = {json.dumps(value)}\n" for name, value in given.items()]
    lines += [*blocks("toml", [MODEL_PAGE]), 'base_model = "last_year"\n']
    Path("project/rome.toml").write_text("".join(lines))
    run, model = ["run", "--config", "project/rome.toml"], Path("project/last_year.py")

    rome(*run)
    np.testing.assert_allclose(total(), LAST_YEAR)
    assert set(query("FROM accuracy").base_model) == {"bank", "last_year", "mean"}
    client = MlflowClient(os.environ["MLFLOW_TRACKING_URI"])
    parent = client.get_run(query("FROM runs").mlflow_run_id[0]).info
    children = client.search_runs(
        [parent.experiment_id], f"tags.mlflow.parentRunId = '{parent.run_id}'"
    )
    assert "last_year guard-shrink" in {child.info.run_name for child in children}

    # The data and the settings are the same, and the numbers are not.
    model.write_text(model.read_text().replace("return season", "return 1.25 * season"))
    rome(*run)
    np.testing.assert_allclose(total(), 1.25 * LAST_YEAR)

    published = numbers()
    model.write_text(model.read_text().replace("1.25 *", "1 / 0 *"))
    said = rome(*run, status=2).stderr
    assert "The model 'last_year' failed" in said and "(last_year.py, line 14)" in said
    pd.testing.assert_frame_equal(numbers(), published)
    assert "'last_year' failed" in query("FROM runs").error.iloc[-1]


def test_from_a_flag_and_never_from_a_workspace_or_data(prefect_server):
    documented_model()
    sales().to_csv("sales.csv", index=False)
    where = ["--workspace", "out"]
    rome("run", "sales.csv", *FLAGS, *where, "--models", "last_year:LastYear", "--backtest", 0)
    np.testing.assert_allclose(total(), LAST_YEAR)

    # The workspace now names that module, and so do the new data.
    Path("last_year.py").write_text("open('imported', 'w')")
    shutil.copy("last_year.py", "out")
    sales().assign(models="last_year:LastYear").to_csv("sales.csv", index=False)
    rome("report", *where, "--output", "report.html")
    rome("run", "sales.csv", *FLAGS, *where, "--models", "bank", "--backtest", 0)
    assert not Path("imported").exists()
    assert "Base forecasts from last_year," in Path("report.html").read_text()


def test_a_schedule_finds_the_model_of_a_flag_from_another_folder(prefect_server, fresh_imports):
    from rome.flows.scheduled import scheduled

    documented_model("served")
    sales().to_csv("sales.csv", index=False)
    flags = {"data": "sales.csv", **COLUMNS, "workspace": "out", "backtest": 0, "lag": 1000}
    scheduled(
        flags=flags | {"models": ["last_year:LastYear"]}, folder=str(Path("served").absolute())
    )
    np.testing.assert_allclose(total(), LAST_YEAR)
