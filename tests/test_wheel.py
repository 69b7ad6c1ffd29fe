import shutil
import subprocess
import sys
from importlib.metadata import requires
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests.running import ROOT, query, without


@pytest.mark.server
def test_the_demo_runs_from_a_wheel_and_tells_its_story():
    for name in ("rome", "flows", "sql"):
        shutil.copytree(ROOT / name, f"source/{name}")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "source")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "source"],
        check=True,
        capture_output=True,
    )
    shutil.unpack_archive(next(Path("source/dist").iterdir()), "installed", "zip")
    env = without("PREFECT_API_URL", "MLFLOW_TRACKING_URI")
    env |= {
        "PYTHONPATH": str(Path("installed").absolute()),
        "PREFECT_HOME": str(Path("home").absolute()),
    }
    homes = "import rome.flows, rome.sql; print(rome.flows.__file__, rome.sql.__file__)"
    assert (
        subprocess.check_output([sys.executable, "-c", homes], env=env, text=True).count(
            "installed"
        )
        == 2
    )

    result = subprocess.run(
        [sys.executable, "-m", "rome", "demo"], env=env, capture_output=True, text=True
    )

    assert result.returncode == 0, result.stderr
    for noise in ("Traceback", "Warning", "INFO", "site-packages"):
        assert noise not in result.stdout + result.stderr
    assert "generated data" in result.stdout
    assert "MinT would give" in result.stdout
    assert result.stdout.count("Data to 2025-1") == 3
    assert len((result.stdout + result.stderr).splitlines()) < 45
    assert set(query("FROM models", "rome-demo").base_model) == {"ets", "arima", "bank", "mean"}
    told = query("FROM flags WHERE run_id IN (SELECT run_id FROM forecasts)", "rome-demo")
    found = set(zip(told.store, told.kind, strict=True))
    assert {("Market", "outlier"), ("Station", "ended")} <= found
    changes = {("Old Town", "new"), ("Lakeside", "replaced"), ("Hillside", "unavailable")}
    assert {*changes, ("Lakeside", "planned")} <= found
    assert "1 planned, 1 replaced, 1 unavailable" in result.stdout
    caught = query("FROM flags WHERE kind = 'set_aside' ORDER BY magnitude DESC", "rome-demo").iloc[
        0
    ]
    assert (caught.store, caught["product"]) == ("Harbour", "Tea")
    assert caught.forecast < 0.6 * caught.base_forecast
    assert "Base forecasts set aside" in Path(f"rome-demo/reports/{caught.run_id}.html").read_text()


@pytest.mark.parametrize(("system", "machine"), [("linux", "x86_64"), ("darwin", "x86_64")])
def test_each_platform_has_one_pin_of_cryptography_that_has_a_wheel_there(system, machine):
    pins = map(Requirement, (ROOT / "constraints.txt").read_text().splitlines())
    platform = {"sys_platform": system, "platform_machine": machine}
    (pin,) = [p for p in pins if p.name == "cryptography" and p.marker.evaluate(platform)]
    (pinned,) = [Version(specifier.version) for specifier in pin.specifier]
    needs = [Requirement(line) for name in ("mlflow", "prefect") for line in requires(name)]
    assert all(pinned in need.specifier for need in needs if need.name == "cryptography")
    assert (pinned.major <= 48) == (system == "darwin")  # the last with a wheel for Intel Macs
