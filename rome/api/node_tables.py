"""Reading forecasts that were made elsewhere, for `rome reconcile`.

A node table has a dated value for nodes at any level, and an empty key in it means all series. A
summing matrix gives their hierarchy.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rome.calendars.periods import Frequency
from rome.common.arrays import Ints
from rome.common.errors import InputError, listing
from rome.hierarchy.nodes import Nodes
from rome.hierarchy.public import Hierarchy, structure_of
from rome.hierarchy.structure import Structure
from rome.reading.grid.cells import tidy
from rome.reading.grid.sources import read_grids
from rome.reading.table.header import find_header
from rome.reading.table.layout import ColumnSelection
from rome.reading.table.numbers import parse_numbers
from rome.reading.table.record_reading import read_records
from rome.reading.table.records import Records
from rome.reading.table.totals import is_total
from rome.settings.schema import Settings


def column_names(source: Any, settings: Settings) -> list[str]:
    """List the headings of a source's table, or of its first file's."""
    return [name for name in find_header(next(read_grids(source, settings))).names if name]


def read_node_table(source: Any, wanted: ColumnSelection, settings: Settings) -> Records:
    """Read a table of dated values for nodes, without reshaping it or dropping its totals."""
    grids = [*read_grids(source, settings)]
    records = read_records(grids, replace(wanted, no_reshaping=True), settings)
    if (undated := np.isnat(records.dates)).any():
        raise InputError(f"{records.where(int(np.argmax(undated)))} has no date. Give it one.")
    return records


def node_labels(records: Records) -> np.ndarray:
    """Return the records' labels, with None where a key is empty or says "Total"."""
    labels = records.labels.copy()
    for (row, key), label in np.ndenumerate(records.labels):
        if not label or is_total(label):
            labels[row, key] = None
    return labels


def find_nodes(records: Records, labels: np.ndarray, nodes: Nodes) -> Ints:
    """Return the node of each of the records' series. The keys of its parents may be left out."""
    series_nodes = []
    for series, row in enumerate(labels):
        try:
            series_nodes.append(nodes.find(row))
        except InputError as error:
            place = records.where(int(np.argmax(records.series == series)))
            raise InputError(f"{place}: {error}") from None
    return np.array(series_nodes, dtype=np.int64)


def refuse_repeats(records: Records, frequency: Frequency) -> None:
    """Raise if two records have the same series and period."""
    if repeat := records.repeats(frequency.periods(records.dates)):
        raise InputError(f"{records.describe_repeat(repeat[0], repeat[1], frequency)} Remove one.")


def read_summing_matrix(path: Path, settings: Settings) -> Structure:
    """Read a hierarchy from Nixtla's S_df: unique_id, then a column for each bottom series.

    Its rows may be in any order.
    """
    grid = next(read_grids(path, settings))
    header = find_header(grid, ["unique_id"])
    place = header.place("unique_id", "--summing")
    rows = np.flatnonzero(grid.columns[place].filled)
    rows = rows[rows > header.row]
    ids = [tidy(grid.columns[place].text(row)) for row in rows.tolist()]
    bottom = {name: k for k, name in enumerate(header.names) if name and k != place}
    if absent := sorted(set(bottom) - set(ids)):
        raise InputError(
            f"{path.name} has a column but no row for {listing(absent)}. Add the rows."
        )

    def entries(k: int) -> sparse.csc_array:
        values = parse_numbers(
            grid.columns[k][rows], ".", lambda i: grid.where(int(rows[i]))
        ).values
        return sparse.csc_array(values[:, None])

    rank = {name: k for k, name in enumerate(bottom)}
    order = np.argsort([rank.get(name, -1) for name in ids], kind="stable")
    S = sparse.hstack([entries(k) for k in bottom.values()], format="csr")
    return structure_of(Hierarchy.from_summing_matrix(S[order], [ids[k] for k in order]))
