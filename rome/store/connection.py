"""DuckDB connections, and text made safe for SQL."""

from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection

# DuckDB would otherwise download an extension that a query mentions.
_CONFIG: dict[str, Any] = {"autoinstall_known_extensions": False}
PORTABLE = "STORAGE_VERSION 'v1.0.0'"  # without it, files from DuckDB 2 do not open in 1.x


def connect(path: Path | None = None, *, read_only: bool = False) -> Connection:
    connection = duckdb.connect(str(path or ":memory:"), read_only=read_only, config=_CONFIG)
    connection.execute("SET enable_progress_bar = false")
    return connection


def first_row(connection: Connection, query: str) -> tuple[Any, ...] | None:
    """Unlike `fetchone`, it leaves no unfinished result to block the connection."""
    rows = connection.sql(query).limit(1).fetchall()
    return rows[0] if rows else None


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def sql_files(folder: str) -> dict[str, str]:
    """The queries in a folder of sql/, by name and in order."""
    entries = sorted(files("rome.sql").joinpath(folder).iterdir(), key=lambda entry: entry.name)
    return {e.name[:-4]: e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".sql")}
