"""Release 0.1 as a baseline: its code from this repository's history, and its forecasts."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from benchmarks.datasets import Dataset
from benchmarks.fits import RESULTS
from rome.common.arrays import Floats
from rome.series.snapshot import Snapshot

_COMMIT = "ef50040"
_HOME = RESULTS.absolute() / "0.1"


def environment() -> dict[str, str]:
    """One in which `python -P` imports that release."""
    code = _HOME / "code"
    if not (code / "rome/sql").exists():
        shutil.rmtree(code, ignore_errors=True)
        code.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", _COMMIT, "rome", "flows", "sql"])
        subprocess.run(["tar", "-x", "-C", code], input=archive, check=True)
        for package in ("flows", "sql"):
            (code / package).rename(code / "rome" / package)
    return os.environ | {"PYTHONPATH": str(code)}


def released_forecasts(
    dataset: Dataset, models: Sequence[str], origins: Sequence[Snapshot], horizon: int
) -> list[Mapping[str, Floats]]:
    """Its `forecast` and `quantiles` from each origin. They cannot change, so they are kept."""
    folder = _HOME / dataset.folder_name
    kept = folder / f"{'-'.join(models)}-{horizon}"
    paths = [kept / f"{then.frequency.date(then.origin)}.npz" for then in origins]
    if owed := [path for path in paths if not path.exists()]:
        kept.mkdir(parents=True, exist_ok=True)
        settings = {"models": models, "horizon": horizon, "workspace": str(folder / "workspace")}
        script = Path(__file__).with_name("under_0_1.py")
        command = [sys.executable, "-P", script, json.dumps(dataset.keywords | settings), *owed]
        subprocess.run(command, env=environment(), check=True)
    found = [dict(np.load(path)) for path in paths]
    assert all(own["ids"].tolist() == t.nodes.ids for own, t in zip(found, origins, strict=True))
    return found
