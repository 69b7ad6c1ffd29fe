"""Storing and reading loads: the versions of the input data that a workspace has seen.

Each load is kept as its changes from the one before, so that the input of any past run can be
rebuilt.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from rome.calendars.periods import Dates, Frequency
from rome.common.arrays import Bools, Floats, Ints
from rome.common.duck import Connection, first_row
from rome.hierarchy.formula import Formula, parse_formula
from rome.hierarchy.nodes import Labels, first_of, group_by, label_codes
from rome.series.observations import Observations
from rome.store.queries import sql_files
from rome.store.warehouse import BATCH, insert, label_lists, now, transaction


def stored_hierarchy(connection: Connection) -> tuple[str, Formula] | None:
    """Return the workspace's formula, as written and as parsed; None before the first load."""
    row = first_row(connection, "SELECT formula FROM hierarchy")
    return (row[0], parse_formula(row[0])) if row else None


def latest_load(connection: Connection) -> tuple[int, str]:
    """Return the id and the data digest of the newest load, or (0, "") before the first."""
    query = "SELECT load_id, digest FROM loads ORDER BY load_id DESC"
    return first_row(connection, query) or (0, "")


def latest_frequency(connection: Connection) -> Frequency | None:
    """Return the frequency of the newest load, or None before the first."""
    load_id, _ = latest_load(connection)
    return _frequency(connection, load_id) if load_id else None


def _frequency(connection: Connection, load_id: int) -> Frequency:
    query = "SELECT unit, weekday, calendar FROM hierarchy, loads WHERE load_id = ?"
    ((unit, weekday, calendar),) = connection.execute(query, [load_id]).fetchall()
    return Frequency.from_json(calendar) if calendar else Frequency(unit, weekday)


def read_load(connection: Connection, load_id: int) -> Observations:
    """Rebuild the observations and their drivers as they stood after this load."""
    query = "SELECT formula, subtotals FROM hierarchy, loads WHERE load_id = ?"
    ((formula, subtotals),) = connection.execute(query, [load_id]).fetchall()
    frequency = _frequency(connection, load_id)
    days, stored, filled = _replayed(connection, load_id)
    rows = connection.sql(sql_files("warehouse")["drivers"], params=[load_id]).to_arrow_table()
    has_data = np.count_nonzero(filled, axis=1) > 0
    has_data[np.asarray(rows["series_no"])] = True  # a planned series has only drivers
    numbers, used = np.flatnonzero(has_data), np.flatnonzero(filled.any(axis=0))
    labels = _series(connection)[numbers]
    rank = group_by(label_codes(labels).T, len(labels))
    periods = frequency.periods(days[used])
    start = int(periods.min())
    values = np.full((len(labels), int(periods.max()) - start + 1), np.nan)
    present = np.zeros(values.shape, dtype=bool)
    cells, stored_cells = np.ix_(rank, periods - start), np.ix_(numbers, used)
    values[cells], present[cells] = stored[stored_cells], filled[stored_cells]

    names = rows["driver"].combine_chunks().dictionary_encode()
    columns = frequency.periods(np.asarray(rows["period"])) - start
    drivers = np.full((len(names.dictionary), len(labels), columns.max(initial=0) + 1), np.nan)
    series = rank[np.searchsorted(numbers, rows["series_no"])]
    drivers[np.asarray(names.indices), series, columns] = np.asarray(rows["value"])
    return Observations(
        parse_formula(formula),
        frequency,
        labels[np.argsort(rank)],
        start,
        values,
        present,
        dict(zip(names.dictionary.to_pylist(), drivers, strict=True)),
        subtotals or (),
    )


def _replayed(connection: Connection, load_id: int) -> tuple[Dates, Floats, Bools]:
    """Apply the stored changes in order, up to and including this load.

    Returns every date seen so far, and two arrays of series x dates: the values, and which cells
    are present.
    """
    query = "SELECT DISTINCT period FROM changes WHERE load_id <= ? ORDER BY period"
    days = np.asarray(connection.sql(query, params=[load_id]).to_arrow_table()["period"])
    ((count,),) = connection.execute("SELECT count(*) FROM series").fetchall()
    values, present = np.full((count, len(days)), np.nan), np.zeros((count, len(days)), dtype=bool)
    query = "SELECT series_no, period, value, removed FROM changes WHERE load_id = ?"
    for number in range(1, load_id + 1):
        for rows in connection.sql(query, params=[number]).to_arrow_reader(BATCH):
            series, day, value, removed = (column.to_numpy(zero_copy_only=False) for column in rows)
            cells = series, np.searchsorted(days, day)
            values[cells], present[cells] = value, ~removed
    return days, values, present


