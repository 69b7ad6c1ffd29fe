"""DuckDB connections and transactions, and text made safe for SQL."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection

# DuckDB would otherwise download an extension that a query mentions.
_CONFIG: dict[str, Any] = {"autoinstall_known_extensions": False}


def connect(path: Path | None = None, *, read_only: bool = False) -> Connection:
    """Open a DuckDB file, or a database in memory, with no downloads and no progress bar."""
    connection = duckdb.connect(str(path or ":memory:"), read_only=read_only, config=_CONFIG)
    # In a notebook without ipywidgets the bar is off, and DuckDB refuses even to turn it off.
    with suppress(duckdb.InvalidInputException):
        connection.execute("SET enable_progress_bar = false")
    return connection


def first_row(connection: Connection, query: str) -> tuple[Any, ...] | None:
    """Return the first row of a query, or None if it has none.

    Unlike `fetchone`, it leaves no unfinished result to block the connection.
    """
    rows = connection.sql(query).limit(1).fetchall()
    return rows[0] if rows else None


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Commit the block's statements together, or roll them all back if it raises."""
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):
            connection.rollback()
        raise
    connection.commit()


def identifier(name: str) -> str:
    """Quote a name for use as a column or a table in SQL."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    """Quote a value as an SQL string."""
    return "'" + str(text).replace("'", "''") + "'"
