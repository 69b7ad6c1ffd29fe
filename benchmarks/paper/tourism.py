"""The paper's tourism study: non-seasonal base models on a window that grows from 96 months."""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd

import rome
from benchmarks.paper.replicates import HORIZON, replicate, score, table
from rome.common.arrays import Floats, Ints

FIRST_WINDOW = 96
METHODS = [
    *("ls-ols", "ls-wlsv", "ls-wlss", "ls-shrink"),
    *("lad-ols", "lad-wlsv", "huber-ols", "bottom-up", "guard-shrink"),
]
LEVELS = ["total", "state", "state/zone", "state/zone/region"]


def run_once(
    hierarchy: rome.Hierarchy, values: Floats, model: str, groups: list[Ints], window: int
) -> Floats:
    return score(hierarchy, values[:, : window + HORIZON], model, METHODS, groups)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="month, state, zone, region, purpose, nights")
    parser.add_argument("--model", choices=["ets", "arima"], default="ets")
    parser.add_argument("--geographic", action="store_true", help="do not cross with purpose")
    parser.add_argument("--results", type=Path, default=Path("benchmarks/results"))
    args = parser.parse_args()
    keys = ["state", "zone", "region"] + ["purpose"] * (not args.geographic)
    wide = pd.read_csv(args.data).pivot_table("nights", keys, "month", "sum")
    formula = "state/zone/region" + " * purpose" * (not args.geographic)
    hierarchy = rome.Hierarchy.from_keys(wide.index.to_frame(), formula)
    nodes = hierarchy.to_frame()
    # As in the paper, a zone with a single region counts as that region alone.
    nodes = nodes[nodes.level.isin(LEVELS)].drop_duplicates("row", keep="last")
    groups = [nodes.row[nodes.level == level].to_numpy() for level in LEVELS]
    task = partial(run_once, hierarchy, hierarchy.aggregate(wide), args.model, groups)
    windows = range(FIRST_WINDOW, wide.shape[1] - HORIZON + 1)
    rmse = replicate(task, windows, args.results / f"tourism-{args.model}-{len(hierarchy)}")
    print(f"## {formula}, {args.model}: {len(windows)} origins\n")
    print(table(rmse, METHODS, LEVELS, errors=False))


if __name__ == "__main__":
    main()
