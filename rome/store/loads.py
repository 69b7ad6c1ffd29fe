"""Loads, kept as changes, so that the input of any past run can be rebuilt."""

import numpy as np
import pyarrow as pa

from rome.calendars.periods import Frequency
from rome.common.arrays import Bools, Floats
from rome.common.duck import Connection, first_row
from rome.hierarchy.formula import Formula, parse_formula
from rome.hierarchy.nodes import group_by, label_codes
from rome.series.observations import Observations
from rome.store.queries import sql_files
from rome.store.warehouse import insert, now, transaction


def stored_hierarchy(connection: Connection) -> tuple[str, Formula] | None:
    """The formula as written and parsed; None before the first load."""
    row = first_row(connection, "SELECT formula FROM hierarchy")
    return (row[0], parse_formula(row[0])) if row else None


def latest_load(connection: Connection) -> tuple[int, str]:
    """Its id and digest; 0 before the first."""
    query = "SELECT load_id, digest FROM loads ORDER BY load_id DESC"
    return first_row(connection, query) or (0, "")


def latest_frequency(connection: Connection) -> Frequency | None:
    load_id, _ = latest_load(connection)
    return _frequency(connection, load_id) if load_id else None


def _frequency(connection: Connection, load_id: int) -> Frequency:
    query = "SELECT unit, weekday, calendar FROM hierarchy, loads WHERE load_id = ?"
    ((unit, weekday, calendar),) = connection.execute(query, [load_id]).fetchall()
    return Frequency.from_json(calendar) if calendar else Frequency(unit, weekday)


def read_load(connection: Connection, load_id: int) -> Observations:
    """The data as they stood after this load."""
    query = "SELECT formula, subtotals FROM hierarchy, loads WHERE load_id = ?"
    ((formula, subtotals),) = connection.execute(query, [load_id]).fetchall()
    frequency = _frequency(connection, load_id)
    rows = connection.sql(sql_files("warehouse")["observations"], params=[load_id]).to_arrow_table()
    numbers, series = np.unique(np.asarray(rows["series_no"]), return_inverse=True)
    labels = np.array(_series(connection), dtype=object)[numbers]
    rank = group_by(label_codes(labels).T, len(labels))
    periods = frequency.periods(np.asarray(rows["period"]))
    start = int(periods.min())
    values = np.full((len(labels), int(periods.max()) - start + 1), np.nan)
    present = np.zeros(values.shape, dtype=bool)
    cells = rank[series], periods - start
    values[cells], present[cells] = np.asarray(rows["value"]), True

    rows = connection.sql(sql_files("warehouse")["drivers"], params=[load_id]).to_arrow_table()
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


def save_load(connection: Connection, observations: Observations, formula: str, source: str) -> int:
    """Store what differs from the latest load. Returns the id of the load that holds the data."""
    previous, digest = latest_load(connection)
    if digest == observations.digest:
        return previous
    frequency, load_id = observations.frequency, previous + 1
    known = {tuple(labels): number for number, labels in enumerate(_series(connection))}
    first_new = len(known)
    numbers = np.array([known.setdefault(tuple(row), len(known)) for row in observations.labels])

    def rows_of(values: Floats, cells: Bools) -> pa.Table:
        series, column = np.nonzero(cells)
        columns = {
            "series_no": numbers[series].astype(np.int32),
            "period": frequency.dates(observations.start + column),
            "value": pa.array(values[series, column], from_pandas=True),
        }
        return pa.table(columns)

    loaded = rows_of(observations.values, observations.present)
    drivers = [loaded[:0].append_column("driver", pa.array([], pa.string()))]
    for name, values in observations.drivers.items():
        rows = rows_of(values, ~np.isnan(values))
        drivers.append(rows.append_column("driver", pa.repeat(name, len(rows))))
    added = {"series_no": range(first_new, len(known)), "labels": list(known)[first_new:]}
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
        insert(connection, "series", pa.table(added))
        for table, rows, stored, differences in (
            ("changes", loaded, "observations", "differences"),
            ("driver_changes", pa.concat_tables(drivers), "drivers", "driver_differences"),
        ):
            connection.register("loaded", rows)
            connection.execute(
                f"CREATE OR REPLACE TEMP TABLE stored AS {queries[stored]}", [previous]
            )
            connection.execute(f"INSERT INTO {table} BY NAME {queries[differences]}", [load_id])
    return load_id


def _series(connection: Connection) -> list[list[str]]:
    return [
        row[0]
        for row in connection.execute("SELECT labels FROM series ORDER BY series_no").fetchall()
    ]
