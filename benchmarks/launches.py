"""Young series on real data: a tenth of the bottom series with all but their last periods hidden.

Each figure is pooled over the origins, and RMSEs are against the run that has everything, whose own
share of the sales is in brackets.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy import TRIALS
from benchmarks.datasets import Dataset
from benchmarks.fits import fit_origins
from rome.common.arrays import Floats, Ints
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.inputs.assembly import build_problem
from rome.models.workers import MemoryCache
from rome.problem import Problem
from rome.reading.series.history import read_observations
from rome.reconciliation.forecaster import Forecaster
from rome.reconciliation.intervals.paths import path_quantiles
from rome.settings.schema import validate_settings

SETS = {
    "aus_retail": "",
    "tourism_monthly": "state/zone * purpose",
    "brazil_admissions": "region/state * disease",
    "labour": "",
}
AGES = (1, 2, 3, 6)


def forecast(problem: Problem, then: Snapshot) -> tuple[Floats, Floats, Floats]:
    """Return the reconciled forecasts, and the ends of their 80% intervals."""
    (fitted,), choice = fit_origins(problem, [then], MemoryCache()), problem.default_choice
    forecaster = Forecaster(fitted, choice.base_model, problem.settings)
    result = forecaster.reconcile(choice.method)
    spread = path_quantiles(forecaster.paths(choice.method, result), result.forecasts, [80])
    return result.forecasts, *spread.intervals[80]


def with_hidden_starts(then: Snapshot, series: Ints, age: int) -> Snapshot:
    observations = then.observations
    values, present = observations.values.copy(), observations.present.copy()
    values[series, :-age], present[series, :-age] = np.nan, False
    return Snapshot.at(replace(observations, values=values, present=present), then.origin, "zero")


def measure(dataset: Dataset, models: list[str], seed: int) -> dict[int, Counter]:
    """Return, for each age, the sums from which the figures are made."""
    settings = validate_settings(dataset.keywords | {"models": models})
    problem = build_problem(*read_observations(dataset.path, settings), settings, kind="backtest")
    now, sums, rng = problem.snapshot, {age: Counter() for age in AGES}, np.random.default_rng(seed)
    for k, back in enumerate(TRIALS[dataset.name].back):
        # Each origin is in another month, so that launches fall all over the season.
        then = now.earlier(now.origin - back - 5 * k % 12, "zero")
        rows = [now.hierarchy.row_of_id[name] for name in then.hierarchy.ids]
        actual = now.actuals_at()[rows, len(then.past) :][:, : settings.horizon]
        whole, total = forecast(problem, then)[0], then.nodes.row[0]
        selling = np.flatnonzero(~then.has(Status.AFTER_DATA, -1) & (then.values[:, -1] > 0))
        for age, tally in sums.items():
            series = rng.choice(selling, round(len(selling) / 10), replace=False)
            young = len(rows) - len(then.values) + series
            found, lower, upper = forecast(problem, with_hidden_starts(then, series, age))
            tally.update(
                published=found[young].sum(),
                published_whole=whole[young].sum(),
                sold=actual[young].sum(),
                young=np.sum((found - actual)[young] ** 2),
                young_whole=np.sum((whole - actual)[young] ** 2),
                total=np.sum((found - actual)[total] ** 2),
                total_whole=np.sum((whole - actual)[total] ** 2),
                inside=np.sum(((lower <= actual) & (actual <= upper))[young]),
                cells=actual[young].size,
            )
    return sums


def figures(sums: Counter) -> str:
    young, total = (np.sqrt(sums[name] / sums[f"{name}_whole"]) for name in ("young", "total"))
    share, inside = sums["published"] / sums["sold"], sums["inside"] / sums["cells"]
    whole = sums["published_whole"] / sums["sold"]
    return f"{share:.0%} ({whole:.0%}) | {young:.2f} | {total:.2f} | {inside:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--models", nargs="+", default=["bank"])
    parser.add_argument("--seed", type=int, default=0, help="of which series are hidden")
    args = parser.parse_args()
    print("| data | periods shown | published over sold | RMSE | the total's | inside 80% |")
    for name in args.sets:
        sums = measure(
            Dataset.named(f"{args.folder / name}.csv.gz:{SETS[name]}"), args.models, args.seed
        )
        for age, tally in {**sums, "all": sum(sums.values(), Counter())}.items():
            print(f"| {name} | {age} | {figures(tally)} |", flush=True)


if __name__ == "__main__":
    main()
