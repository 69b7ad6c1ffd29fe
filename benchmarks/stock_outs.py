"""Series that were lately out of stock, forecast with and without `available`, on `vn2`.

Only the weeks in which a series was then in stock are scored.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.datasets import Dataset
from benchmarks.fits import fit_origins
from rome.inputs.assembly import build_problem
from rome.models.workers import MemoryCache
from rome.reading.series.history import read_observations
from rome.reconciliation.forecaster import Forecaster
from rome.settings.schema import validate_settings

HORIZON, LATELY = 8, 8  # weeks
BACK = range(8, 90, 8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    dataset = Dataset.named(str(parser.parse_args().folder / "vn2.csv.gz"))
    keywords, in_stock = dataset.keywords | {"models": ["bank"], "horizon": HORIZON}, None
    for available in ("in_stock", None):
        settings = validate_settings(keywords | {"available": available})
        read = read_observations(dataset.path, settings)
        problem = build_problem(*read, settings, kind="backtest")
        now, published, sold, squares = problem.snapshot, 0.0, 0.0, 0.0
        if in_stock is None:
            in_stock = now.observations.driver("in_stock", 0) > 0
        for back in BACK:
            then = now.earlier(now.origin - back, "zero")
            (fitted,), past = fit_origins(problem, [then], MemoryCache()), len(then.past)
            result = Forecaster(fitted, "bank", settings).reconcile(settings.method)
            rows = [now.observations.row_of[k] for k in then.observations.row_of]
            found, steps = result.forecasts[-len(rows) :], slice(past, past + HORIZON)
            actual, scored = now.values[rows, steps], in_stock[rows, steps]
            had_sold = np.logical_or.accumulate(then.values > 0, axis=1)
            was_out = (had_sold & ~in_stock[rows, :past])[:, -LATELY:].any(axis=1)
            published += found[scored & was_out[:, None]].sum()
            sold += actual[scored & was_out[:, None]].sum()
            squares += np.sum((found - actual)[scored] ** 2)
        print(f"available={available}: {published / sold:.1%} of {sold:,.0f}; SSE {squares:,.0f}")


if __name__ == "__main__":
    main()
