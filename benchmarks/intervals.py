"""Coverage and scaled CRPS, beside hierarchicalforecast's intervals on the same ETS models."""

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
from rome.core.fitting import Fitted
from rome.core.forecaster import Forecaster
from rome.evaluation.metrics import CRPS_QUANTILES, Tally
from rome.intervals.spread import spread_of

LEVELS = [10, 20, 30, 40, 50, 60, 70, 80, 90, 95]


def standard_errors(history: Floats, name: str, residuals: Floats) -> Floats:
    """What statsforecast itself says of the model of this name, at each step."""
    form = re.fullmatch(r"ETS\((.),(.)(d?),(.)\)", name)
    if not form:
        return np.full(12, np.sqrt(np.nanmean(residuals**2)) + 1e-9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = AutoETS(12, model=form[1] + form[2] + form[4], damped=bool(form[3]))
        result = model.forecast(history[~np.isnan(residuals)], 12, level=[80])
    return (result["hi-80"] - result["mean"]) / norm.ppf(0.9)


def peer(fitted: Fitted, method: str, deviations: Floats) -> Floats:
    """Quantiles x n x H: 2.5%, CRPS_QUANTILES, 97.5%."""
    base, history = fitted.base["ets"], np.nan_to_num(fitted.snapshot.history)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named, nargs="+")
    parser.add_argument("--origins", type=int, default=12)
    args = parser.parse_args()
    for dataset in args.data:
        problem, origins = fitted_origins(dataset, args.origins)
        tallies: dict[str, Tally] = defaultdict(Tally)
        with ProcessPoolExecutor() as pool:
            errors = [
                list(
                    pool.map(
                        standard_errors,
                        f.snapshot.history,
                        f.base["ets"].names,
                        f.base["ets"].residuals,
                        chunksize=20,
                    )
                )
                for f in origins
            ]
        for fitted, deviations in zip(origins, errors, strict=True):
            forecaster, rows = (
                Forecaster(fitted, "ets", problem.settings),
                fitted.snapshot.nodes.row,
            )
            result = forecaster.reconcile("guard-shrink")
            wanted = [0.025, *CRPS_QUANTILES, 0.975]
            found = {
                "rome": spread_of(
                    forecaster.paths("guard-shrink", result), result.forecasts, [], wanted
                ).quantiles
            }
            found |= {
                name: peer(fitted, name, np.array(deviations))
                for name in ("normality", "bootstrap")
            }
            outcome = problem.snapshot.outcome(fitted.snapshot, 12)
            for name, quantiles in found.items():
                q = quantiles[:, rows]
                tallies[name].add_points(outcome, q[len(q) // 2])
                tallies[name].add_interval(outcome, 80, q[2], q[-3])
                tallies[name].add_interval(outcome, 95, q[0], q[-1])
                tallies[name].add_quantiles(outcome, q[1:-1])
        print(f"\n{dataset.path.name}\n\n| intervals | 80% (levels) | 95% (levels) | scaled CRPS |")
        for name, tally in tallies.items():
            scores = [tally.metrics(level, 12) for level in tally.sums]
            weights = [sums["count"].sum() for sums in tally.sums.values()]
            cells = []
            for level in (80, 95):
                shares = 100 * np.array([score[f"coverage_{level}"] for score in scores])
                cells.append(
                    f"{np.average(shares, weights=weights):.1f} ({shares.min():.1f} to "
                    f"{shares.max():.1f})"
                )
            crps = np.mean([score["scaled_crps"] for score in scores])
            print(f"| {name} | {' | '.join(cells)} | {crps:.5f} |", flush=True)


if __name__ == "__main__":
    main()
