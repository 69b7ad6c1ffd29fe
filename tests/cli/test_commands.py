import io
import json
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import pandas as pd
import pytest
from joblib import cpu_count

from rome import InputError
from rome.reading.propose.proposal import propose
from rome.settings.file import load_settings
from rome.settings.schema import Settings
from tests.running import (
    FLAGS,
    QUICK,
    ROME,
    ROOT,
    background,
    free_port,
    listens,
    numbers,
    query,
    rome,
    run_flow,
    sales,
    wait_until,
)

CSV = sales(6).to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (CSV, ["--value", "sale"], "no column 'sale'"),
        (CSV, ["--hierarchy", "region//product"], "hierarchy formula"),
        (CSV + "2025-01-01,North,Bikes,many\n", [], "line 26: 'many' is not a number"),
        (CSV + CSV.splitlines()[1], [], "lines 2 and 26: two rows"),
        (CSV, ["--method", "gaurd-shrink"], "Did you mean 'guard-shrink'"),
        (CSV, ["--method", "base"], "for comparison only"),
        (CSV, ["--horizon", "100000"], "horizon is 100000"),
        (CSV + "2025-01-01,\x1b[2J,Bikes,1\n" * 2, [], r"\x1b[2J"),
    ],
    ids=["column", "formula", "word", "repeat", "method", "base", "horizon", "escape"],
)
@pytest.mark.slow
def test_bad_input_exits_2_and_makes_nothing(content, flags, message):
    Path("sales.csv").write_text(content)
    assert message in rome("run", "sales.csv", *FLAGS, *flags, status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["sales.csv"]


def test_settings_come_from_the_file_and_flags_win():
    Path("project").mkdir()
    config = Path("project/rome.toml")
    config.write_text('data = "sales.csv"\nhorizon = 6\nbacktest = 1\norigin = 2024-03-01\n')
    settings = load_settings(config, {"horizon": 9, "backtest": None})
    assert (settings.horizon, settings.backtest, settings.origin) == (9, 1, "2024-03-01")
    assert {settings.data.parent, settings.workspace.parent} == {config.parent.absolute()}
    config.write_text("horizn = 6\n")
    with pytest.raises(InputError, match="Did you mean 'horizon'"):
        load_settings(config, {})


@pytest.mark.slow
def test_init_then_check():
    Path("sales.csv").write_text(
        "Title\n\nWhen;Shop;Area;Sold\nFeb 2024;b;x;2,5\nJan 2024;b;x;1\nJan 2024;a;x;\nFeb "
        "2024;a;x;4\nJan 2024;007;y;5\nFeb 2024;007;y;6\n"
    )
    assert "Area/Shop" in rome("init", "sales.csv").stdout
    assert "exists already" in rome("init", "sales.csv", status=2).stderr

    result = rome("check", "--clean", "-")

    assert result.stdout.splitlines() == [
        "period,Area,Shop,value",
        *("2024-01-01,x,b,1.0", "2024-01-01,y,007,5.0"),
        *("2024-02-01,x,a,4.0", "2024-02-01,x,b,2.5", "2024-02-01,y,007,6.0"),
    ]
    assert "3 bottom series, monthly" in result.stderr
    assert "would be lost" in rome("check", "--clean", "sales.csv", status=2).stderr


@pytest.mark.slow
def test_init_writes_the_bank_where_a_first_run_would_be_slow():
    sales().to_csv("sales.csv", index=False)
    rome("init", "sales.csv")
    assert load_settings(None, {}).models == ("ets", "arima", "bank")
    sales(regions=range(200 * cpu_count())).to_csv("sales.csv", index=False)
    assert "would take about" in rome("init", "sales.csv", *FLAGS, "--force").stdout
    assert load_settings(None, {}).models == ("bank",)


def test_a_run_says_how_long_it_will_fit_before_it_starts(prefect_server):
    sales(regions=range(100)).to_csv("sales.csv", index=False)
    with background([*ROME, "run", "sales.csv", *FLAGS, "--jobs", 1]):
        log = wait_until(lambda: "Fitting" in (text := Path("background.log").read_text()) and text)
    assert re.search(
        r"will take about \d+ (seconds|minutes) on 1 core. `--models bank` is far", log
    )


def test_proposals_tell_keys_from_other_columns():
    frame = sales(24)
    dates = pd.to_datetime(frame.pop("month"))
    frame = frame.assign(
        Year=dates.dt.year,
        Month=dates.dt.month,
        unit="EUR",
        fiscal="FY" + dates.dt.year.astype(str),
    )
    frame = frame.assign(
        store=frame.pop("region").map({"North": 11, "South": 12}), cost=frame.sales * 0.7
    )
    frame.to_csv("sales.csv", index=False)
    proposal = propose(Settings(data="sales.csv")).settings
    assert (proposal.time, proposal.value, proposal.hierarchy) == (
        ("Year", "Month"),
        "sales",
        "product * store",
    )


def test_query_formats(prefect_server):
    run_flow(sales(regions=("=1+1", "[red]\x1b[0m")))
    sql = "SELECT region, period, -forecast AS negative FROM forecasts"
    sql += " WHERE level = 'region' AND step = 1 ORDER BY region"
    expected = query(sql).negative.tolist()

    def output(*flags):
        return rome("query", sql, "--workspace", "out", *flags).stdout

    assert r"[red]\x1b[0m" in output()
    spreadsheet = pd.read_csv(io.StringIO(output("--format", "csv")), float_precision="round_trip")
    assert (spreadsheet.region[0], spreadsheet.negative.tolist()) == ("'=1+1", expected)
    assert json.loads(output("--format", "json"))[0] == {
        "region": "=1+1",
        "period": "2025-01-01",
        "negative": expected[0],
    }
    output("-o", "result.parquet")
    assert pd.read_parquet("result.parquet").negative.tolist() == expected
    assert (
        "2025-03-01"
        in rome("query", ROOT / "sql/examples/node_forecast.sql", "--workspace", "out").stdout
    )
    assert (
        "read-only" in rome("query", "DELETE FROM forecasts", "--workspace", "out", status=2).stderr
    )
    assert "`rome run`" in rome("query", "FROM forecasts", status=2).stderr


def test_backtest_and_backfill_leave_the_latest_forecast(prefect_server):
    run_flow(sales())
    before, flags = numbers(), ["sales.csv", *FLAGS, *QUICK, "--workspace", "out"]

    assert "lad-ols" in rome("backtest", *flags, "--backtest", 1).stdout
    rome("backfill", *flags, "--from", "2024-08", "--to", "2024-09")

    pd.testing.assert_frame_equal(numbers(), before)
    origins = query("SELECT DISTINCT origin FROM forecast_history ORDER BY origin").origin.astype(
        str
    )
    assert origins.tolist() == ["2024-08-01", "2024-09-01", "2024-12-01"]
    assert query("FROM runs").kind.tolist() == ["forecast", "backtest", "backfill", "backfill"]


def test_ui_serves_the_workspaces_runs(prefect_server, monkeypatch):
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    run, port = run_flow(sales()), free_port()
    with background([*ROME, "ui", "--workspace", "out", "--port", port]):
        wait_until(lambda: listens(port))
        logged = run.summary().record.mlflow_run_id
        url = f"http://127.0.0.1:{port}/api/2.0/mlflow/runs/get?run_id={logged}"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            url, timeout=60
        ) as answer:
            assert json.load(answer)["run"]["info"]["run_name"] == run.run_id


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "duckdb"}),
        (["query", "FROM runs"], {"scipy", "pandas"}),
        (["check", "sales.csv", *FLAGS], set()),
    ],
)
def test_quick_commands_load_no_platform(arguments, absent):
    Path("sales.csv").write_text(CSV)
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *ROME[1:], *arguments], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"prefect", "mlflow", "statsforecast", *absent}
