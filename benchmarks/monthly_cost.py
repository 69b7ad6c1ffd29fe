"""What a month costs with the bank: against an empty flow, and after three years of runs."""

import argparse
import os
import shutil
import sys
from collections import defaultdict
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
        env = os.environ | {
            "PREFECT_HOME": str(folder / "prefect"),
            "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
            "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
        }
        workspace, flags = folder / "workspace", [*data.flags, "--models", "bank"]
        flags += ["--workspace", workspace]

        def fill(first: int, last: int) -> None:
            span = ["--from", months[first - 1], "--to", months[last - 1]]
            measure([*ROME, "backfill", *flags, *span], env)

        fill(1, 1)
        size = megabytes(workspace)
        shutil.copytree(workspace, folder / "young")
        fill(2, _MONTHS - 1)
        growth = (megabytes(workspace) - size) / (_MONTHS - 2)
        workspace.rename(folder / "old")

        # By turns, so that a machine whose speed drifts slows them all alike.
        cases = {
            "Month 2": ("young", months[1]),
            f"Month {_MONTHS}": ("old", months[-1]),
            "Its data, as a second run": ("young", months[-1]),
        }
        empty = [sys.executable, "-c", _EMPTY, folder / "empty.db"]
        measure(empty, env)
        seconds = defaultdict(list)
        for _ in range(_REPEATS):
            seconds["The empty flow"].append(measure(empty, env).seconds)
            for case, (state, origin) in cases.items():
                shutil.copytree(folder / state, workspace, ignore=shutil.ignore_patterns("*.html"))
                run = measure([*ROME, "run", *flags, "--origin", origin], env)
                seconds[case].append(run.seconds)
                shutil.rmtree(workspace)
    for case, times in seconds.items():
        print(
            f"{case}: {min(times):.1f} s (at most {max(times):.1f}), "
            f"{min(times) / min(seconds['The empty flow']):.2f} times the empty flow, "
            f"{min(times) / min(seconds['Month 2']):.2f} times month 2"
        )
    print(f"A month adds {growth:.1f} MB.")


if __name__ == "__main__":
    main()
