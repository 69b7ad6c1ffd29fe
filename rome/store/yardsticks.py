"""What live scoring keeps of each run's history."""

import numpy as np
import pyarrow as pa

from rome.common.duck import Connection
from rome.core.record import RunRecord
from rome.evaluation.metrics import Yardstick
from rome.store.warehouse import insert


def save_yardstick(connection: Connection, run_id: str, yardstick: Yardstick) -> None:
    rows = pa.table({"series_id": yardstick.ids, "scale": yardstick.scale})
    insert(connection, "scales", rows, run_id=run_id)


def read_yardstick(connection: Connection, run: RunRecord) -> Yardstick | None:
    query = """
        SELECT series_id, scale, level FROM scales JOIN nodes USING (series_id)
        WHERE run_id = ? ORDER BY scales.rowid
    """
    rows = connection.sql(query, params=[run.run_id]).to_arrow_table()
    if not len(rows) or run.origin is None:
        return None
    level = rows["level"].combine_chunks().dictionary_encode()
    names, codes = level.dictionary.to_pylist(), np.asarray(level.indices)
    levels = {name: np.flatnonzero(codes == k) for k, name in enumerate(names)}
    return Yardstick(rows["series_id"].to_pylist(), run.origin, np.asarray(rows["scale"]), levels)
