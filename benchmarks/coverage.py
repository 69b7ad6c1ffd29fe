"""How often the bank's intervals hold, on every data set: at the total, below it and at the bottom.

RMSE and CRPS are geometric means over the levels. This uses only `rome.forecast`, so that another
release can be scored in the same way.
"""

import argparse
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import rome
from benchmarks.datasets import Dataset

CRPS_LEVELS = (10, 30, 50, 70, 90)  # whose ends are the quantiles 5%, 15%, ... 95%


class Trial(NamedTuple):
    horizon: int
    origins: int  # the latest is a horizon before the end
    apart: int
    holidays: str | None = None


TRIALS = {
    "tourism_monthly": Trial(12, 6, 12),
    "aus_retail": Trial(12, 10, 12),
    "labour": Trial(12, 6, 12),
    "brazil_admissions": Trial(12, 3, 12),
    "tourism_small": Trial(4, 4, 4),
    "carparts": Trial(6, 4, 6),
    "sfo_passengers": Trial(12, 10, 12),
    "iowa_liquor": Trial(6, 5, 8),
    "frat": Trial(8, 5, 13),
    "vn2": Trial(8, 6, 13),
    "orange_juice": Trial(8, 4, 10),
    "wiki2": Trial(7, 8, 25),
    "traffic": Trial(7, 8, 25),
    "pasta": Trial(28, 6, 91),
    "chicago_l": Trial(28, 4, 91, "US"),
    "m5_store_dept": Trial(28, 4, 91, "US"),
    "m5_items": Trial(28, 6, 91),
}


def scores(rows: pd.DataFrame) -> pd.Series:
    """Sum the scores of some forecasts, which have their actuals beside them."""
    actual, pinball = rows.actual, 0.0
    for level in CRPS_LEVELS:
        for side, quantile in (("lo", (100 - level) / 200), ("hi", (100 + level) / 200)):
            error = actual - rows[f"{side}_{level}"]
            pinball += np.maximum(quantile * error, (quantile - 1) * error).sum()
    inside = {k: actual.between(rows[f"lo_{k}"], rows[f"hi_{k}"]).sum() for k in (80, 95)}
    squares = np.sum((rows.forecast - actual) ** 2)
    crps = pinball / len(CRPS_LEVELS)
    return pd.Series({"cells": len(rows), "squares": squares, "crps": crps, **inside})


def measure(dataset: Dataset, trial: Trial, jobs: int | None) -> pd.DataFrame:
    """Return the mean scores of each level, over all origins."""
    keys, keywords = re.findall(r"\w+", dataset.hierarchy), dataset.keywords
    table = pd.read_csv(keywords.pop("data"), dtype=dict.fromkeys(keys, str))
    table = table.rename(columns={dataset.time: "period", dataset.value: "actual"})
    table = table[["period", *keys, "actual"]].dropna().astype({"period": "datetime64[ns]"})
    keywords |= {"time": "period", "value": "actual", "models": ["bank"], "backtest": 0}
    keywords |= {"horizon": trial.horizon, "holidays": trial.holidays, "intervals": CRPS_LEVELS}
    sums: dict[str, pd.Series] = {}
    for origin in np.unique(table.period)[-1 - trial.horizon :: -trial.apart][: trial.origins]:
        forecasts = rome.forecast(table[table.period <= origin], jobs=jobs, **keywords).forecasts
        later = table[table.period > origin]
        for level, rows in forecasts[forecasts.period.isin(later.period)].groupby(
            "level", sort=False, observed=True
        ):
            on = [*(key for key in keys if key in level.split("/")), "period"]
            both = rows.merge(later.groupby(on).actual.sum().reset_index(), how="left", on=on)
            if keywords["gaps"] == "zero":
                both = both.fillna({"actual": 0})
            sums[level] = sums.get(level, 0) + scores(both.dropna(subset="actual"))
    found = pd.DataFrame(sums).T
    return found.div(found.cells, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--sets", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument("--jobs", type=int, help="threads; by default, one a core")
    args, shares = parser.parse_args(), []
    print("| data | 80%: total | below | bottom | 95%: total | below | bottom | RMSE | CRPS |")
    for name in args.sets:
        found = measure(Dataset.named(f"{args.folder / name}.csv.gz"), TRIALS[name], args.jobs)
        shares.append(100 * found.iloc[[0, 1, -1]][[80, 95]].to_numpy().T.ravel())
        rmse, crps = (np.exp(np.log(x).mean()) for x in (found.squares**0.5, found.crps))
        cells = " | ".join(f"{share:.1f}" for share in shares[-1])
        print(f"| {name} | {cells} | {rmse:.6g} | {crps:.6g} |", flush=True)
    print(f"| mean | {' | '.join(f'{share:.1f}' for share in np.mean(shares, axis=0))} | | |")


if __name__ == "__main__":
    main()
