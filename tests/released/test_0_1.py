"""What release 0.1 offered still works. `serve`, `ui`, `demo` and Dask are run elsewhere."""

import inspect
import json
import subprocess
import sys
import tomllib
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest
import typer

import rome
from rome.cli import app
from tests.running import query, sales

HERE = Path(__file__).parent
OFFERED = tomllib.loads((HERE / "offered_0_1.toml").read_text())


def test_the_python_program():
    source = HERE / "program_0_1.py"
    assert all(f"rome.{name}" in source.read_text() for name in OFFERED["names"])
    assert subprocess.check_output([sys.executable, source], text=True) == "refused\n"


@pytest.mark.parametrize("name", OFFERED["arguments"])
def test_arguments_keep_their_places_and_defaults(name):
    found = [
        str(p.replace(annotation=p.empty)) + (" (keyword)" if p.kind == p.KEYWORD_ONLY else "")
        for p in inspect.signature(attrgetter(name)(rome)).parameters.values()
    ]
    offered = OFFERED["arguments"][name]
    positional = [text for text in offered if not text.endswith("(keyword)")]
    assert found[: len(positional)] == positional
    assert set(offered) <= set(found)


@pytest.mark.parametrize("name", OFFERED["flags"])
def test_commands_keep_their_flags(name):
    parameters = typer.main.get_command(app).commands[name].params
    found = {flag for p in parameters for flag in (*p.opts, *p.secondary_opts)}
    assert set(OFFERED["flags"][name]) <= found


def test_the_deployments_entry_point_keeps_its_parameters():
    from rome.flows.scheduled import scheduled

    assert list(scheduled.parameters.properties)[:3] == ["config", "timezone", "flags"]


def test_the_shell_program_and_the_relations(prefect_server, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    sales(regions=("North", "South", "West")).to_csv("sales.csv", index=False)

    result = subprocess.run(["bash", HERE / "program_0_1.sh"], capture_output=True, text=True)

    assert result.returncode == 0, result.stderr
    assert list(tomllib.loads(Path("rome.toml").read_text())) == OFFERED["settings"]
    assert json.loads(Path("total.json").read_text()) == [{"forecast": pytest.approx(1234)}]
    assert pd.read_csv("reconciled.csv").forecast.tolist() == pytest.approx([11, 5, 6])
    assert len(pd.read_csv("tidy.csv")) == 6 * 42
    assert "Forecast of sales" in Path("report.html").read_text()
    assert query("FROM runs").kind.tolist() == ["forecast", "backtest", "forecast"]
    assert query("FROM forecasts").lo_50.notna().sum() == 9 * 3
    assert len(query("FROM paths")) == 9 * 3 * 5
    assert set(query("FROM accuracy").source) == {"backtest", "live"}
    for relation, columns in OFFERED["relations"].items():
        described = query(f"DESCRIBE {relation}")
        found = (described.column_name + " " + described.column_type).tolist()
        assert [column for column in found if column in columns] == columns
