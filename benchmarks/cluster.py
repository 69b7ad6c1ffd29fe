"""A run on a loopback Dask cluster of two workers, beside the same run without it.

The data are a generated daily retailer.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from distributed import LocalCluster

from benchmarks.daily_retailer import COLUMNS, SETTINGS, write_daily_sales
from benchmarks.datasets import Dataset
from benchmarks.measure import ROME, flags_of, measure


def numbers(workspace: Path) -> list[list[tuple[object, ...]]]:
    with duckdb.connect(str(workspace / "forecasts.duckdb"), read_only=True) as published:
        return [
            published.sql(f"SELECT * EXCLUDE run_id FROM {relation}").fetchall()
            for relation in ("forecasts", "accuracy")
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=1000)
    parser.add_argument("--backtest", type=int, default=2)
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        data = Dataset(folder / "generated.parquet", **COLUMNS)
        write_daily_sales(data.path, arguments.items)
        flags = flags_of(SETTINGS)
        command = [
            *ROME,
            "run",
            *data.flags,
            *flags,
            "--backtest",
            arguments.backtest,
            "--workspace",
        ]
        here = measure([*command, folder / "here"])
        loopback = {"host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
            there = measure([*command, folder / "there", "--dask", cluster.scheduler_address])
        same = numbers(folder / "here") == numbers(folder / "there")
    print(f"Without the cluster: {here}\nWith it: {there}")
    print(f"The flow's process takes {there.largest / here.largest:.2f} of the memory.")
    print(f"The numbers are {'the same' if same else 'not the same'}.")


if __name__ == "__main__":
    main()
