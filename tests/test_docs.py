"""The docs' examples run, and their reference tables are complete."""

import argparse
import doctest
import importlib
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from plotly.graph_objects import Figure

import rome
from rome.cli.demo_data import generated_sales
from rome.settings.file import load_settings
from rome.settings.schema import Settings
from tests.running import (
    PAGES,
    ROME,
    ROOT,
    background,
    blocks,
    free_port,
    listens,
    query,
    wait_until,
)

SETTINGS_PAGES = [
    page for page in PAGES if page.name != "writing-a-model.md"
]  # it has its own test
# `make` is the real one, on this environment. `make test` is what runs this test, so it is only
# shown. The two servers never end, and are set aside to be started one at a time.
SHELL = f"""
set -euo pipefail
make() {{
    only_show=$([ $1 != test ] || echo --dry-run)
    command make -f {ROOT}/Makefile -o .venv/.runtime -o .venv/.dev $only_show $1
}}
rome() {{
    case $1 in serve | ui) printf '%s\\n' "$@" > $1.arguments ;; *) command rome "$@" ;; esac
}}
"""


def test_commands(prefect_server):
    Path(".venv").symlink_to(sys.prefix)
    for folder in ("sql", "docs"):
        Path(folder).symlink_to(ROOT / folder)
    script = [
        block for block in blocks("sh") if "docker" not in block and "benchmarks." not in block
    ]

    result = subprocess.run(["bash", "-c", SHELL + "".join(script)], capture_output=True, text=True)

    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr
    assert query("FROM forecasts WHERE level = 'total'", "rome-workspace").forecast[0] == 17000
    # The tutorial's figures follow from the models, but what it says was found must be found.
    found = query("FROM flags SEMI JOIN forecasts USING (run_id)", "rome-tutorial/rome-workspace")
    told = {("Harbour", "set_aside"), ("Market", "outlier"), ("Station", "ended")}
    assert set(zip(found.Store, found.kind, strict=True)) == told
    assert blocks("text", [ROOT / "docs/tutorial.md"])[0] in result.stdout
    assert blocks("text", [ROOT / "docs/accounts.md"])[0] in result.stdout
    sections = query("FROM forecasts WHERE level = 'section'", "rome-accounts/rome-workspace")
    assert set(sections.section[sections.forecast < 0]) == {"Cost of Sales", "Expenses"}
    with background([*ROME, *Path("serve.arguments").read_text().splitlines()]):
        wait_until(lambda: "Serving" in Path("background.log").read_text(), 60)
    Path("rome-workspace/mlflow.db").touch()
    port = free_port()
    with background([*ROME, *Path("ui.arguments").read_text().splitlines(), "--port", port]):
        wait_until(lambda: listens(port), 60)

    Path("rome.toml").write_text("".join(blocks("toml", SETTINGS_PAGES)))
    assert "15 bottom series" in subprocess.check_output([*ROME, "check"], text=True)
    assert load_settings(None, {}).horizon == 6


def test_benchmark_commands_are_understood(monkeypatch):
    """They take hours on public data, so each is run as far as parsing its arguments."""
    parse = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser):
        raise StopIteration(parse(parser))

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
    commands = [
        shlex.split(line, comments=True)
        for line in re.findall(r"python -m (benchmarks\..*)", "".join(blocks("sh")))
    ]
    assert len(commands) > 8
    for command in commands:
        monkeypatch.setattr(sys, "argv", command)
        with pytest.raises(StopIteration):
            importlib.import_module(command[0]).main()


@pytest.mark.slow
def test_python_examples(monkeypatch):
    Path("rome-demo").mkdir()
    generated_sales().to_csv("rome-demo/generated_sales.csv", index=False)
    names, shown = {}, []
    monkeypatch.setattr(Figure, "show", lambda figure: shown.append(figure))  # it opens a browser
    for block in blocks("python"):
        exec(block, names)
    assert {"hierarchy", "accounts", "smooth", "reconciliation"} <= set(names)
    gain = names["plans"]["tea at 4.00"].forecast / names["plans"]["as planned"].forecast
    assert gain.Tea > 1.1 > 1.02 > gain.Coffee > 0.98
    assert shown[0].layout.title.text == "North"


@pytest.mark.parametrize(
    "module",
    [
        "api.frames",
        "hierarchy.formula",
        "hierarchy.public",
        "api.arrays",
        "models.interface",
        "models.psi_weights",
        "reconciliation.losses",
    ],
)
def test_docstrings(module):
    result = doctest.testmod(importlib.import_module(f"rome.{module}"))
    assert result.attempted
    assert not result.failed


def test_every_setting_is_described():
    reference = (ROOT / "docs/settings.md").read_text().partition("\n## Approximations")[0]
    rows = re.findall(r"^\| `(\w+)` \|", reference, re.MULTILINE)
    assert sorted(rows) == sorted(Settings.model_fields)


def test_the_api_reference_is_built_from_todays_docstrings():
    built = runpy.run_path(str(ROOT / "docs/build_api.py"))["page"]()
    assert (ROOT / "docs/api.md").read_text() == built, "run `make docs`"
    assert all(f"\n## {name}\n" in built for name in rome.__all__)


def test_the_diagram_is_the_import_contract():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    diagram, *_ = blocks("text", [ROOT / "docs/architecture.md"])
    drawn = [line.partition("   ")[0] for line in diagram.splitlines()]
    assert drawn == contracts["contracts"][0]["layers"]


def test_links_lead_somewhere():
    for page in [*PAGES, ROOT / "CHANGELOG.md"]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_source_files_that_the_docs_name_exist():
    for page in PAGES:
        for path in re.findall(r"`((?:rome|flows|sql|tests)/[\w/.]*)`", page.read_text()):
            assert (ROOT / path).exists(), (page.name, path)
