"""Whole monthly runs, with 12 steps and 6 backtest origins, beside benchmarks/plain_script.py.

The cold run has the data to their last month but one; next month's run has them all. Beside
the bank, the script fits ETS.
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pandas as pd

from benchmarks.datasets import Dataset
from benchmarks.measure import ROME, measure
from rome.hierarchy.formula import parse_formula


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named, help="FILE or FILE:FORMULA")
    parser.add_argument("--model", choices=["ets", "arima", "bank"], default="ets")
    args = parser.parse_args()
    keys = ["month", *parse_formula(args.data.hierarchy).keys]
    frame = pd.read_csv(args.data.path).groupby(keys, as_index=False)[args.data.value].sum()
    with TemporaryDirectory() as folder:
        data = replace(args.data, path=Path(folder, "history.csv"))
        command = [
            *ROME,
            "run",
            *data.flags,
            "--models",
            args.model,
            "--backtest",
            6,
            "--workspace",
            folder,
        ]
        frame[frame.month < frame.month.max()].to_csv(data.path, index=False)
        cold = measure(command)
        frame.to_csv(data.path, index=False)
        warm = measure(command)
        script = measure(
            [
                sys.executable,
                "-m",
                "benchmarks.plain_script",
                data.path,
                data.value,
                data.hierarchy,
                "ets" if args.model == "bank" else args.model,
            ]
        )
        with duckdb.connect(f"{folder}/forecasts.duckdb", read_only=True) as published:
            ours = published.sql("""
                SELECT level, value FROM accuracy
                WHERE (run_id, method) IN (SELECT (run_id, method) FROM forecasts)
                    AND source = 'backtest' AND metric = 'rmse' AND steps = '1-12'
            """).fetchall()
    print(f"script      {script}")
    for name, run in (("cold", cold), ("next month", warm)):
        print(f"{name:<11} {run}: {script.seconds / run.seconds:.1f} times faster\n{run.stderr}")
    changes = {level: 100 * (value / json.loads(script.stdout)[level] - 1) for level, value in ours}
    print(f"RMSE against the script's: {np.mean([*changes.values()]):+.2f}% over the levels")
    print(", ".join(f"{level} {change:+.2f}%" for level, change in changes.items()))


if __name__ == "__main__":
    main()
