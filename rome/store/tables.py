"""Writing to the warehouse's tables: inserts, and arrays as Arrow's lists."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from rome.common.arrays import Floats
from rome.common.duck import Connection
from rome.hierarchy.nodes import Labels

BATCH = 1_000_000  # rows to hold at once


def insert(
    connection: Connection, table: str, rows: "pa.Table | pd.DataFrame", **constants: object
) -> None:
    """Add rows in one statement, with the same `constants` in each."""
    if len(rows):
        extra = "".join(f", ${name} AS {name}" for name in constants)
        connection.register("new_rows", rows)
        connection.execute(f"INSERT INTO {table} BY NAME SELECT *{extra} FROM new_rows", constants)
        connection.unregister("new_rows")


def lists_of(values: Floats) -> pa.Array:
    """Convert an array to Arrow lists along its last axis, with NULL for NaN."""
    offsets = np.arange(0, values.size + 1, values.shape[-1])
    return pa.LargeListArray.from_arrays(offsets, pa.array(values.ravel(), from_pandas=True))


def label_lists(labels: Labels) -> pa.Array:
    """Convert labels, series x keys, to an Arrow list of text for each series."""
    offsets = np.arange(len(labels) + 1) * labels.shape[1]
    return pa.LargeListArray.from_arrays(offsets, pa.array(labels.ravel(), pa.large_string()))


def interval_lists(intervals: Mapping[int, tuple[Floats, Floats]]) -> dict[str, pa.Array]:
    """Build the columns `lower` and `upper`: for each cell, a bound for each interval level."""
    sides = zip(("lower", "upper"), zip(*intervals.values(), strict=True), strict=True)
    return {name: lists_of(np.stack(side, axis=-1)) for name, side in sides}
