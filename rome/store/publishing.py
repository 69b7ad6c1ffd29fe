"""Building `forecasts.duckdb` beside the old one, checking it, and swapping it in.

The swap is one rename, unless someone has the old file open for writing. Such a connection keeps
its log at `forecasts.duckdb.wal`, even after its file has been replaced, and readers would replay
that log onto the new file. So for as long as it lives, the published name is a link to a file in
another folder, which has a log of its own.
"""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from rome.common.duck import Connection, literal
from rome.history.snapshot import Snapshot
from rome.store.relations import RELATIONS, build_relations, run_checks
from rome.store.warehouse import PORTABLE, scratch_file, sql_files, write_ahead_log
from rome.store.workspace import Workspace


def publish(
    connection: Connection,
    workspace: Workspace,
    snapshot: Snapshot,
    check: tuple[str, int] | None = None,
) -> None:
    """Rebuild the published file, with the actuals of `snapshot`, and swap it in if it passes.

    `check` is the id of a run to check, and the number of forecasts that it must have.
    """
    with _replacement(connection, workspace, from_copy=False):
        build_relations(connection, snapshot, RELATIONS)
        if check:
            run_checks(connection, snapshot.nodes.formula, *check)


def publish_runs(connection: Connection, workspace: Workspace) -> None:
    """Update only the published relation `runs`, as after logging to MLflow or a failure."""
    with _replacement(connection, workspace, from_copy=workspace.published.exists()):
        connection.execute(
            f"CREATE OR REPLACE TABLE published.runs AS {sql_files('views')['runs']}"
        )


@contextmanager
def _replacement(
    connection: Connection, workspace: Workspace, *, from_copy: bool
) -> Iterator[None]:
    """Attach a new file as `published`. It takes the old one's place if the block succeeds."""
    scratch = scratch_file(workspace.published)
    try:
        if from_copy:
            shutil.copyfile(workspace.published, scratch)
        # Trying these two takes a quarter of the time, and saves an eighth of the space.
        connection.execute("SET disabled_compression_methods = 'fsst,alprd'")
        connection.execute(f"ATTACH {literal(scratch)} AS published ({PORTABLE})")
        yield
        connection.execute("CHECKPOINT published; DETACH published")
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        _swap_in(scratch, workspace.published)
    except BaseException:
        with suppress(duckdb.Error):
            connection.execute("DETACH DATABASE IF EXISTS published")
        scratch_file(workspace.published)
        raise


def _swap_in(new: Path, published: Path) -> None:
    """Replace `published` with the file `new` atomically, by a link if a writer holds it."""
    held = published.with_name(f".{published.name}.held")  # another name for a replaced file
    aside = list(published.parent.glob(".published-*"))
    old = held if published.is_symlink() else published
    with _keeping_writers_out(old) as is_free:
        write_ahead_log(published).unlink(missing_ok=True)
        if is_free or not _link_aside(new, published, held):
            new.replace(published)
            held.unlink(missing_ok=True)
    for folder in aside:
        shutil.rmtree(folder, ignore_errors=True)


def _link_aside(new: Path, published: Path, held: Path) -> bool:
    """Move `new` into a fresh folder, and make `published` a link to it.

    Returns False where the file system has no links.
    """
    target = Path(f".published-{secrets.token_hex(4)}", published.name)
    link = scratch_file(held)
    try:
        if not published.is_symlink():
            held.unlink(missing_ok=True)
            held.hardlink_to(published)
        link.symlink_to(target)
    except OSError:
        return False
    (published.parent / target.parent).mkdir()
    new.replace(published.parent / target)
    link.replace(published)
    return True


@contextmanager
def _keeping_writers_out(path: Path) -> Iterator[bool]:
    """Take DuckDB's lock on a file as a reader does. Yields False if a writer has it."""
    if sys.platform == "win32" or not path.exists():  # there, an open file cannot be replaced
        yield True
        return
    import fcntl

    with path.open("rb") as file:
        is_free = False
        with suppress(BlockingIOError, PermissionError):
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            is_free = True
        yield is_free
