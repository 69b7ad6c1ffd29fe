"""The bank's accuracy on every public set, against a stored baseline. It exits with 1 on a loss.

Each set is forecast whole, by the default method, from the last origins that are a horizon apart.
RMSE and scaled CRPS are geometric means over the levels, and coverage is the plain mean.
"""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.datasets import Dataset
from rome.evaluation.backtest import score_origin
from rome.evaluation.metrics import Tally
from rome.inputs.assembly import build_problem
from rome.models.workers import Resources
from rome.pipeline import run_origin
from rome.reading.series.history import read_observations
from rome.settings.schema import validate_settings

BASELINE = Path(__file__).with_suffix(".csv")
ORIGINS = 4
SETS = {
    "tourism_small": {"horizon": 4},
    "tourism_monthly": {"horizon": 12},
    "aus_retail": {"horizon": 12},
    "labour": {"horizon": 12, "origin": "2019-12"},  # before the pandemic
    "brazil_admissions": {"horizon": 12},
    "hospital": {"horizon": 12},
    "carparts": {"horizon": 6},
    "sfo_passengers": {"horizon": 12},
    "iowa_liquor": {"horizon": 6},
    "orange_juice": {"horizon": 8, "drivers": ["price", "deal", "feat"]},
    "frat": {"horizon": 8, "drivers": ["price", "feature", "display"]},
    "vn2": {"horizon": 8, "available": "in_stock"},
    "traffic": {"horizon": 7},
    "wiki2": {"horizon": 7},
    "bakery": {"horizon": 28, "holidays": "FR"},
    "rossmann": {"horizon": 28, "drivers": ["promo"], "available": "open", "holidays": "DE"},
    "pasta": {"horizon": 28, "drivers": ["promo"]},
    "chicago_l": {"horizon": 28, "holidays": "US"},
    "m5_store_dept": {"horizon": 28, "drivers": ["snap"], "holidays": "US"},
    "m5_items": {"horizon": 28, "drivers": ["price", "snap"], "holidays": "US"},
}
ERRORS, COVERAGES = ["rmse", "scaled_crps"], {"coverage_80": 0.8, "coverage_95": 0.95}
TOGETHER = "together"
# A loss is an error that grows by more than so many %, or a coverage that moves more than so many
# points away from its nominal share. Four origins of one set are partly luck, so it gets more room.
ALLOWED_IN_A_SET, ALLOWED_TOGETHER = 2.0, 0.5


def measure(folder: Path, name: str) -> pd.Series:
    """Return one set's errors and coverages."""
    dataset = Dataset.named(f"{folder / name}.csv.gz")
    settings = validate_settings(
        dataset.keywords | {"models": ["bank"], "compare": []} | SETS[name]
    )
    problem = build_problem(*read_observations(dataset.path, settings), settings, kind="backtest")
    choice, tally = problem.default_choice, Tally()
    for back in range(ORIGINS, 0, -1):
        origin = problem.snapshot.origin - back * settings.horizon
        scores = run_origin(problem, origin, Resources(), partial(score_origin, choice=choice), [])
        tally.add(scores.tallies[choice.base_model, choice.method])
    levels = pd.DataFrame([tally.metrics(level, settings.horizon) for level in tally.sums])
    return pd.concat([np.exp(np.log(levels[ERRORS]).mean()), levels[[*COVERAGES]].mean()])


def changes(found: pd.DataFrame, baseline: pd.DataFrame) -> pd.DataFrame:
    """Return by how much each set, and all together, is worse than the baseline: in % or points."""
    baseline, nominal = baseline.reindex(found.index), pd.Series(COVERAGES)
    log_ratios = np.log(found[ERRORS] / baseline[ERRORS])
    further = (found[[*COVERAGES]] - nominal).abs() - (baseline[[*COVERAGES]] - nominal).abs()
    worse = pd.concat([log_ratios, further], axis=1)
    worse.loc[TOGETHER] = worse.mean(skipna=False)
    worse[ERRORS] = np.expm1(worse[ERRORS])
    return 100 * worse


def losses(worse: pd.DataFrame) -> list[str]:
    """Name each figure that is worse than is allowed, or that cannot be compared."""
    return [
        f"{name}: {metric} {change:+.1f}"
        for name, row in worse.iterrows()
        for metric, change in row.items()
        if not change <= (ALLOWED_TOGETHER if name == TOGETHER else ALLOWED_IN_A_SET)
    ]


def _line(name: str, figures: list[str], worse: pd.Series, end: str = "") -> str:
    cells = [f"{a:>10} {round(b, 1) + 0.0:+5.1f}" for a, b in zip(figures, worse, strict=True)]
    return f"{name:<18}{'  '.join(cells)}{end}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--update", action="store_true", help="store the figures as the baseline")
    args = parser.parse_args()
    if absent := [name for name in args.sets if not (args.folder / f"{name}.csv.gz").exists()]:
        parser.error(
            f"{args.folder} lacks {', '.join(absent)}. docs/benchmarks.md has the sources."
        )
    baseline = pd.read_csv(BASELINE, index_col="data").astype(float)
    found = pd.DataFrame(columns=baseline.columns, dtype=float)
    headings = ("RMSE     %", "CRPS     %", "80%  pts.", "95%  pts.")
    print(f"{'+ is worse':<18}{'  '.join(f'{text:>16}' for text in headings)}  seconds")
    for name in args.sets:
        started = time.perf_counter()
        found.loc[name] = row = measure(args.folder, name)
        figures = [*(f"{x:.5g}" for x in row[ERRORS]), *(f"{x:.1%}" for x in row[[*COVERAGES]])]
        seconds = f"{time.perf_counter() - started:9.0f}"
        print(_line(name, figures, changes(found, baseline).loc[name], seconds), flush=True)
    worse = changes(found, baseline)
    print(_line(TOGETHER, [""] * len(headings), worse.loc[TOGETHER]))
    if args.update:
        stored = found.combine_first(baseline).reindex([*SETS]).dropna()
        stored.to_csv(BASELINE, index_label="data", float_format="%.6g")
    elif lost := losses(worse):
        sys.exit(f"Worse than {BASELINE.name}: {'; '.join(lost)}.")


if __name__ == "__main__":
    main()
