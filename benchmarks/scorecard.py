"""Scaled CRPS on the five standard hierarchies: the last window, and rolling origins.

That is twice the mean pinball loss at 1%, 2%, ... 99%, summed over all nodes and steps, over the
sum of the absolute actuals.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.datasets import Dataset
from benchmarks.fits import fitted_origins
from benchmarks.peer import Peer
from rome.common.arrays import Floats
from rome.evaluation.metrics import mase_scales_of, outcome_of
from rome.reconciliation.forecaster import Forecaster
from rome.reconciliation.intervals.paths import path_quantiles

QUANTILES = np.arange(1, 100) / 100


@dataclass(frozen=True)
class Standard:
    horizon: int
    origins: int  # a horizon apart, back from the standard window's
    published: tuple[float, float]  # Nixtla's bootstrap MinT, and its best, both on AutoARIMA
    formula: str = ""
    until: str | None = None


SETS = {
    "labour": Standard(12, 6, (0.0073, 0.0069), "state/gender/status", "2019-12"),
    "traffic": Standard(7, 6, (0.0608, 0.0608)),
    "tourism_small": Standard(4, 5, (0.0703, 0.0649)),
    "tourism_monthly": Standard(12, 4, (0.1313, 0.1313)),
    "wiki2": Standard(7, 6, (0.2808, 0.2808)),
}


def scaled_crps(actual: Floats, quantiles: Floats) -> float:
    q, miss = QUANTILES[:, None, None], actual - quantiles
    return 2 * np.maximum(q * miss, (q - 1) * miss).mean(axis=0).sum() / np.abs(actual).sum()


def scores(folder: Path, name: str, models: list[str], jobs: int | None) -> Floats:
    """Origins, the latest first x (ours, theirs) x (scaled CRPS, 80% coverage, scaled RMSE)."""
    standard = SETS[name]
    dataset = Dataset.named(f"{folder / name}.csv.gz:{standard.formula}")
    back = [standard.horizon * k for k in range(1, standard.origins + 1)]
    problem, origins = fitted_origins(
        dataset, back, models=models, horizon=standard.horizon, origin=standard.until, jobs=jobs
    )
    settings, found = problem.settings, []
    for fitted in origins:
        forecaster = Forecaster(fitted, problem.default_choice.base_model, settings)
        result, then = forecaster.reconcile(settings.method), fitted.snapshot
        paths = forecaster.paths(settings.method, result)
        ours = result.forecasts, path_quantiles(paths, result.forecasts, [], QUANTILES).quantiles
        theirs = Peer.at(dataset, then, standard.horizon, jobs).bootstrap_mint(QUANTILES)
        actual = outcome_of(problem.snapshot, mase_scales_of(then), standard.horizon).actual
        rows = then.nodes.row
        found.append(
            [
                [
                    scaled_crps(actual, q[:, rows]),
                    np.mean((q[9, rows] <= actual) & (actual <= q[89, rows])),
                    np.sqrt(np.mean((forecast[rows] - actual) ** 2)) / np.abs(actual).mean(),
                ]
                for forecast, q in (ours, theirs)
            ]
        )
    return np.array(found)


def change(ours: Floats, theirs: Floats) -> str:
    """Of several, their geometric mean."""
    return f"{100 * np.expm1(np.mean(np.log(ours / theirs))):+.1f}%"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--models", nargs="+", default=["bank"], help="rome's base models")
    parser.add_argument("--jobs", type=int, help="processes; by default, one a core")
    args = parser.parse_args()
    found = {name: scores(args.folder, name, args.models, args.jobs) for name in args.sets}

    print("| Last window | rome | hierarchicalforecast | Change | Published | Published best |")
    for name, by_origin in found.items():
        (ours, theirs), (mint, best) = by_origin[0, :, 0], SETS[name].published
        print(f"| {name} | {ours:.4f} | {theirs:.4f} | {change(ours, theirs)} | {mint} | {best} |")
    last = np.array([by_origin[0, :, 0] for by_origin in found.values()])
    print(f"| together | | | {change(*last.T)} |")

    print("\n| Rolling | rome | hierarchicalforecast | Change | Won | RMSE | 80% coverage |")
    means = np.array([by_origin.mean(axis=0) for by_origin in found.values()])
    for (name, by_origin), (ours, theirs) in zip(found.items(), means, strict=True):
        won = f"{np.sum(by_origin[:, 0, 0] < by_origin[:, 1, 0])} of {len(by_origin)}"
        print(
            f"| {name} | {ours[0]:.4f} | {theirs[0]:.4f} | {change(ours[0], theirs[0])} | {won} | "
            f"{change(ours[2], theirs[2])} | {ours[1]:.0%} against {theirs[1]:.0%} |"
        )
    print(f"| together | | | {change(*means[:, :, 0].T)} | | {change(*means[:, :, 2].T)} |")


if __name__ == "__main__":
    main()
