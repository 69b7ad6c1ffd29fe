"""Reconciled RMSE against release 0.1's, in %, as the geometric mean over the levels."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.datasets import Dataset
from benchmarks.fits import fitted_origins
from benchmarks.released import released_forecasts
from rome.common.arrays import Floats
from rome.pipeline.evaluate.metrics import Outcome, Tally
from rome.pipeline.evaluate.outcomes import mase_scales_of, outcome_of
from rome.pipeline.reconcile.forecaster import Forecaster


@dataclass(frozen=True)
class Trial:
    horizon: int
    back: range  # the origins, in periods before the last. No two horizons overlap
    formula: str = ""


TRIALS = {
    "tourism_monthly": Trial(12, range(12, 73, 12)),
    "aus_retail": Trial(12, range(12, 73, 12)),
    "labour": Trial(12, range(23, 108, 12)),  # scored up to 2019, before the pandemic
    "brazil_admissions": Trial(12, range(12, 73, 12), "region/state * disease"),
    "tourism_small": Trial(4, range(4, 17, 4)),
    "carparts": Trial(6, range(6, 25, 6)),
    "wiki2": Trial(7, range(7, 183, 25)),
    "traffic": Trial(7, range(7, 183, 25)),
}
# By column: our settings, and the models of the release to compare with.
BANK = {
    "bank": ({"models": ["bank"]}, ["ets"]),
    "without detection": ({"models": ["bank"], "detect": False}, ["ets"]),
}
DEFAULT = {"default": ({}, ["ets", "arima"]), "bank": ({"models": ["bank"]}, ["ets", "arima"])}


def rmse_by_level(outcomes: Sequence[Outcome], forecasts: Sequence[Floats]) -> Floats:
    tally = Tally()
    for outcome, forecast in zip(outcomes, forecasts, strict=True):
        tally.add_points(outcome, forecast)
    return np.array([tally.metrics(level, forecasts[0].shape[1])["rmse"] for level in tally.sums])


def log_ratio(dataset: Dataset, trial: Trial, changes: dict, released: Sequence[str]) -> float:
    problem, origins = fitted_origins(dataset, trial.back, horizon=trial.horizon, **changes)
    settings, snapshots = problem.settings, [fitted.snapshot for fitted in origins]
    ours = [
        Forecaster(fitted, problem.default_choice.base_model, settings)
        .reconcile(settings.method)
        .forecasts[fitted.snapshot.nodes.row]
        for fitted in origins
    ]
    theirs = [
        f["forecast"] for f in released_forecasts(dataset, released, snapshots, trial.horizon)
    ]
    outcomes = [
        outcome_of(problem.snapshot, mase_scales_of(then), trial.horizon) for then in snapshots
    ]
    return float(np.log(rmse_by_level(outcomes, ours) / rmse_by_level(outcomes, theirs)).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--sets", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument(
        "--default", action="store_true", help="compare with 0.1's default, not with its ETS"
    )
    args = parser.parse_args()
    columns, rows = DEFAULT if args.default else BANK, []

    def show(name: str, logs: Sequence[float]) -> None:
        print(f"| {name} | {' | '.join(f'{100 * np.expm1(x):+.1f}' for x in logs)} |", flush=True)

    print(f"| data | {' | '.join(columns)} |")
    for name in args.sets:
        dataset = Dataset.named(f"{args.folder / name}.csv.gz:{TRIALS[name].formula}")
        rows.append([log_ratio(dataset, TRIALS[name], *column) for column in columns.values()])
        show(name, rows[-1])
    show("together", np.mean(rows, axis=0))


if __name__ == "__main__":
    main()
