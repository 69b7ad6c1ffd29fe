"""Generated histories, and ways to run the product on them."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import psutil
import yaml
from typer.testing import CliRunner

from rome.cli import app
from rome.runs.delivery import publish
from rome.runs.forecasting import forecast
from rome.runs.intake import Intake
from rome.runs.run import begin
from rome.runtime.progress import TerminalMonitor
from rome.settings.schema import validate_settings

ROOT = Path(__file__).parent.parent
DATA = ROOT / os.environ.get("ROME_TEST_DATA", "../shared/data")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODEL_PAGE = ROOT / "docs/writing-a-model.md"
LAST_MONTH = pd.Timestamp.now("UTC").tz_localize(None).to_period("M") - 1
PREFECT = [sys.executable, "-m", "prefect"]
ROME = [sys.executable, "-m", "rome"]
COLUMNS = {"time": "month", "value": "sales", "hierarchy": "region * product"}
FLAGS = [part for name, value in COLUMNS.items() for part in (f"--{name}", value)]
QUICK = ["--models", "bank", "--horizon", "3", "--backtest", "0"]


def sales(
    periods=48,
    *,
    end="2024-12",
    freq="M",
    regions=("North", "South"),
    products=("Bikes", "Skis"),
    season=12,
):
    rng = np.random.default_rng(0)
    months = pd.period_range(end=end, periods=periods, freq=freq).start_time.strftime("%Y-%m-%d")
    wave = 1 + 0.2 * np.sin(2 * np.pi * np.arange(periods) / season)
    frames = []
    for region, name in product(regions, products):
        values = wave * rng.uniform(100, 400) * np.exp(np.cumsum(rng.normal(0, 0.02, periods)))
        columns = {"month": months, "region": region, "product": name}
        frames.append(
            pd.DataFrame(columns | {"sales": (values + rng.normal(0, 4, periods)).round(2)})
        )
    return pd.concat(frames, ignore_index=True)


def settings_for(frame=None, **changes):
    if frame is not None:
        frame.to_csv("sales.csv", index=False)
    quick = {"models": ["bank"], "horizon": 3, "backtest": 0}
    return validate_settings(
        {"data": "sales.csv", "workspace": "out", **COLUMNS, **quick, **changes}
    )


def project_file(**more):
    """With a `lag` of 2, a test also passes as the month turns."""
    own = {"data": "sales.csv", **COLUMNS, "models": ["bank"], "workspace": "out", "lag": 2}
    lines = (own | {"horizon": 3, "backtest": 0} | more).items()
    Path("rome.toml").write_text("".join(f"{name} = {json.dumps(v)}\n" for name, v in lines))
    return Path("rome.toml").absolute()


def blocks(language, pages=PAGES):
    """The docs' code blocks in this language."""
    return [
        block
        for page in pages
        for block in re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    ]


def documented_model(folder="."):
    """Write the model of the docs, to the letter, as last_year.py."""
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "last_year.py").write_text(blocks("python", [MODEL_PAGE])[0])


def compose_services():
    return yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]


def worker_command():
    return [*PREFECT, *compose_services()["worker"]["command"].split()[1:]]


def run_flow(frame=None, kind="forecast", **changes):
    """The monthly flow in this process. It needs the fixture `prefect_server`."""
    from rome.flows.monthly import monthly

    settings = settings_for(frame, **changes)
    return monthly(settings, Intake(settings), kind)


def run_steps(frame=None, kind="forecast", **changes):
    """A run's steps as far as the published file, without Prefect, a report or MLflow."""
    settings = settings_for(frame, **changes)
    run = begin(Intake(settings, kind=kind), kind)
    if run.is_new:
        forecast(run, kind, TerminalMonitor(settings))
    publish(run, kind)
    return run


def rome(*arguments, status=0, **options):
    result = subprocess.run(
        [*ROME, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    return result


def rome_status(*arguments, status=0):
    """What `rome status` prints. It runs in this process, which saves loading the libraries."""
    result = CliRunner().invoke(app, ["status", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def query(sql, workspace="out"):
    with duckdb.connect(f"{workspace}/forecasts.duckdb", read_only=True) as connection:
        return connection.sql(sql).df()


def numbers(workspace="out"):
    """The latest forecasts, without what differs between equal runs."""
    return query("SELECT * EXCLUDE run_id FROM forecasts ORDER BY series_id, period", workspace)


def files_holding(text):
    """The files under the current folder, and the tables of the workspace, with this text."""
    written = {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    for path in Path("out").glob("*.duckdb"):  # their text is compressed
        with duckdb.connect(path, read_only=True) as database:
            for (table,) in database.sql("SHOW TABLES").fetchall():
                written[f"{path} {table}"] = repr(database.table(table).fetchall()).encode()
    return {name.removesuffix("-wal") for name, own in written.items() if text.encode() in own}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, seconds=180, every=0.1):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(every)
    return result


@contextmanager
def background(command, log="background.log", **options):
    """A process in a session of its own. It and its children end with the block."""

    def heed_ctrl_c():  # a shell's background jobs inherit an ignored SIGINT
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    options |= {"start_new_session": True, "preexec_fn": heed_ctrl_c}
    with Path(log).open("w") as output:
        process = psutil.Popen([*map(str, command)], stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        family = []
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        psutil.wait_procs(family, timeout=10)


def without(*names):
    return {name: value for name, value in os.environ.items() if name not in names}
