"""What each release offered still works. `serve`, `ui`, `demo` and Dask are run elsewhere."""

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
from rome.settings.schema import Settings
from tests.running import query, sales

HERE = Path(__file__).parent
RELEASES = {
    name: tomllib.loads((HERE / f"offered_{name}.toml").read_text())
    for name in ("0_1", "0_2", "0_3")
}


def offered(kind):
    return [
        pytest.param(name, items, id=f"{release}-{name}")
        for release, own in RELEASES.items()
        for name, items in own[kind].items()
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "said"), [("0_1", "refused\n"), ("0_2", "done\n"), ("0_3", "done\n")]
)
def test_the_python_program(release, said):
    source = HERE / f"program_{release}.py"
    assert all(f"rome.{name}" in source.read_text() for name in RELEASES[release]["names"])
    assert set(RELEASES[release]["settings"]) <= set(Settings.model_fields)
    assert subprocess.check_output([sys.executable, source], text=True) == said


@pytest.mark.parametrize(("name", "arguments"), offered("arguments"))
def test_arguments_keep_their_places_and_defaults(name, arguments):
    found = [
        str(p.replace(annotation=p.empty)) + (" (keyword)" if p.kind == p.KEYWORD_ONLY else "")
        for p in inspect.signature(attrgetter(name)(rome)).parameters.values()
    ]
    positional = [text for text in arguments if not text.endswith("(keyword)")]
    assert found[: len(positional)] == positional
    assert set(arguments) <= set(found)


@pytest.mark.parametrize(("name", "flags"), offered("flags"))
def test_commands_keep_their_flags(name, flags):
    parameters = typer.main.get_command(app).commands[name].params
    found = {flag for p in parameters for flag in (*p.opts, *p.secondary_opts)}
    assert set(flags) <= found


def test_the_deployments_entry_point_keeps_its_parameters():
    from rome.flows.scheduled import scheduled

    assert list(scheduled.parameters.properties)[:3] == ["config", "timezone", "flags"]


def test_the_shell_program_and_the_relations(prefect_server, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    sales(regions=("North", "South", "West")).to_csv("sales.csv", index=False)

    result = subprocess.run(["bash", HERE / "program_0_1.sh"], capture_output=True, text=True)

    assert result.returncode == 0, result.stderr
    assert list(tomllib.loads(Path("rome.toml").read_text())) == RELEASES["0_1"]["settings"]
    assert json.loads(Path("total.json").read_text()) == [{"forecast": pytest.approx(1234)}]
    assert pd.read_csv("reconciled.csv").forecast.tolist() == pytest.approx([11, 5, 6])
    assert len(pd.read_csv("tidy.csv")) == 6 * 42
    assert "Forecast of sales" in Path("report.html").read_text()
    assert query("FROM runs").kind.tolist() == ["forecast", "backtest", "forecast"]
    assert query("FROM forecasts").lo_50.notna().sum() == 9 * 3
    assert len(query("FROM paths")) == 9 * 3 * 5
    assert set(query("FROM accuracy").source) == {"backtest", "live"}
    for relation, columns in (own.values for own in offered("relations")):
        described = query(f"DESCRIBE {relation}")
        found = (described.column_name + " " + described.column_type).tolist()
        assert [column for column in found if column in columns] == columns
