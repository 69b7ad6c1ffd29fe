"""With the bank: RMSE with holidays or drivers against the same run without, in %, by level."""

import argparse
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import rmse_by_level
from benchmarks.datasets import Dataset
from benchmarks.fits import fit_origins
from rome.common.arrays import Floats
from rome.evaluation.metrics import mase_scales_of, outcome_of
from rome.inputs.assembly import build_problem
from rome.models.workers import MemoryCache
from rome.reading.series.history import read_observations
from rome.reconciliation.forecaster import Forecaster
from rome.settings.schema import validate_settings

NOISE = [f"noise_{k}" for k in range(5)]


@dataclass(frozen=True)
class Trial:
    horizon: int
    origins: int  # the latest is a horizon before the end
    apart: int
    settings: dict


TRIALS = {
    "chicago_l": Trial(28, 13, 28, {"holidays": "US"}),
    "m5_store_dept": Trial(28, 13, 28, {"holidays": "US", "drivers": ["snap"]}),
    "m5_items": Trial(28, 8, 42, {"holidays": "US", "drivers": ["price"]}),
    "pasta": Trial(28, 13, 56, {"drivers": ["promo"]}),
    "orange_juice": Trial(8, 6, 8, {"drivers": ["price", "deal", "feat"]}),
    "frat": Trial(8, 6, 8, {"drivers": ["price", "feature", "display"]}),
    "tourism_monthly": Trial(12, 6, 12, {"drivers": NOISE}),
    "aus_retail": Trial(12, 6, 12, {"holidays": "AU"}),
}


def measured(dataset: Dataset, trial: Trial, changes: dict) -> tuple[pd.Series, float]:
    """The RMSE of each level, and the seconds from the series to the reconciled forecasts."""
    common = {"models": ["bank"], "horizon": trial.horizon}
    settings = validate_settings(dataset.keywords | common | changes)
    frame = pd.read_csv(dataset.path)
    frame[NOISE] = np.random.default_rng(0).normal(size=(len(frame), len(NOISE)))
    problem = build_problem(*read_observations(frame, settings), settings, kind="backtest")
    now, started = problem.snapshot, time.perf_counter()
    back = trial.horizon + trial.apart * np.arange(trial.origins)
    past = [now.earlier(now.origin - k, settings.gaps) for k in back.tolist()]
    forecasts: list[Floats] = [
        Forecaster(fitted, problem.default_choice.base_model, settings)
        .reconcile(settings.method)
        .forecasts[fitted.snapshot.nodes.row]
        for fitted in fit_origins(problem, past, MemoryCache())
    ]
    rmse = rmse_by_level(
        [outcome_of(now, mase_scales_of(then), trial.horizon) for then in past], forecasts
    )
    return pd.Series(rmse, now.nodes.formula.level_names), time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--sets", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument("--origins", type=int, help="in place of each set's own number")
    args = parser.parse_args()
    for name in args.sets:
        dataset, trial = Dataset.named(f"{args.folder / name}.csv.gz"), TRIALS[name]
        trial = replace(trial, origins=args.origins or trial.origins)
        (plain, before), (rmse, after) = (measured(dataset, trial, s) for s in ({}, trial.settings))
        changes = np.log(rmse / plain)
        levels = ", ".join(f"{level} {100 * np.expm1(x):+.1f}" for level, x in changes.items())
        print(f"{name}: {100 * np.expm1(changes.mean()):+.1f} ({levels})")
        print(f"  {after:.0f} s against {before:.0f} s; RMSE {rmse.round(1).tolist()}", flush=True)


if __name__ == "__main__":
    main()
