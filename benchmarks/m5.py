"""WRMSSE on M5's levels 1 to 9, as their mean, in the last six 28-day windows before its test.

A node's RMSSE is its RMSE over the root mean square of its daily changes in the history. A level
weighs those by the nodes' shares of the takings.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.combination import CHOICES, Trial, forecasters, models_of, outcome_after, problem_of
from rome.problem import Problem
from rome.reconciliation.forecaster import Forecaster

NAME, WINDOWS = "m5_store_dept", 6
TRIAL = Trial(28, settings={"drivers": ["snap"], "holidays": "US"})


def wrmsse(problem: Problem, forecaster: Forecaster, shares: pd.Series) -> float:
    then, outcome = forecaster.snapshot, outcome_after(problem, forecaster)
    bottom = then.nodes.by_row[-len(shares) :]
    weights = then.hierarchy.aggregate(
        shares[zip(bottom.store, bottom.dept, strict=True)].to_numpy()
    )
    forecasts, rows = forecaster.reconcile(problem.settings.method).forecasts, then.nodes.row
    squares = np.mean((forecasts[rows] - outcome.actual) ** 2, axis=1)
    rmsse = np.sqrt(squares / np.mean(np.diff(then.history[rows]) ** 2, axis=1))
    return np.mean(
        [np.average(rmsse[k], weights=weights[rows][k]) for k in outcome.levels.values()]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"with {NAME}.csv.gz and {NAME}_weights.csv")
    parser.add_argument("--choices", nargs="+", choices=CHOICES, default=["bank", "two", "three"])
    parser.add_argument("--jobs", type=int, help="threads; by default, one a core")
    args = parser.parse_args()
    shares = pd.read_csv(args.folder / f"{NAME}_weights.csv", index_col=["store", "dept"]).weight
    problem = problem_of(args.folder, NAME, TRIAL, models_of(args.choices), args.jobs)
    origins = [problem.snapshot.origin - 28 * k for k in range(WINDOWS, 0, -1)]
    print("| models | mean | by window |")
    for choice, windows in forecasters(problem, NAME, origins, args.choices).items():
        found = [wrmsse(problem, forecaster, shares) for forecaster in windows]
        by_window = " ".join(f"{value:.3f}" for value in found)
        print(f"| {', '.join(CHOICES[choice])} | {np.mean(found):.4f} | {by_window} |")


if __name__ == "__main__":
    main()
