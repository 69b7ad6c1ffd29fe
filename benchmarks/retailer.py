"""A generated retailer: monthly counts of every item in every store."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

COLUMNS = {"time": "month", "value": "units", "hierarchy": "region/store * category/item"}
_REGIONS, _CATEGORIES = 10, 20
_STORES_AT_ONCE = 50


def write_sales(path: Path, stores: int, items: int, months: int = 60, unit: str = "M") -> None:
    """Poisson counts around a rate that has the store's size and drift, the item's popularity and
    drift, its category's season, and shocks that a store's items share. A sixth are zeros.

    With the `unit` "D", the same numbers are dated as days.
    """
    rng, time = np.random.default_rng(0), np.arange(months)

    def wandering(count: int, step: float) -> np.ndarray:
        return np.cumsum(rng.normal(0, step, (count, months)), axis=1)

    category = np.arange(items) * _CATEGORIES // items
    swing, peak = rng.uniform(0.05, 0.4, (_CATEGORIES, 1)), rng.uniform(0, 12, (_CATEGORIES, 1))
    of_item = rng.normal(1.2, 1.1, (items, 1)) + wandering(items, 0.03)
    of_item += (swing * np.cos((time - peak) * np.pi / 6))[category] + rng.normal(0, 0.02, months)
    of_store = rng.normal(0, 0.5, (stores, 1)) + wandering(stores, 0.01)
    of_store += rng.normal(0, 0.05, (stores, months))
    dates = (np.datetime64("2021-01", unit) + time).astype("datetime64[D]")

    def labels(prefix: str, codes: np.ndarray) -> pa.Array:
        return pa.array([f"{prefix}{k:04}" for k in range(codes.max() + 1)]).take(codes)

    def table(batch: np.ndarray) -> pa.Table:
        taste = rng.normal(0, 0.4, (len(batch), items, 1))
        units = rng.poisson(np.exp(of_store[batch, None] + of_item + taste))
        store, item, month = np.indices(units.shape).reshape(3, -1)
        columns = {
            "month": dates[month],
            "region": labels("R", batch[store] * _REGIONS // stores),
            "store": labels("S", batch[store]),
            "category": labels("C", category[item]),
            "item": labels("I", item),
            "units": units.ravel(),
        }
        return pa.table(columns)

    first, *others = np.array_split(np.arange(stores), -(-stores // _STORES_AT_ONCE))
    opening = table(first)
    with pq.ParquetWriter(path, opening.schema) as writer:
        writer.write_table(opening)
        for batch in others:
            writer.write_table(table(batch))
