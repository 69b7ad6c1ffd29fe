"""What a month costs with the bank: against an empty flow, and after three years of runs."""

import argparse
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.datasets import Dataset
from benchmarks.measure import ROME, measure

_EMPTY = """
import sys
from rome.common.environment import apply_defaults
apply_defaults()
import mlflow
from prefect import flow

@flow
def empty():
    mlflow.set_tracking_uri(f"sqlite:///{sys.argv[1]}")
    with mlflow.start_run():
        mlflow.log_metric("one", 1)

empty()
"""
_MONTHS, _REPEATS = 37, 3


def megabytes(folder: Path) -> float:
    """As `du` counts them: a file with two names once."""
    files = [path.stat() for path in folder.rglob("*") if path.is_file()]
    return sum({file.st_ino: file.st_size for file in files}.values()) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named)
    data = parser.parse_args().data
    months = sorted(pd.read_csv(data.path).month.unique())[-_MONTHS:]
    with TemporaryDirectory() as name:
        folder = Path(name)
        workspace, saved = folder / "workspace", folder / "saved"
        env = os.environ | {
            "PREFECT_HOME": str(folder / "prefect"),
            "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
            "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
        }
        flags = [*data.flags, "--models", "bank", "--workspace", workspace]
        empty = [sys.executable, "-c", _EMPTY, folder / "empty.db"]

        def timed(month: int) -> float:
            """The best of a few, each from the same workspace and beside the empty flow."""
            shutil.copytree(workspace, saved, ignore=shutil.ignore_patterns("*.html"))
            ours, theirs = [], []
            for k in range(_REPEATS):
                if k:
                    shutil.copytree(saved, workspace, dirs_exist_ok=True)
                before = megabytes(workspace)
                ours.append(
                    measure([*ROME, "run", *flags, "--origin", months[month - 1]], env).seconds
                )
                theirs.append(measure(empty, env).seconds)
            shutil.rmtree(saved)
            print(
                f"Month {month}: {min(ours):.1f} s, {min(ours) / min(theirs):.2f} times the empty "
                f"flow's {min(theirs):.1f} s. It adds {megabytes(workspace) - before:.1f} MB.",
                flush=True,
            )
            return min(ours)

        measure(empty, env)
        measure([*ROME, "run", *flags, "--origin", months[0]], env)
        early, size = timed(2), megabytes(workspace)
        measure([*ROME, "backfill", *flags, "--from", months[2], "--to", months[-2]], env)
        growth = (megabytes(workspace) - size) / (_MONTHS - 3)
        late = timed(_MONTHS)
    print(f"Month {_MONTHS} takes {late / early:.2f} times month 2.")
    print(f"Those between add {growth:.1f} MB each.")


if __name__ == "__main__":
    main()
