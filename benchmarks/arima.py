"""rome's ARIMA against statsforecast's default AutoARIMA: the base forecasts' errors, in %.

On a sample of M3's monthly series, and on the upper levels of two hierarchies from three origins.
rome's figure is that of a whole run, with its cleaning.
"""

import argparse
import warnings
from collections.abc import Iterator
from hashlib import blake2b
from pathlib import Path

import numpy as np
import pandas as pd
from statsforecast.models import AutoARIMA

from benchmarks.accuracy import percent
from benchmarks.datasets import Dataset
from benchmarks.fits import StoredFits
from benchmarks.m3 import base_forecasts, series_of
from rome.common.arrays import Floats

Sample = tuple[list[Floats], Floats]  # histories, and what followed them

# The keys whose totals are forecast, and the months to leave out at the end: those of 2020.
UPPER = {
    "aus_retail": (["state", "industry_group"], 0),
    "labour": (["state", "gender", "status"], 11),
}


def upper_levels(folder: Path, name: str) -> Iterator[Sample]:
    """The total and the totals by each key, from each of three origins a year apart."""
    dataset, (keys, left_out) = Dataset.named(f"{folder / name}.csv.gz"), UPPER[name]
    frame = pd.read_csv(dataset.path).assign(total="total")
    sums = [frame.pivot_table(dataset.value, "month", key, "sum") for key in ["total", *keys]]
    series = [table[label].dropna().to_numpy() for table in sums for label in table]
    for back in left_out + 12 * np.arange(1, 4):
        yield [y[:-back] for y in series], np.array([y[-back:][:12] for y in series])


def auto_arima(values: Floats, horizon: int, kept: StoredFits) -> Floats:
    key = blake2b(values.tobytes()).digest()
    if not kept.get([key]):
        warnings.simplefilter("ignore")
        kept.put([(key, AutoARIMA(season_length=12).forecast(values, horizon)["mean"].tobytes())])
    return np.frombuffer(kept.get([key])[key])


def scaled_errors(histories: list[Floats], actual: Floats, kept: StoredFits) -> Floats:
    """Ours and theirs x series x steps, each over its series' seasonal naive error."""
    horizon = actual.shape[1]
    ours = base_forecasts("arima", histories, "M", horizon)
    theirs = [auto_arima(values, horizon, kept) for values in histories]
    scale = np.array([[np.abs(y[12:] - y[:-12]).mean()] for y in histories])
    return (np.array([ours, theirs]) - actual) / scale


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the data sets, each as NAME.csv.gz")
    parser.add_argument("--m3", type=int, default=200, help="how many of its 1,428 series to draw")
    args, (histories, actual) = parser.parse_args(), series_of("monthly")
    drawn = np.random.default_rng(0).permutation(len(actual))[: args.m3]
    samples = {"M3": [([histories[k] for k in drawn], actual[drawn])]}
    samples |= {name: list(upper_levels(args.folder, name)) for name in UPPER}
    print("| data | forecasts | MASE | AutoARIMA's | change | change in scaled RMSE |")
    for name, origins in samples.items():
        errors = np.hstack([scaled_errors(*sample, StoredFits("auto_arima")) for sample in origins])
        mase, rmse = (
            np.abs(errors).mean(axis=(1, 2)),
            np.sqrt((errors**2).mean(axis=2)).mean(axis=1),
        )
        changes = " | ".join(percent(np.log(ours / theirs)) for ours, theirs in (mase, rmse))
        print(f"| {name} | {errors.shape[1]} | {mase[0]:.3f} | {mase[1]:.3f} | {changes} |")


if __name__ == "__main__":
    main()
