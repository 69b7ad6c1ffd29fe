"""Whole runs with the bank: with drivers beside without, and with holidays."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.datasets import Dataset
from benchmarks.effects import TRIALS
from benchmarks.measure import ROME, measure


def seconds(dataset: Dataset, *flags: object) -> float:
    command = [*ROME, "run", *dataset.flags, *flags]
    with TemporaryDirectory() as folder:
        run = measure([*command, "--gaps", dataset.keywords["gaps"], "--workspace", folder])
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
    seconds(chicago, "--models", "bank", "--horizon", 28, "--holidays", "US")


if __name__ == "__main__":
    main()
