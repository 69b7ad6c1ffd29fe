"""With the bank: what `temporal` does to the RMSE of months, quarters and years, in %, as the
geometric mean over the levels; and how often the outlook's 80% intervals hold a year's total.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy import TRIALS, rmse_by_level
from benchmarks.datasets import Dataset
from benchmarks.fits import fitted_origins
from benchmarks.measure import measure
from rome.calendars.reporting_periods import block_lengths, block_sums
from rome.evaluation.metrics import mase_scales_of, outcome_of
from rome.reconciliation.forecaster import Forecaster
from rome.reconciliation.outlook import Outlook
from rome.settings.methods import DEFAULT_METHOD, TEMPORAL


def temporal_changes(folder: Path) -> None:
    for name, trial in TRIALS.items():
        dataset = Dataset.named(f"{folder / name}.csv.gz:{trial.formula}")
        horizon = 12 if name == "carparts" else trial.horizon
        back = [k for k in trial.back if k >= horizon]
        problem, origins = fitted_origins(
            dataset, back, models=["bank"], temporal=True, horizon=horizon
        )
        outcomes = [
            outcome_of(problem.snapshot, mase_scales_of(fitted.snapshot), horizon)
            for fitted in origins
        ]
        frequency = problem.snapshot.frequency
        plain, ours = (
            [
                Forecaster(fitted, "bank", problem.settings)
                .reconcile(method)
                .forecasts[fitted.snapshot.nodes.row]
                for fitted in origins
            ]
            for method in (DEFAULT_METHOD, DEFAULT_METHOD + TEMPORAL)
        )
        cells = []
        for noun, length in ({frequency.noun: 1} | block_lengths(frequency)).items():
            summed = [
                replace(outcome, actual=block_sums(outcome.actual, length)) for outcome in outcomes
            ]
            before, after = (
                rmse_by_level(summed, [block_sums(f, length) for f in forecasts])
                for forecasts in (plain, ours)
            )
            overall, bottom = np.expm1(np.log(after / before).mean()), after[-1] / before[-1] - 1
            cells.append(f"{noun} {overall:+.1%} (bottom {bottom:+.1%})")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def coverage(folder: Path) -> None:
    """Tourism's last ten years, each from the December before and from its June."""
    dataset = Dataset.named(f"{folder}/tourism_monthly.csv.gz")
    for ahead in (12, 6):
        problem, origins = fitted_origins(dataset, range(ahead, 121, 12), models=["bank"])
        inside = []
        for fitted in origins:
            forecaster = Forecaster(fitted, "bank", problem.settings)
            result = forecaster.reconcile(DEFAULT_METHOD)
            outlook = Outlook(fitted.snapshot, result.forecasts, problem.settings)
            list(outlook.accumulate(forecaster.paths(DEFAULT_METHOD, result)))
            year = next(total for total in outlook.period_totals if total.span == "year")
            outcome = outcome_of(problem.snapshot, mase_scales_of(fitted.snapshot), ahead)
            total, (lower, upper) = year.actual + outcome.actual.sum(axis=1), year.intervals[80]
            inside.append((lower <= total) & (total <= upper))
        shares = [
            f"{n} {np.array(inside)[:, rows].mean():.1%}" for n, rows in outcome.levels.items()
        ]
        print(f"{ahead} months to go: {', '.join(shares)}", flush=True)


def speed(folder: Path) -> None:
    dataset = Dataset.named(f"{folder}/brazil_admissions.csv.gz")
    call = "import rome; rome.forecast(**{}, models='bank', backtest=0, temporal={})"
    keywords = dataset.keywords | {"data": str(dataset.path)}
    plain, ours = (
        measure([sys.executable, "-c", call.format(keywords, on)]) for on in (False, True)
    )
    print(f"plain: {plain}\ntemporal: {ours}: {ours.seconds / plain.seconds:.1f} times as long")


def main() -> None:
    parts = {"temporal": temporal_changes, "coverage": coverage, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    for name in args.parts:
        parts[name](args.folder)


if __name__ == "__main__":
    main()
