"""Storing the status of each bottom series in each period, as stretches of periods."""

from collections.abc import Collection, Sequence

import pandas as pd
import pyarrow as pa

from rome.common.duck import Connection
from rome.store.warehouse import insert


def save_status(connection: Connection, run_id: str, status: pd.DataFrame) -> None:
    """Store a run's frame of `series_id`, `status`, `first_period` and `last_period`."""
    insert(connection, "status", pa.Table.from_pandas(status, preserve_index=False), run_id=run_id)


def read_status(
    connection: Connection, run_id: str, ids: Sequence[str], statuses: Collection[str]
) -> pd.DataFrame:
    """Read the stretches in which these bottom series had one of these statuses in a run."""
    connection.register("wanted", pa.table({"series_id": pa.array(ids, pa.string())}))
    query = """
        SELECT series_id, status, first_period, last_period
        FROM status AS stretches SEMI JOIN wanted USING (series_id)
        WHERE run_id = ? AND list_contains(?, status)
        ORDER BY stretches.rowid
    """
    return connection.execute(query, [run_id, list(statuses)]).df()
