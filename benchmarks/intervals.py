"""Coverage and scaled CRPS, beside hierarchicalforecast's on ETS."""

import argparse
import re
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from hierarchicalforecast.methods import MinTrace
from scipy.stats import norm
from statsforecast.models import AutoETS

from benchmarks.datasets import Dataset
from benchmarks.fits import fitted_origins
from rome.common.arrays import Floats
from rome.evaluation.metrics import CRPS_QUANTILES, Tally, mase_scales_of, outcome_of
from rome.models.fitting import Fitted
from rome.problem import Problem
from rome.reconciliation.forecaster import Forecaster
from rome.reconciliation.intervals.paths import path_quantiles

LEVELS = [10, 20, 30, 40, 50, 60, 70, 80, 90, 95]


def standard_errors(history: Floats, description: str) -> Floats:
    """statsforecast's own, at each step, for the ETS form that ends the description."""
    values = history[~np.isnan(history)]
    form = re.search(r": ETS\((.),(.)(d?),(.)\)\.$", description)
    if not form:  # a fallback stands in
        return np.full(12, values.std() + 1e-9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = AutoETS(12, model=form[1] + form[2] + form[4], damped=bool(form[3]))
        result = model.forecast(values, 12, level=[80])
    return (result["hi-80"] - result["mean"]) / norm.ppf(0.9)


def peer(fitted: Fitted, method: str, deviations: Floats) -> Floats:
    """Quantiles x n x H: 2.5%, CRPS_QUANTILES, 97.5%."""
    base, history = fitted.base["ets"], np.nan_to_num(fitted.prepared.cleaned)
    # Its shrinkage has no floor, so a series that has ended gets a trace of noise.
    residuals = np.nan_to_num(base.residuals) + np.random.default_rng(0).normal(
        0, 1e-6, history.shape
    )
    result = MinTrace("mint_shrink").fit_predict(
        S=fitted.snapshot.hierarchy.summing_matrix.toarray(),
        y_hat=base.forecasts,
        y_insample=history,
        y_hat_insample=history - residuals,
        sigmah=deviations,
        level=LEVELS,
        intervals_method=method,
        num_samples=400,
        seed=0,
    )
    quantiles = np.moveaxis(result["quantiles"], -1, 0)
    middle = len(LEVELS)
    median = (
        result["mean"] if method == "normality" else quantiles[middle - 1 : middle + 1].mean(axis=0)
    )
    return np.insert(quantiles, middle, median, axis=0)


def ours(problem: Problem, fitted: Fitted, model: str) -> Floats:
    forecaster = Forecaster(fitted, model, problem.settings)
    result = forecaster.reconcile("guard-shrink")
    paths = forecaster.paths("guard-shrink", result)
    return path_quantiles(paths, result.forecasts, [], [0.025, *CRPS_QUANTILES, 0.975]).quantiles


def peers(fitted: Fitted, pool: ProcessPoolExecutor) -> dict[str, Floats]:
    base = fitted.base["ets"]
    histories = fitted.prepared.cleaned
    deviations = np.array(
        list(pool.map(standard_errors, histories, base.descriptions, chunksize=20))
    )
    return {f"{name}, ets": peer(fitted, name, deviations) for name in ("normality", "bootstrap")}


def row(name: str, tally: Tally) -> str:
    scores = [tally.metrics(level, 12) for level in tally.sums]
    weights = [sums["count"].sum() for sums in tally.sums.values()]
    cells = [name]
    for metric in ("coverage_80", "coverage_95"):
        shares = 100 * np.array([score.get(metric, np.nan) for score in scores])
        overall = np.average(shares, weights=weights)
        cells.append(f"{overall:.1f} ({shares.min():.1f} to {shares.max():.1f})")
    return f"| {' | '.join(cells)} | {np.mean([score['scaled_crps'] for score in scores]):.5f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named, nargs="+")
    parser.add_argument("--origins", type=int, default=12)
    parser.add_argument("--rivals", action="store_true", help="add ETS and hierarchicalforecast")
    args = parser.parse_args()
    models = ["bank", "ets"] if args.rivals else ["bank"]
    for dataset in args.data:
        problem, origins = fitted_origins(dataset, models=models, backtest=args.origins)
        outcomes = [
            outcome_of(problem.snapshot, mase_scales_of(fitted.snapshot), 12) for fitted in origins
        ]
        tallies: dict[str, Tally] = defaultdict(Tally)
        with ProcessPoolExecutor() as pool:
            for fitted, outcome in zip(origins, outcomes, strict=True):
                found = {f"rome, {model}": ours(problem, fitted, model) for model in models}
                for name, quantiles in (
                    found | (peers(fitted, pool) if args.rivals else {})
                ).items():
                    q = quantiles[:, fitted.snapshot.nodes.row]
                    tallies[name].add_points(outcome, q[len(q) // 2])
                    tallies[name].add_interval(outcome, 80, q[2], q[-3])
                    tallies[name].add_interval(outcome, 95, q[0], q[-1])
                    tallies[name].add_quantiles(outcome, q[1:-1])
        print(f"\n{dataset.path.name}\n\n| intervals | 80% (levels) | 95% (levels) | scaled CRPS |")
        print("\n".join(row(name, tally) for name, tally in tallies.items()), flush=True)


if __name__ == "__main__":
    main()
