"""Whole runs on a generated retailer of M5's size, and on a tenth of it, against pandas' pivot.

Each has US holidays, a price, a horizon of 28 days, the bank and the default backtest.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.datasets import Dataset
from benchmarks.measure import ROME, Measured, flags_of, measure
from rome.common.arrays import Floats

COLUMNS = {"time": "day", "value": "units", "hierarchy": "state/store * category/dept/item"}
SETTINGS = {"models": "bank", "horizon": 28, "drivers": "price", "holidays": "US"}
STORES, ITEMS, DAYS, HORIZON = 10, 3049, 1941, 28
_DEPARTMENTS = 7
_PIVOT = """
import sys, pandas
pandas.read_parquet(sys.argv[1]).pivot(index=["store", "item"], columns="day", values="units")
"""


def write_daily_sales(path: Path, items: int = ITEMS, stores: int = STORES) -> None:
    """Poisson counts, about half of them zeros, with a week, a year, holidays and a price.

    A third of the items have no rows before their launch. The stores shut on Christmas Day.
    """
    rng = np.random.default_rng(0)
    days = pd.date_range("2011-01-29", periods=DAYS + HORIZON)
    time, department = np.arange(len(days)), np.arange(items) * _DEPARTMENTS // items
    peak = rng.uniform(0, 2 * np.pi, (_DEPARTMENTS, 1))
    of_item = rng.normal(-0.3, 1.1, (items, 1)) + _wandering(rng, items, len(days), 0.01)
    of_item += 0.15 * np.cos(2 * np.pi * time / 365.25 - peak)[department]
    of_item += np.log([1.0, 0.9, 0.88, 0.9, 1.02, 1.25, 1.22])[days.dayofweek]
    of_item -= 0.4 * ((days.month == 11) & (days.dayofweek == 3) & ((days.day - 1) // 7 == 3))
    is_open = (days.month != 12) | (days.day != 25)
    launch = np.where(np.arange(items) % 3 == 2, rng.integers(30, DAYS - 60, items), 0)
    item, day = np.nonzero(time >= launch[:, None])
    list_price = np.exp(rng.normal(1.2, 0.7, (items, 1)))

    def labels(prefix: str, codes: np.ndarray) -> pa.Array:
        return pa.array([f"{prefix}{k:04}" for k in range(codes.max() + 1)]).take(codes)

    def table(store: int) -> pa.Table:
        weeks = (items, len(days) // 7 + 1)
        cut = (rng.choice([0.7, 0.8, 0.9], weeks) ** (rng.random(weeks) < 0.08))[:, time // 7]
        of_store = rng.normal(0, 0.3) + _wandering(rng, 1, len(days), 0.003)
        of_store += rng.normal(0, 0.04, len(days))
        rate = np.exp(of_item + of_store + rng.normal(0, 0.4, (items, 1))) * cut**-1.5 * is_open
        columns = {
            "day": days.to_numpy().astype("datetime64[D]")[day],
            "state": labels("R", np.full(len(day), store * 3 // stores)),
            "store": labels("S", np.full(len(day), store)),
            "category": labels("C", department[item] * 3 // _DEPARTMENTS),
            "dept": labels("D", department[item]),
            "item": labels("I", item),
            "units": pa.array(rng.poisson(rate[item, day]), mask=day >= DAYS),
            "price": (list_price * cut).round(2)[item, day],
        }
        return pa.table(columns)

    opening = table(0)
    with pq.ParquetWriter(path, opening.schema) as writer:
        writer.write_table(opening)
        for store in range(1, stores):
            writer.write_table(table(store))


def _wandering(rng: np.random.Generator, count: int, days: int, step: float) -> Floats:
    return np.cumsum(rng.normal(0, step, (count, days)), axis=1)


def run(folder: Path, items: int) -> tuple[Measured, Measured]:
    """Generate so many items. Returns rome's run, and pandas' reading and pivot."""
    data = Dataset(folder / f"generated_{items}.parquet", **COLUMNS)
    write_daily_sales(data.path, items)
    options = SETTINGS | {"workspace": data.path.with_suffix("")}
    flags = flags_of(options)
    pivot = measure([sys.executable, "-c", _PIVOT, data.path])
    return measure([*ROME, "run", *data.flags, *flags]), pivot


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=ITEMS)
    items = parser.parse_args().items
    with TemporaryDirectory() as name:
        (tenth, of_tenth), (whole, of_whole) = (
            run(Path(name), count) for count in (round(items / 10), items)
        )
    print("| Seconds | The whole | A tenth |")
    for step, seconds in whole.steps.items():
        print(f"| {step} | {seconds:.1f} | {tenth.steps[step]:.1f} |")
    print(f"| In all | {whole.seconds:.1f} | {tenth.seconds:.1f} |")
    print(f"| pandas' read and pivot | {of_whole.seconds:.1f} | {of_tenth.seconds:.1f} |")
    print(f"| GB, all processes | {whole.total:.1f} | {tenth.total:.1f} |")
    print(
        f"The whole takes {whole.seconds / of_whole.seconds:.0f} times as long as pandas, and "
        f"{whole.seconds / tenth.seconds:.1f} times as long as a tenth."
    )


if __name__ == "__main__":
    main()
