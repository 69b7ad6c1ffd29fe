"""Tables with a value for nodes at any level: overrides, and forecasts made elsewhere."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rome.calendars.periods import Frequency
from rome.common.arrays import Floats, Ints
from rome.common.errors import InputError, listing
from rome.hierarchy.nodes import Nodes
from rome.hierarchy.public import Hierarchy, structure_of
from rome.hierarchy.structure import Structure
from rome.ingest.grid import tidy
from rome.ingest.header import find_header
from rome.ingest.layout import Wanted
from rome.ingest.numbers import parse_numbers
from rome.ingest.records import Records, read_records
from rome.ingest.sources import read_grids
from rome.ingest.totals import is_total
from rome.settings.schema import Settings


def column_names(source: Any, settings: Settings) -> list[str]:
    return [name for name in find_header(next(read_grids(source, settings))).names if name]


def read_node_table(
    source: Any, wanted: Wanted, settings: Settings, expected: Frequency | None = None
) -> Records:
    records = read_records(source, wanted, settings, expected)
    if (undated := np.isnat(records.dates)).any():
        raise InputError(f"{records.where(int(np.argmax(undated)))} has no date. Give it one.")
    return records


def node_labels(records: Records, bottom: set[tuple[int, str]] | None = None) -> np.ndarray:
    """The records' labels, with None where a key is empty or says "Total".

    `bottom` lists the (key, label) pairs that are real, whatever they say.
    """
    labels = records.labels.copy()
    for (row, key), label in np.ndenumerate(records.labels):
        if not label or (is_total(label) and (key, label) not in (bottom or ())):
            labels[row, key] = None
    return labels


def find_nodes(records: Records, labels: np.ndarray, nodes: Nodes) -> Ints:
    """The node that each of the records' series is. The keys of its parents may be left out."""
    found = []
    for series, row in enumerate(labels):
        try:
            found.append(nodes.find(row))
        except InputError as error:
            place = records.where(int(np.argmax(records.series == series)))
            raise InputError(f"{place}: {error}") from None
    return np.array(found, dtype=np.int64)


def refuse_repeats(records: Records, frequency: Frequency) -> None:
    if repeat := records.repeats(frequency.periods(records.dates)):
        raise InputError(f"{records.describe_repeat(repeat[0], repeat[1], frequency)} Remove one.")


@dataclass(frozen=True, eq=False)
class Overrides:
    values: Floats  # rows x steps; NaN where there is none
    notes: list[str]


def read_overrides(
    source: Any, settings: Settings, nodes: Nodes, frequency: Frequency, origin: int
) -> Overrides:
    """The forecasts that a file or a frame pins, for the periods after `origin`."""
    written = settings.model_copy(update={"sheet": None, "table": None, "delimiter": None})
    names = {name.casefold() for name in column_names(source, written)}
    keys = nodes.formula.keys
    named = tuple(key for key in keys if key.casefold() in names) or keys
    time = ("period",) if "period" in names else settings.time or ("period",)
    value = next((n for n in ("forecast", "value") if n in names), settings.value or "forecast")
    wanted = Wanted(named, time, (value,), settings.date_format)
    records = read_node_table(source, wanted, written, frequency)
    refuse_repeats(records, frequency)
    real = {
        (k, label) for k, key in enumerate(named) for label in set(nodes.labels[:, keys.index(key)])
    }
    labels = np.full((len(records.labels), len(keys)), None, dtype=object)
    labels[:, [keys.index(key) for key in named]] = node_labels(records, real)
    rows = nodes.row[find_nodes(records, labels, nodes)][records.series]

    steps = frequency.periods(records.dates) - origin - 1
    given = ~np.isnan(records.values[0])
    inside = given & (steps >= 0) & (steps < settings.horizon)
    values = np.full((nodes.summing_matrix.shape[0], settings.horizon), np.nan)
    values[rows[inside], steps[inside]] = records.values[0][inside]
    for record in np.flatnonzero(inside):
        if values[rows[record], steps[record]] != records.values[0][record]:
            raise InputError(
                f"{records.where(int(record))}: another row gives the same series, under another "
                "name, a different value for that period. Keep one of them."
            )
    outside = int(np.sum(given & ~inside))
    notes = [f"Overrides: {int(inside.sum()):,} used, {outside:,} outside the periods forecast."]
    return Overrides(values, notes)


def read_summing_matrix(path: Path, settings: Settings) -> Structure:
    """Nixtla's S_df: unique_id, then a column for each bottom series. Rows may be in any order."""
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
            grid.columns[k][rows], ".", None, lambda i: grid.where(int(rows[i]))
        ).values
        return sparse.csc_array(values[:, None])

    rank = {name: k for k, name in enumerate(bottom)}
    order = np.argsort([rank.get(name, -1) for name in ids], kind="stable")
    S = sparse.hstack([entries(k) for k in bottom.values()], format="csr")
    return structure_of(Hierarchy.from_summing_matrix(S[order], [ids[k] for k in order]))
