"""The time that intervals take in a run with ETS and 6 backtest origins: seven origins' paths."""

import argparse
import time

from benchmarks.datasets import Dataset
from benchmarks.fits import fitted_origins
from rome.core.forecaster import Forecaster
from rome.evaluation.metrics import CRPS_QUANTILES
from rome.intervals.spread import spread_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named)
    parser.add_argument(
        "cold", type=float, help="the seconds of a cold run, from benchmarks.monthly"
    )
    args = parser.parse_args()
    problem, origins = fitted_origins(args.data, models=["ets"], backtest=7)
    seconds = 0.0
    for fitted in origins:
        result = Forecaster(fitted, "ets", problem.settings).reconcile("guard-shrink")
        started = time.perf_counter()
        paths = Forecaster(fitted, "ets", problem.settings).paths("guard-shrink", result)
        spread_of(paths, result.forecasts, [80, 95], CRPS_QUANTILES)
        seconds += time.perf_counter() - started
    print(
        f"Intervals take {seconds:.1f} s, and add {seconds / (args.cold - seconds):.1%} to a cold "
        "run."
    )


if __name__ == "__main__":
    main()
