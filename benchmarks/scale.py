"""Whole runs on a generated retailer: a million series, a tenth of that, and release 0.1.

Release 0.1 is handed the bank's forecasts, so its steps after fitting start from the same numbers.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.datasets import Dataset
from benchmarks.fits import fitted_origins
from benchmarks.measure import ROME, Measured, measure
from benchmarks.released import environment
from benchmarks.retailer import COLUMNS, write_sales


def generated(folder: Path, side: int) -> Dataset:
    write_sales(path := folder / f"generated_{side}.parquet", side, side)
    return Dataset(path, **COLUMNS)


def run(data: Dataset) -> Measured:
    options = ["--models", "bank", "--backtest", 0, "--workspace", data.path.with_suffix("")]
    return measure([*ROME, "run", *data.flags, *options])


def released_run(data: Dataset) -> Measured:
    folder = data.path.parent
    _, (fitted,) = fitted_origins(data, [0], models=["bank"], workspace=folder / "fits")
    base = fitted.base["bank"]
    names = ("forecasts", "residuals", "response", "parameters")
    arrays = {name: getattr(base, name) for name in names}
    np.savez(folder / "base.npz", ids=fitted.snapshot.hierarchy.ids, **arrays)
    script = [
        sys.executable,
        "-P",
        Path(__file__).with_name("unfitted_0_1.py"),
        folder / "base.npz",
    ]
    options = ["--models", "ets", "--backtest", 0, "--workspace", folder / "released"]
    return measure([*script, "run", *data.flags, *options], environment())


def after_fitting(run: Measured) -> float:
    names, seconds = zip(*run.steps.items(), strict=True)
    return sum(seconds[names.index("Fit this origin") + 1 :])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="stores, and as many items")
    side = parser.parse_args().side
    with TemporaryDirectory() as name:
        small = generated(Path(name), round(side / 10**0.5))
        whole, tenth = run(generated(Path(name), side)), run(small)
        released = released_run(small)
    runs = whole, tenth, released
    print("| Seconds | The whole | A tenth | A tenth, by 0.1 |")
    for step in whole.steps:
        print(f"| {step} |", *(f"{own.steps.get(step, np.nan):.1f} |" for own in runs))
    print("| In all |", *(f"{own.seconds:.1f} |" for own in runs))
    print("| GB, all processes |", *(f"{own.total:.1f} |" for own in runs))
    print(f"The whole takes {whole.seconds / tenth.seconds:.1f} times as long as a tenth.")
    print(
        f"After fitting, 0.1 takes {after_fitting(released) / after_fitting(tenth):.1f} times ours."
    )


if __name__ == "__main__":
    main()
