"""Storing the components of a run's forecasts, as a list over the steps for each."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from rome.common.arrays import Floats
from rome.common.duck import Connection
from rome.pipeline.components import BASELINE, Components, in_order
from rome.store.warehouse import BATCH, insert, lists_of


def save_components(
    connection: Connection, run_id: str, ids: Sequence[str], components: Mapping[str, Floats]
) -> None:
    """Store each node's baseline, and those of its other components that are not all zero."""
    names = pa.array(list(components), pa.string())
    is_baseline = np.array(list(components)) == BASELINE
    size = max(1, BATCH // components[BASELINE].shape[1])
    for first in range(0, len(ids), size):
        block = np.stack([values[first : first + size] for values in components.values()], axis=1)
        node, which = np.nonzero(block.any(axis=2) | is_baseline)
        rows = {
            "series_id": pa.DictionaryArray.from_arrays(node, pa.array(ids[first : first + size])),
            "component": pa.DictionaryArray.from_arrays(which, names),
            "amounts": lists_of(block[node, which]),
        }
        insert(connection, "components", pa.table(rows), run_id=run_id)


def read_components(connection: Connection, run_id: str, ids: Sequence[str]) -> Components:
    """Read the components of these series, as series x steps. Earlier releases' runs have none."""
    places = {"series_id": pa.array(ids, pa.string()), "place": np.arange(len(ids))}
    connection.register("wanted", pa.table(places))
    query = """
        SELECT place, component, amounts FROM components JOIN wanted USING (series_id)
        WHERE run_id = ?
    """
    rows = connection.sql(query, params=[run_id]).to_arrow_table()
    if not len(rows):
        return {}
    amounts = np.asarray(rows["amounts"].combine_chunks().flatten()).reshape(len(rows), -1)
    which = rows["component"].combine_chunks().dictionary_encode()
    names = which.dictionary.to_pylist()
    values = np.zeros((len(names), len(ids), amounts.shape[1]))
    values[np.asarray(which.indices), np.asarray(rows["place"])] = amounts
    return {name: values[names.index(name)] for name in in_order(names)}
