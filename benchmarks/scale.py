"""Whole runs on a generated retailer: a million series, and a tenth of that.

Each has the bank and the default backtest.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.datasets import Dataset
from benchmarks.measure import ROME, Measured, measure
from benchmarks.retailer import COLUMNS, write_sales


def generated(folder: Path, side: int) -> Dataset:
    write_sales(path := folder / f"generated_{side}.parquet", side, side)
    return Dataset(path, **COLUMNS)


def run(data: Dataset) -> Measured:
    options = ["--models", "bank", "--workspace", data.path.with_suffix("")]
    return measure([*ROME, "run", *data.flags, *options])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="stores, and as many items")
    side = parser.parse_args().side
    with TemporaryDirectory() as name:
        whole, tenth = (run(generated(Path(name), n)) for n in (side, round(side / 10**0.5)))
    print("| Seconds | The whole | A tenth |")
    for step, seconds in whole.steps.items():
        print(f"| {step} | {seconds:.1f} | {tenth.steps[step]:.1f} |")
    print(f"| In all | {whole.seconds:.1f} | {tenth.seconds:.1f} |")
    print(f"| GB, all processes | {whole.total:.1f} | {tenth.total:.1f} |")
    print(f"The whole takes {whole.seconds / tenth.seconds:.1f} times as long as a tenth.")


if __name__ == "__main__":
    main()
