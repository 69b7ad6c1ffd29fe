"""Storing and reading loads: the versions of the input data that a workspace has seen.

Each load is kept as its changes from the one before, so that the input of any past run can be
rebuilt. A workspace dates all its periods in one way, so a load that changes `dated_by` moves the
stored dates too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rome.calendars.periods import Dates, Frequency
from rome.common.arrays import Bools, Floats, Ints
from rome.common.duck import Connection, first_row, transaction
from rome.hierarchy.formula import Formula, parse_formula
from rome.hierarchy.nodes import Labels, first_of, group_by, label_codes
from rome.series.observations import Observations
from rome.store.tables import BATCH, insert, label_lists
from rome.store.warehouse import now

# The columns that hold a period's date, by table.
_DATED = {
    "changes": ("period",),
    "driver_changes": ("period",),
    "runs": ("origin",),
    "forecasts": ("period",),
    "paths": ("period",),
    "flags": ("period", "last_period"),
    "status": ("first_period", "last_period"),
    "lifecycle": ("first_period", "last_period"),
}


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
    return frequency_of(connection, load_id) if load_id else None


def frequency_of(connection: Connection, load_id: int) -> Frequency:
    """Return the frequency of a load."""
    query = "SELECT calendar FROM loads WHERE load_id = ?"
    ((calendar,),) = connection.execute(query, [load_id]).fetchall()
    return Frequency.from_json(calendar)


def save_load(connection: Connection, observations: Observations, formula: str, source: str) -> int:
    """Store what differs from the latest load. Returns the id of the load that holds the data."""
    previous, digest = latest_load(connection)
    if digest == observations.digest:
        return previous
    frequency, load_id = observations.frequency, previous + 1
    labels, known = observations.labels, _series(connection)
    known = known.reshape(len(known), labels.shape[1])
    series = group_by(label_codes(np.vstack([known, labels])).T, len(known) + len(labels))
    numbers = first_of(series)[series[len(known) :]]
    new = numbers >= len(known)
    numbers[new] = len(known) + np.arange(new.sum())
    added = pa.table({"series_no": numbers[new], "labels": label_lists(labels[new])})
    subtotals = [list(labels) for labels in observations.subtotals]

    def cells(values: Floats, present: Bools) -> _Cells:
        days = frequency.dates(observations.start + np.arange(values.shape[1]))
        return _Cells(days, values, present)

    with transaction(connection):
        if not previous:
            connection.execute(
                "INSERT INTO hierarchy VALUES (?, ?, ?)",
                [formula, frequency.unit, frequency.weekday],
            )
        elif frequency_of(connection, previous).dated_by != frequency.dated_by:
            _redate(connection, frequency)
        connection.execute(
            "INSERT INTO loads VALUES (?, ?, ?, ?, ?, ?)",
            [load_id, now(), source, observations.digest, frequency.to_json(), subtotals],
        )
        insert(connection, "series", added)
        loaded = cells(observations.values, observations.present)
        for rows in _changes(_replayed(connection, previous), loaded, numbers):
            insert(connection, "changes", rows, load_id=load_id)
        for name in sorted({*_driver_names(connection), *observations.drivers}):
            values = observations.drivers.get(name, np.empty((len(labels), 0)))
            loaded = cells(values, ~np.isnan(values))
            for rows in _changes(_replayed(connection, previous, name), loaded, numbers):
                changed = rows.drop_columns("removed")
                insert(connection, "driver_changes", changed, load_id=load_id, driver=name)
    return load_id


def read_load(connection: Connection, load_id: int) -> Observations:
    """Rebuild the observations and their drivers as they stood after this load."""
    query = "SELECT formula, subtotals FROM hierarchy, loads WHERE load_id = ?"
    ((formula, subtotals),) = connection.execute(query, [load_id]).fetchall()
    frequency = frequency_of(connection, load_id)
    days, stored, filled = _replayed(connection, load_id)
    given = {name: _replayed(connection, load_id, name) for name in _driver_names(connection)}
    given = {name: cells for name, cells in given.items() if cells.present.any()}
    has_data = filled.any(axis=1)
    for driver in given.values():  # a planned series has only drivers
        has_data |= driver.present.any(axis=1)
    numbers, used = np.flatnonzero(has_data), np.flatnonzero(filled.any(axis=0))
    labels = _series(connection)[numbers]
    rank = group_by(label_codes(labels).T, len(labels))
    periods = frequency.periods(days[used])
    start = int(periods.min())
    values = np.full((len(labels), int(periods.max()) - start + 1), np.nan)
    present = np.zeros(values.shape, dtype=bool)
    cells, stored_cells = np.ix_(rank, periods - start), np.ix_(numbers, used)
    values[cells], present[cells] = stored[stored_cells], filled[stored_cells]

    columns = {name: frequency.periods(driver.days) - start for name, driver in given.items()}
    in_use = {name: np.flatnonzero(driver.present.any(axis=0)) for name, driver in given.items()}
    width = max((columns[name][in_use[name]].max() + 1 for name in given), default=0)
    drivers = {name: np.full((len(labels), width), np.nan) for name in given}
    for name, used in in_use.items():
        drivers[name][np.ix_(rank, columns[name][used])] = given[name].values[np.ix_(numbers, used)]
    return Observations(
        parse_formula(formula),
        frequency,
        labels[np.argsort(rank)],
        start,
        values,
        present,
        drivers,
        subtotals,
    )


class _Cells(NamedTuple):
    """The values or one driver, as series x days."""

    days: Dates
    values: Floats
    present: Bools


def _redate(connection: Connection, frequency: Frequency) -> None:
    """Give each stored period its date under `frequency`, so that old runs still join new ones."""
    for table, columns in _DATED.items():
        for column in columns:
            query = f"SELECT DISTINCT {column} AS day FROM {table} WHERE {column} IS NOT NULL"
            old = np.asarray(connection.sql(query).to_arrow_table()["day"])
            new = frequency.dates(frequency.periods(old))
            connection.register("moves", pa.table({"old_day": old, "new_day": new}))
            connection.execute(
                f"UPDATE {table} SET {column} = new_day FROM moves "
                f"WHERE {column} = old_day AND new_day != old_day"
            )
    connection.execute("UPDATE loads SET calendar = ?", [frequency.to_json()])


def _series(connection: Connection) -> Labels:
    """Read the labels of every stored series, as series x keys in the order of their numbers."""
    rows = connection.sql("SELECT labels FROM series ORDER BY series_no").to_arrow_table()
    cells = rows["labels"].combine_chunks().flatten().dictionary_encode()
    labels = np.array(cells.dictionary.to_pylist(), dtype=object)[np.asarray(cells.indices)]
    return labels.reshape(len(rows), len(labels) // max(len(rows), 1))


def _driver_names(connection: Connection) -> list[str]:
    query = "SELECT DISTINCT driver FROM driver_changes ORDER BY driver"
    return [name for (name,) in connection.execute(query).fetchall()]


def _replayed(connection: Connection, load_id: int, driver: str | None = None) -> _Cells:
    """Apply the stored changes of the values, or of a driver, up to and including this load.

    The result has a row for every stored series, and a column for every date seen so far.
    """
    changes, names = "changes", []
    if driver is not None:
        changes = "(SELECT *, value IS NULL AS removed FROM driver_changes WHERE driver = ?)"
        names = [driver]
    query = f"SELECT DISTINCT period FROM {changes} WHERE load_id <= ? ORDER BY period"
    days = np.asarray(connection.sql(query, params=[*names, load_id]).to_arrow_table()["period"])
    ((count,),) = connection.execute("SELECT count(*) FROM series").fetchall()
    values, present = np.full((count, len(days)), np.nan), np.zeros((count, len(days)), dtype=bool)
    query = f"SELECT series_no, period, value, removed FROM {changes} WHERE load_id = ?"
    for number in range(1, load_id + 1):
        for rows in connection.sql(query, params=[*names, number]).to_arrow_reader(BATCH):
            series, day, value, removed = (column.to_numpy(zero_copy_only=False) for column in rows)
            cells = series, np.searchsorted(days, day)
            values[cells], present[cells] = value, ~removed
    return _Cells(days, values, present)


def _changes(stored_cells: _Cells, loaded: _Cells, numbers: Ints) -> Iterator[pa.Table]:
    """Yield, in batches, the cells in which what was `loaded` differs from what is stored.

    `numbers` holds the stored number of each series that was loaded.
    """
    old_days, before, present_before = stored_cells
    all_days = np.union1d(old_days, loaded.days)
    old, new = np.searchsorted(all_days, old_days), np.searchsorted(all_days, loaded.days)
    row_of = np.full(max(len(before), numbers.max() + 1), -1)
    row_of[numbers] = np.arange(len(numbers))
    size = max(1, BATCH // max(len(all_days), 1))
    for first in range(0, len(row_of), size):
        rows, stored = row_of[first : first + size], slice(first, first + size)
        was, now = np.full((2, len(rows), len(all_days)), np.nan)
        was_there, is_there = np.zeros((2, *was.shape), dtype=bool)
        count = len(before[stored])
        was[:count, old], was_there[:count, old] = before[stored], present_before[stored]
        cells, rows = np.ix_(rows >= 0, new), rows[rows >= 0]
        now[cells], is_there[cells] = loaded.values[rows], loaded.present[rows]
        differs = (was_there != is_there) | ((was != now) & ~(np.isnan(was) & np.isnan(now)))
        series, column = np.nonzero(differs)
        columns = {
            "series_no": (first + series).astype(np.int32),
            "period": all_days[column],
            "value": pa.array(now[differs], from_pandas=True),
            "removed": ~is_there[differs],
        }
        yield pa.table(columns)
