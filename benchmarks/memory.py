"""The estimate of a run's memory, beside its measured peak, on generated data of several shapes."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import daily_retailer
from benchmarks.datasets import Dataset
from benchmarks.measure import GB, ROME, flags_of, measure
from benchmarks.retailer import COLUMNS, write_sales
from rome.runs.intake import Intake
from rome.runtime.estimates import ProblemSize, bytes_needed
from rome.settings.schema import validate_settings

# The stores and as many items, the periods, their unit, and the flags that differ.
SHAPES = {
    "plain": (200, 60, "M", {}),
    "long history": (200, 180, "M", {}),
    "long horizon": (200, 60, "M", {"horizon": 48}),
    "backtest": (200, 60, "M", {"backtest": 3}),
    "paths": (100, 60, "M", {"paths": 200}),
    "daily": (80, 1100, "D", {}),
    "retailer": (600, daily_retailer.DAYS, "D", daily_retailer.SETTINGS | {"backtest": 2}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    for name in parser.parse_args().shapes:
        side, periods, unit, changes = SHAPES[name]
        with TemporaryDirectory() as folder:
            path = Path(folder, "generated.parquet")
            if name == "retailer":  # of so many items in ten stores, with a price
                data = Dataset(path, **daily_retailer.COLUMNS)
                daily_retailer.write_daily_sales(path, side)
            else:
                data = Dataset(path, **COLUMNS)
                write_sales(path, side, side, periods, unit)
            options = {"models": "bank", "backtest": 0, "workspace": folder} | changes
            flags = flags_of(options)
            peak = measure([*ROME, "run", *data.flags, *flags]).total
            problem = Intake(validate_settings(data.keywords | options)).problem
            needed = (
                bytes_needed(size := ProblemSize.of(problem), problem.settings, problem.models) / GB
            )
        print(f"{name}, {size}: {needed:.1f} GB, against {peak:.1f}: {needed / peak:.2f}")


if __name__ == "__main__":
    main()
