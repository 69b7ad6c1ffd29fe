"""CPU time a series: all of `rome.forecast` with the bank, beside AutoETS's fit alone."""

import argparse
import json
import sys
import time
import warnings

import numpy as np
from statsforecast.models import AutoETS
from threadpoolctl import threadpool_limits

from benchmarks.datasets import Dataset
from benchmarks.measure import measure

CALL = """
import json, sys, time, rome
rome.forecast(**json.loads(sys.argv[1])).forecasts
print(time.process_time())
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named)
    parser.add_argument("--backtest", type=int, default=0)
    parser.add_argument("--sample", type=int, default=200, help="series for AutoETS")
    args = parser.parse_args()
    keywords = args.data.keywords | {"models": ["bank"], "backtest": args.backtest}
    run = measure([sys.executable, "-c", CALL, json.dumps(keywords)])
    snapshot = args.data.snapshot()
    sample = np.random.default_rng(0).choice(snapshot.history, args.sample, replace=False)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        started = time.process_time()
        for values in sample:
            AutoETS(snapshot.frequency.season).fit(values[~np.isnan(values)])
        theirs = (time.process_time() - started) / args.sample
    ours = float(run.stdout) / len(snapshot.history)
    print(f"rome.forecast: {run}; {float(run.stdout):.1f} CPU s, {1000 * ours:.2f} ms a series")
    print(f"AutoETS: {1000 * theirs:.1f} ms a series, {theirs / ours:.0f} times as long")


if __name__ == "__main__":
    main()
