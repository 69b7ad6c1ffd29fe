"""Storing each run's MASE scales, so that live scoring need not rebuild the run's history."""

import numpy as np
import pyarrow as pa

from rome.common.duck import Connection
from rome.pipeline.evaluate.metrics import MaseScales
from rome.pipeline.evaluate.record import RunRecord
from rome.store.warehouse import insert


def save_mase_scales(connection: Connection, run_id: str, mase_scales: MaseScales) -> None:
    """Store the denominator of MASE for each series of a run."""
    rows = pa.table({"series_id": mase_scales.ids, "scale": mase_scales.scale})
    insert(connection, "scales", rows, run_id=run_id)


def read_mase_scales(connection: Connection, run: RunRecord) -> MaseScales | None:
    """Read a run's MASE scales, or return None if it stored none."""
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
    return MaseScales(rows["series_id"].to_pylist(), run.origin, np.asarray(rows["scale"]), levels)
