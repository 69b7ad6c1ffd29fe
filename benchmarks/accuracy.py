"""Reconciled RMSE against AutoETS with MinT, in %, as the geometric mean over the levels."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.datasets import Dataset
from benchmarks.fits import fitted_origins
from benchmarks.peer import Peer
from rome.common.arrays import Floats
from rome.evaluation.metrics import Outcome, Tally, mase_scales_of, outcome_of
from rome.reconciliation.forecaster import Forecaster


@dataclass(frozen=True)
class Trial:
    horizon: int
    back: range  # the origins, in periods before the last. No two horizons overlap
    formula: str = ""


@dataclass(frozen=True, eq=False)
class Comparison:
    log_ratios: Floats  # by level, of rome's RMSE to the baseline's
    peer_methods: list[str]  # those of MinTrace that reconciled the baseline, over the origins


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
# By column, rome's settings.
BANK: dict[str, dict] = {
    "bank": {"models": ["bank"]},
    "without detection": {"models": ["bank"], "detect": False},
}
DEFAULT = {"default": {}, "bank": BANK["bank"]}


def rmse_by_level(outcomes: Sequence[Outcome], forecasts: Sequence[Floats]) -> Floats:
    tally = Tally()
    for outcome, forecast in zip(outcomes, forecasts, strict=True):
        tally.add_points(outcome, forecast)
    return np.array([tally.metrics(level, forecasts[0].shape[1])["rmse"] for level in tally.sums])


def compare(dataset: Dataset, trial: Trial, changes: dict, jobs: int | None) -> Comparison:
    problem, origins = fitted_origins(
        dataset, trial.back, horizon=trial.horizon, jobs=jobs, **changes
    )
    settings, outcomes, ours, theirs, methods = problem.settings, [], [], [], set()
    for fitted in origins:
        then = fitted.snapshot
        outcomes.append(outcome_of(problem.snapshot, mase_scales_of(then), trial.horizon))
        forecaster = Forecaster(fitted, problem.default_choice.base_model, settings)
        ours.append(forecaster.reconcile(settings.method).forecasts[then.nodes.row])
        forecasts, method = Peer.at(dataset, then, trial.horizon, jobs).mint()
        theirs.append(forecasts[then.nodes.row])
        methods.add(method)
    ratios = rmse_by_level(outcomes, ours) / rmse_by_level(outcomes, theirs)
    return Comparison(np.log(ratios), sorted(methods))


def percent(log_ratio: float) -> str:
    return f"{100 * np.expm1(log_ratio):+.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--sets", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument(
        "--default", action="store_true", help="measure the default models beside the bank"
    )
    parser.add_argument("--jobs", type=int, help="processes; by default, one a core")
    args = parser.parse_args()
    columns, rows = DEFAULT if args.default else BANK, []

    print(f"| data | {' | '.join(columns)} | first column, by level | baseline's method |")
    for name in args.sets:
        dataset = Dataset.named(f"{args.folder / name}.csv.gz:{TRIALS[name].formula}")
        found = [compare(dataset, TRIALS[name], changes, args.jobs) for changes in columns.values()]
        rows.append([comparison.log_ratios.mean() for comparison in found])
        by_level = " ".join(map(percent, found[0].log_ratios))
        cells = [name, *map(percent, rows[-1]), by_level, ", ".join(found[0].peer_methods)]
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"| together | {' | '.join(map(percent, np.mean(rows, axis=0)))} | | |")


if __name__ == "__main__":
    main()
