"""RMSE against the clean base forecasts, in % and averaged over levels, with 2% of them broken."""

import argparse

import numpy as np

import rome
from benchmarks.datasets import Dataset
from benchmarks.fits import fitted_origins
from rome.evaluation.metrics import Tally, mase_scales_of, outcome_of
from rome.hierarchy.public import hierarchy_of

FACTORS = (1, 0, 3, 10)
BROKEN_SHARE = 0.02
ROWS = (("ls-shrink", False), ("lad-ols", False), ("guard-shrink", False), ("guard-shrink", True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named, nargs="+", help="FILE or FILE:FORMULA")
    parser.add_argument("--origins", type=int, default=12)
    parser.add_argument("--model", choices=["bank", "ets", "arima"], default="bank")
    parser.add_argument("--until", help="the last period to use")
    parser.add_argument("--whole-series", action="store_true", help="break all steps of a series")
    args = parser.parse_args()
    for dataset in args.data:
        problem, origins = fitted_origins(
            dataset, models=[args.model], backtest=args.origins, origin=args.until
        )
        print(f"\n{dataset.path.name}, {dataset.hierarchy}\n\n| method | clean | x0 | x3 | x10 |")
        for method, with_history in ROWS:
            changes = []
            for factor in FACTORS:
                rng, ours, clean = np.random.default_rng(factor), Tally(), Tally()
                for fitted in origins:
                    then, base = fitted.snapshot, fitted.base[args.model]
                    shape = (len(base.forecasts), 1) if args.whole_series else base.forecasts.shape
                    result = rome.reconcile(
                        base.forecasts * np.where(rng.random(shape) < BROKEN_SHARE, factor, 1),
                        hierarchy_of(then.hierarchy),
                        method,
                        residuals=base.residuals,
                        history=fitted.prepared.cleaned if with_history else None,
                    )
                    outcome = outcome_of(problem.snapshot, mase_scales_of(then), 12)
                    ours.add_points(outcome, result.forecasts[then.nodes.row])
                    clean.add_points(outcome, base.forecasts[then.nodes.row])
                ratios = [
                    ours.metrics(level, 12)["rmse"] / clean.metrics(level, 12)["rmse"]
                    for level in ours.sums
                ]
                changes.append(f"{100 * (np.mean(ratios) - 1):+.1f}")
            name = f"{method}, with history" if with_history else method
            print(f"| {name} | {' | '.join(changes)} |", flush=True)


if __name__ == "__main__":
    main()
