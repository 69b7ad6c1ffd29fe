"""Building `forecasts.duckdb` beside the old one, checking it, and swapping it in."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb

from rome.common.duck import Connection, literal
from rome.series.snapshot import Snapshot
from rome.store.queries import sql_files
from rome.store.relations import RELATIONS, build_relations, run_checks
from rome.store.swapping import swap_in
from rome.store.warehouse import PORTABLE, scratch_file
from rome.store.workspace import Workspace


def publish(
    connection: Connection, workspace: Workspace, snapshot: Snapshot, check: tuple[str, int]
) -> None:
    """Rebuild the published file, with the actuals of `snapshot`, and swap it in if it passes.

    `check` is the id of the run to check, and the number of forecasts that it must have.
    """
    with _replacement(connection, workspace, from_copy=False):
        build_relations(connection, snapshot, RELATIONS)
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
        swap_in(scratch, workspace.published)
    except BaseException:
        with suppress(duckdb.Error):
            connection.execute("DETACH DATABASE IF EXISTS published")
        scratch_file(workspace.published)
        raise