def _changes(
    connection: Connection, observations: Observations, numbers: Ints, previous: int
) -> Iterator[pa.Table]:
    """Yield, in batches, the cells in which `observations` differ from the load `previous`.

    `numbers` holds the stored number of each series of `observations`.
    """
    old_days, before, present_before = _replayed(connection, previous)
    periods = observations.start + np.arange(observations.values.shape[1])
    new_days = observations.frequency.dates(periods)
    all_days = np.union1d(old_days, new_days)
    old, new = np.searchsorted(all_days, old_days), np.searchsorted(all_days, new_days)
    row_of = np.full(max(len(before), numbers.max() + 1), -1)
    row_of[numbers] = np.arange(len(numbers))
    size = max(1, BATCH // len(all_days))
    for first in range(0, len(row_of), size):
        rows, stored = row_of[first : first + size], slice(first, first + size)
        was, now = np.full((2, len(rows), len(all_days)), np.nan)
        was_there, is_there = np.zeros((2, *was.shape), dtype=bool)
        count = len(before[stored])
        was[:count, old], was_there[:count, old] = before[stored], present_before[stored]
        cells, rows = np.ix_(rows >= 0, new), rows[rows >= 0]
        now[cells], is_there[cells] = observations.values[rows], observations.present[rows]
        differs = (was_there != is_there) | ((was != now) & ~(np.isnan(was) & np.isnan(now)))
        series, column = np.nonzero(differs)
        columns = {
            "series_no": (first + series).astype(np.int32),
            "period": all_days[column],
            "value": pa.array(now[differs], from_pandas=True),
            "removed": ~is_there[differs],
        }
        yield pa.table(columns)


def save_load(connection: Connection, observations: Observations, formula: str, source: str) -> int:
    """Store what differs from the latest load. Returns the id of the load that holds the data."""
    previous, digest = latest_load(connection)
    if digest == observations.digest:
        return previous
    frequency, load_id = observations.frequency, previous + 1
    known, labels = (
        _series(connection).reshape(-1, observations.labels.shape[1]),
        observations.labels,
    )
    series = group_by(label_codes(np.vstack([known, labels])).T, len(known) + len(labels))
    numbers = first_of(series)[series[len(known) :]]
    new = numbers >= len(known)
    numbers[new] = len(known) + np.arange(new.sum())
    added = pa.table({"series_no": numbers[new], "labels": label_lists(labels[new])})
    changes = pa.concat_tables(_changes(connection, observations, numbers, previous))
    subtotals = [list(labels) for labels in observations.subtotals]
    queries = sql_files("warehouse")
    with transaction(connection):
        if not previous:
            connection.execute(
                "INSERT INTO hierarchy VALUES (?, ?, ?)",
                [formula, frequency.unit, frequency.weekday],
            )
        connection.execute(
            "INSERT INTO loads VALUES (?, ?, ?, ?, ?, ?)",
            [load_id, now(), source, observations.digest, frequency.to_json(), subtotals],
        )
        insert(connection, "series", added)
        insert(connection, "changes", changes, load_id=load_id)
        connection.register("loaded", _driver_rows(observations, numbers))
        connection.execute(
            f"CREATE OR REPLACE TEMP TABLE stored AS {queries['drivers']}", [previous]
        )
        differences = queries["driver_differences"]
        connection.execute(f"INSERT INTO driver_changes BY NAME {differences}", [load_id])
    return load_id


def _driver_rows(observations: Observations, numbers: Ints) -> pa.Table:
    def rows_of(name: str, values: Floats) -> pa.Table:
        series, column = np.nonzero(~np.isnan(values))
        columns = {
            "series_no": numbers[series].astype(np.int32),
            "period": observations.frequency.dates(observations.start + column),
            "value": values[series, column],
            "driver": pa.repeat(name, len(series)),
        }
        return pa.table(columns)

    drivers = observations.drivers or {"": np.empty((0, 0))}
    return pa.concat_tables(rows_of(name, values) for name, values in drivers.items())


def _series(connection: Connection) -> Labels:
    """Read the labels of every stored series, as series x keys in the order of their numbers."""
    rows = connection.sql("SELECT labels FROM series ORDER BY series_no").to_arrow_table()
    cells = rows["labels"].combine_chunks().flatten().dictionary_encode()
    labels = np.array(cells.dictionary.to_pylist(), dtype=object)[np.asarray(cells.indices)]
    return labels.reshape(len(rows), -1 if len(rows) else 0)
