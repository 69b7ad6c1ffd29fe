"""Each choice of models against the bank alone: reconciled RMSE in %, over the levels.

Large hierarchies are cut down as `TRIALS` says, since ETS, ARIMA and Chronos-2 would take hours.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import percent, rmse_by_level
from benchmarks.datasets import Dataset
from benchmarks.fits import StoredFits, fit_each_model
from rome.common.arrays import Floats
from rome.evaluation.metrics import Outcome, mase_scales_of, outcome_of
from rome.inputs.assembly import build_problem
from rome.models.combination import combine
from rome.problem import Problem
from rome.reading.series.history import read_observations
from rome.reconciliation.forecaster import Forecaster
from rome.reconciliation.intervals.paths import path_quantiles
from rome.settings import DEFAULT_MODELS
from rome.settings.schema import validate_settings

CHOICES = {
    "bank": ("bank",),
    "default": DEFAULT_MODELS,
    "three": ("bank", "lightgbm", "chronos"),
    "two": ("bank", "lightgbm"),
    "lightgbm": ("lightgbm",),
    "chronos": ("chronos",),
}
ORIGINS = 4  # a horizon apart, on the calendar of those that the weights are learnt from
RETAIL = ("pasta", "orange_juice", "frat", "vn2", "m5_items", "m5_store_dept")


@dataclass(frozen=True)
class Trial:
    horizon: int
    formula: str = ""  # of a higher level, in place of the whole hierarchy
    sample: tuple[str, int] | None = None  # a key, and how many of its labels to draw
    settings: dict = field(default_factory=dict)


TRIALS = {
    "tourism_small": Trial(4),
    "brazil_admissions": Trial(12, "region/state * disease"),
    "iowa_liquor": Trial(6, "type/category"),
    "carparts": Trial(6, sample=("part", 100)),
    "tourism_monthly": Trial(12, "state/zone * purpose"),
    "aus_retail": Trial(12, "state * industry_group"),
    "labour": Trial(12, "state/gender/status", settings={"origin": "2019-12"}),
    "sfo_passengers": Trial(12, "market/region/airline", settings={"origin": "2019-12"}),
    "wiki2": Trial(7, sample=("article", 45)),
    "traffic": Trial(7, sample=("lane", 60)),
    "chicago_l": Trial(28, sample=("station", 20), settings={"holidays": "US"}),
    "pasta": Trial(28, sample=("item", 30), settings={"drivers": ["promo"]}),
    "orange_juice": Trial(8, sample=("store", 6), settings={"drivers": ["price", "deal", "feat"]}),
    "frat": Trial(
        8, "store * category/upc", ("store", 2), {"drivers": ["price", "feature", "display"]}
    ),
    "vn2": Trial(8, "department/product", ("product", 80), {"available": "in_stock"}),
    "m5_items": Trial(
        28,
        "category/dept/item/store",
        ("item", 4),
        {"drivers": ["price", "snap"], "holidays": "US"},
    ),
    "m5_store_dept": Trial(
        28, "state * category/dept", settings={"drivers": ["snap"], "holidays": "US"}
    ),
}


def problem_of(
    folder: Path, name: str, trial: Trial, models: Sequence[str], jobs: int | None
) -> Problem:
    dataset = Dataset.named(f"{folder / name}.csv.gz:{trial.formula}")
    frame = pd.read_csv(dataset.path)
    if trial.sample:
        key, count = trial.sample
        drawn = np.random.default_rng(0).choice(frame[key].unique(), count, replace=False)
        frame = frame[frame[key].isin(drawn)]
    changes = {"models": models, "horizon": trial.horizon, "jobs": jobs, **trial.settings}
    settings = validate_settings(dataset.keywords | changes)
    return build_problem(*read_observations(frame, settings), settings, kind="backtest")


def forecasters(
    problem: Problem, name: str, origins: Sequence[int], choices: Sequence[str]
) -> dict[str, list[Forecaster]]:
    """By choice, what would be published from each origin. Each model is fitted once for all."""
    settings, found = problem.settings, {}
    snapshots = [problem.snapshot.earlier(origin, settings.gaps) for origin in origins]
    record, every = fit_each_model(problem, snapshots, StoredFits(name))
    for choice in choices:
        places = [settings.models.index(model) for model in CHOICES[choice]]
        models = [problem.models[k] for k in places]
        theirs = [replace(past, forecasts=past.forecasts[places]) for past in record]
        chosen = [replace(one, base={m: one.base[m] for m in CHOICES[choice]}) for one in every]
        combined = [combine(one, theirs, models, settings) for one in chosen]
        found[choice] = [Forecaster(one, [*one.base][-1], settings) for one in combined]
    return found


def models_of(choices: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(model for choice in choices for model in CHOICES[choice]))


def outcome_after(problem: Problem, forecaster: Forecaster) -> Outcome:
    scales = mase_scales_of(forecaster.snapshot)
    return outcome_of(problem.snapshot, scales, problem.settings.horizon)


def scores(problem: Problem, origins: Sequence[Forecaster]) -> Floats:
    """The means over the levels of the RMSE's logarithm, and of the 80% interval's coverage."""
    method, forecasts, coverages = problem.settings.method, [], []
    outcomes = [outcome_after(problem, forecaster) for forecaster in origins]
    for forecaster, outcome in zip(origins, outcomes, strict=True):
        result, rows = forecaster.reconcile(method), forecaster.snapshot.nodes.row
        spread = path_quantiles(forecaster.paths(method, result), result.forecasts, [80])
        lower, upper = (bound[rows] for bound in spread.intervals[80])
        inside = (lower <= outcome.actual) & (outcome.actual <= upper)
        scored = [inside[level][outcome.scored[level]] for level in outcome.levels.values()]
        coverages += [cells.mean() for cells in scored if cells.size]
        forecasts.append(result.forecasts[rows])
    return np.array([np.log(rmse_by_level(outcomes, forecasts)).mean(), np.mean(coverages)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--sets", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument("--choices", nargs="+", choices=CHOICES, default=list(CHOICES))
    parser.add_argument("--jobs", type=int, help="threads; by default, one a core")
    args = parser.parse_args()
    choices, found = list(dict.fromkeys(["bank", *args.choices])), {}
    print(f"| data | nodes | {' | '.join(choices[1:])} | 80% coverage, from the bank's on |")

    def show(label: str, nodes: object, rows: Sequence[Floats]) -> None:
        errors, coverages = np.mean(rows, axis=0).T
        cells = [label, str(nodes), *map(percent, errors[1:] - errors[0])]
        print(f"| {' | '.join(cells)} | {' '.join(f'{x:.0%}' for x in coverages)} |", flush=True)

    for name in args.sets:
        problem = problem_of(args.folder, name, TRIALS[name], models_of(choices), args.jobs)
        horizon = problem.settings.horizon
        origins = [
            horizon * (problem.snapshot.origin // horizon - k) for k in range(ORIGINS, 0, -1)
        ]
        by_choice = forecasters(problem, name, origins, choices)
        found[name] = np.array([scores(problem, by_choice[choice]) for choice in choices])
        show(name, len(problem.snapshot.hierarchy), [found[name]])
    show("together", "", [*found.values()])
    if retail := [found[name] for name in RETAIL if name in found]:
        show("retail", "", retail)


if __name__ == "__main__":
    main()
