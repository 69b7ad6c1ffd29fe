"""Opening the warehouse: its lock, its format and its migrations.

The warehouse is the workspace's private DuckDB file. It has one user at a time, who holds the file
lock beside it. Its format is the number of files in sql/migrations that have been applied to it.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from rome.common.duck import Connection, connect, first_row, literal, transaction
from rome.common.errors import BusyError, InputError, RunError
from rome.common.limits import warehouse_bytes
from rome.store.workspace import Workspace, needing_locks

PORTABLE = "STORAGE_VERSION 'v1.0.0'"  # without it, files from DuckDB 2 do not open in 1.x
# DuckDB turns a Ctrl-C into an error of its own, in a query or while it calls back into Python.
_INTERRUPTED = re.compile(r"^Query interrupted|: KeyboardInterrupt\b")
# The stamp of the last warehouse closed. A file that is as we left it has the current format.
_last_closed: list[tuple[object, ...]] = []


@contextmanager
def locked(workspace: Workspace, *, wait: bool = False) -> Iterator[None]:
    """Hold the workspace's lock, or raise BusyError if it is taken and `wait` is false.

    The lock can be nested, and the system frees it if this process dies.
    """
    try:
        workspace.root.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"Cannot make the workspace {workspace.root}: {error.strerror}. Name another folder."
        ) from error
    path = workspace.root.resolve() / "warehouse.lock"
    # A soft lock is only a file, which a killed process would leave behind.
    lock = FileLock(path, is_singleton=True, thread_local=False, fallback_to_soft=False)
    try:
        with needing_locks(workspace.root):
            held = lock.acquire(timeout=-1 if wait else 1)
    except Timeout:
        raise BusyError(
            f"Another run is using the workspace {workspace.root}. Try again when it has ended."
        ) from None
    with held:
        yield


@contextmanager
def open_warehouse(workspace: Workspace, *, wait: bool = False) -> Iterator[Connection]:
    """Lock the warehouse and connect to it, after creating or migrating it if need be."""
    with locked(workspace, wait=wait):
        try:
            with needing_locks(workspace.root):
                connection = _connect_current(workspace.warehouse)
            with connection:
                connection.execute(f"SET memory_limit = '{warehouse_bytes()}B'")
                yield connection
            _last_closed[:] = [_stamp(workspace.warehouse)]
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise RunError(
                f"Cannot use the workspace {workspace.root}: {error}\nFree some disk space, or "
                "close the program that holds warehouse.duckdb, and run again."
            ) from error
        except (duckdb.Error, RuntimeError) as error:
            if _INTERRUPTED.search(str(error)):
                raise KeyboardInterrupt from error
            raise


@contextmanager
def warehouse_in_memory() -> Iterator[Connection]:
    """Connect to an empty warehouse that never touches the disk."""
    with connect() as connection:
        connection.execute("SET temp_directory = ''")
        _lay_out(connection)
        yield connection


def current_format() -> int:
    """Return the format that this release writes, which is the number of migrations."""
    return len(sql_files("migrations"))


def has_current_relations(workspace: Workspace) -> bool:
    """Tell whether the published relations were built from a warehouse of the current format."""
    with workspace.read_published() as published, suppress(duckdb.CatalogException):
        return first_row(published, "FROM compact.format") == (current_format(),)
    return False


def sql_files(folder: str) -> dict[str, str]:
    """Return the queries in a folder of sql/, keyed and sorted by file name without `.sql`."""
    entries = sorted(files("rome.sql").joinpath(folder).iterdir(), key=lambda entry: entry.name)
    return {e.name[:-4]: e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".sql")}


def now() -> datetime:
    """Return the current time in UTC without a time zone, as the warehouse stores times."""
    return datetime.now(UTC).replace(tzinfo=None)


def scratch_file(path: Path) -> Path:
    """Return a path beside `path` to build its replacement in, deleting any leftover there."""
    scratch = path.with_name(f".{path.name}.new")
    for leftover in (scratch, write_ahead_log(scratch)):
        leftover.unlink(missing_ok=True)
    return scratch


def write_ahead_log(path: Path) -> Path:
    """Return the path at which DuckDB keeps the write-ahead log of this database."""
    return path.with_name(path.name + ".wal")


def _connect_current(path: Path) -> Connection:
    """Connect to a warehouse of the current format, which may first be created or migrated."""
    if not path.exists():
        _create(path)
    elif _stamp(path) not in _last_closed and not _is_current(path):
        with connect(path) as connection:
            _migrate(connection)
    return connect(path)


def _create(path: Path) -> None:
    scratch = scratch_file(path)
    with connect() as connection:
        connection.execute(f"ATTACH {literal(scratch)} AS new ({PORTABLE}); USE new")
        _lay_out(connection)
        connection.execute("CHECKPOINT new")
    write_ahead_log(path).unlink(missing_ok=True)
    scratch.replace(path)


def _lay_out(connection: Connection) -> None:
    connection.execute("CREATE TABLE format (version INTEGER); INSERT INTO format VALUES (0)")
    _migrate(connection)


def _migrate(connection: Connection) -> None:
    """Bring a warehouse to the current format, wholly or not at all."""
    from rome.store.migrations import migrate_rows  # late, since the readers import this module

    with transaction(connection):
        version = _version(connection)
        for statements in list(sql_files("migrations").values())[version:]:
            connection.execute(statements)
            connection.execute("UPDATE format SET version = version + 1")
        if version:  # a new warehouse has no rows
            migrate_rows(connection, version)


def _version(connection: Connection) -> int:
    return int(connection.execute("SELECT max(version) FROM format").fetchall()[0][0])


def _is_current(path: Path) -> bool:
    """Tell whether the warehouse has the current format, and raise if rome cannot read it.

    It only reads, so that a warehouse from a newer release is refused untouched.
    """
    known = current_format()
    try:
        with connect(path, read_only=True) as connection:
            version = _version(connection)
    except duckdb.CatalogException as error:
        raise InputError(f"{path} was not made by rome. Name another workspace.") from error
    if version > known:
        raise InputError(
            f"{path} has format {version}, from a newer rome; this one reads up to {known}. "
            "Upgrade rome, or name another workspace."
        )
    return version == known


def _stamp(path: Path) -> tuple[object, ...]:
    """Return a value that changes whenever the file or the number of migrations does."""
    status = path.stat()
    return (
        path,
        status.st_ino,
        status.st_mtime_ns,
        write_ahead_log(path).exists(),
        current_format(),
    )
