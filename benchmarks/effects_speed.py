"""Whole runs with the bank: holidays beside release 0.1 with ETS, and drivers beside none."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.datasets import Dataset
from benchmarks.effects import TRIALS
from benchmarks.measure import measure
from benchmarks.released import environment


def seconds(dataset: Dataset, *flags: object, env: dict[str, str] | None = None) -> float:
    command = [sys.executable, "-P", "-m", "rome", "run", *dataset.flags, *flags]
    with TemporaryDirectory() as folder:
        run = measure([*command, "--gaps", dataset.keywords["gaps"], "--workspace", folder], env)
    print(f"{dataset.name} {' '.join(map(str, flags))}: {run}\n{run.stderr}", flush=True)
    return run.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    args = parser.parse_args()
    for name in ("pasta", "orange_juice"):
        dataset, trial = Dataset.named(f"{args.folder / name}.csv.gz"), TRIALS[name]
        origin = dataset.snapshot().past[-1 - trial.horizon]  # so that the drivers have a future
        flags = ["--models", "bank", "--horizon", trial.horizon, "--origin", origin]
        drivers = ["--drivers", ",".join(trial.settings["drivers"])]
        ratio = seconds(dataset, *flags, *drivers) / seconds(dataset, *flags)
        print(f"{name}: {ratio:.2f} times as long with drivers")
    chicago = Dataset.named(f"{args.folder / 'chicago_l'}.csv.gz")
    ours = seconds(chicago, "--models", "bank", "--horizon", 28, "--holidays", "US")
    theirs = seconds(chicago, "--models", "ets", "--horizon", 28, env=environment())
    print(f"chicago_l: {ours / theirs:.2f} of the release's time")


if __name__ == "__main__":
    main()
