"""Storing the lives that a run was given, so that its snapshot can be rebuilt without a file."""

from collections.abc import Sequence
from datetime import date

import pyarrow as pa

from rome.calendars.periods import Frequency
from rome.common.duck import Connection
from rome.series.lifecycle import Life
from rome.store.warehouse import insert

_LABELS = pa.list_(pa.string())


def save_lives(
    connection: Connection, run_id: str, lives: Sequence[Life], frequency: Frequency
) -> None:
    """Store a row for each life of a run, with its periods as their first days."""

    def day(period: int | None) -> date | None:
        return None if period is None else frequency.date(period)

    columns = {
        "labels": pa.array([life.labels for life in lives], _LABELS),
        "first_period": pa.array([day(life.start) for life in lives], pa.date32()),
        "last_period": pa.array([day(life.end) for life in lives], pa.date32()),
        "like_labels": pa.array([life.like for life in lives], _LABELS),
        "replaces": pa.array([life.replaces for life in lives], pa.list_(_LABELS)),
        "scale": pa.array([life.scale for life in lives], pa.float64()),
    }
    insert(connection, "lifecycle", pa.table(columns), run_id=run_id)


def stored_lives(connection: Connection, run_id: str, frequency: Frequency) -> list[Life]:
    """Read the lives of a run, in the order in which they were stored."""

    def period(day: date | None) -> int | None:
        return None if day is None else int(frequency.periods(day))

    query = """
        SELECT labels, first_period, last_period, like_labels, replaces, scale FROM lifecycle
        WHERE run_id = ? ORDER BY rowid
    """
    rows = connection.execute(query, [run_id]).fetchall()
    return [
        Life(
            tuple(labels),
            period(first),
            period(last),
            tuple(like) if like else None,
            tuple(map(tuple, replaces)),
            scale,
        )
        for labels, first, last, like, replaces, scale in rows
    ]
