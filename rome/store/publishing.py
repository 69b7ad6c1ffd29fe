"""Building `forecasts.duckdb` beside the old one, checking it, and swapping it in."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from string import Template

import duckdb
import numpy as np
import pyarrow as pa

from rome.arrays import Floats
from rome.errors import RunError
from rome.hierarchy.formula import Formula
from rome.periods import Dates
from rome.store.connection import PORTABLE, Connection, first_row, identifier, literal, sql_files
from rome.store.results import long_form
from rome.store.runs import latest_run
from rome.store.warehouse import scratch_file, write_ahead_log
from rome.store.workspace import Workspace

_RELATIONS = ("runs", "forecast_history", "forecasts", "actuals", "accuracy", "flags", "paths")
_OURS = re.compile(
    r"run_id|origin|level|series_id|period|step|forecast|base_forecast|(lo|hi)_\d+|base_model"
    r"|method|actual|kind|detail|magnitude|path_id|path_value"
)


@dataclass(frozen=True, eq=False)
class Actuals:
    ids: Sequence[str]
    periods: Dates
    values: Floats  # NaN where unknown


def key_columns(keys: Sequence[str]) -> list[str]:
    """The published name of each key: its own, unless that is one of ours."""
    names = list(keys)
    for k, key in enumerate(keys):
        if _OURS.fullmatch(key.lower()):
            while names[k].lower() in [name.lower() for name in (*keys, *names[:k])]:
                names[k] += "_key"
    return names


def publish(
    connection: Connection,
    workspace: Workspace,
    formula: Formula,
    actuals: Actuals,
    check: tuple[str, int],
) -> None:
    """Replace the published file. `check` is a run, and the number of forecasts it must have."""
    latest = latest_run(connection)
    connection.execute("SET VARIABLE latest_run = ?::VARCHAR", [latest.run_id if latest else None])
    rows = long_form(actuals.ids, actuals.periods)
    rows["node"] = rows["series_id"].indices
    rows["actual"] = pa.array(np.ravel(actuals.values), from_pandas=True)
    connection.register("node_actuals", pa.table(rows))
    fragments, views = _fragments(connection, formula), sql_files("views")
    with _replacement(connection, workspace, from_copy=False):
        for name in _RELATIONS:
            connection.execute(
                f"CREATE TABLE published.{name} AS {Template(views[name]).substitute(fragments)}"
            )
        _run_checks(connection, fragments, *check)


def publish_runs(connection: Connection, workspace: Workspace) -> None:
    """Bring only `runs` up to date: after logging, or after a failure."""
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
        connection.execute(f"ATTACH {literal(scratch)} AS published ({PORTABLE})")
        yield
        connection.execute("CHECKPOINT published; DETACH published")
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        # A log left by an analyst's connection belongs to the old file, and would corrupt this one.
        write_ahead_log(workspace.published).unlink(missing_ok=True)
        scratch.replace(workspace.published)
    except BaseException:
        with suppress(duckdb.Error):
            connection.execute("DETACH DATABASE IF EXISTS published")
        scratch_file(workspace.published)
        raise


def _fragments(connection: Connection, formula: Formula) -> dict[str, str]:
    """The parts of the queries in sql/ that depend on the hierarchy and the intervals."""
    used = connection.execute("SELECT DISTINCT unnest(interval_levels) FROM runs").fetchall()
    labels = [f"labels[{k + 1}]" for k in range(len(formula.keys))]
    names = map(identifier, key_columns(formula.keys))
    return {
        "labels": ", ".join(labels),
        "key_columns": ", ".join(
            f"nodes.{label} AS {name}" for label, name in zip(labels, names, strict=True)
        ),
        "grouping_sets": ", ".join(
            f"({', '.join(labels[k] for k in level)})" for level in formula.levels
        ),
        "interval_columns": ", ".join(
            f"forecasts.{side}[list_position(runs.interval_levels, {level})] AS {prefix}_{level}"
            for (level,) in sorted(used)
            for side, prefix in (("lower", "lo"), ("upper", "hi"))
        ),
    }


def _run_checks(connection: Connection, fragments: dict[str, str], run_id: str, rows: int) -> None:
    connection.execute("SET VARIABLE new_run = ?", [run_id])
    connection.execute("SET VARIABLE expected_rows = ?", [rows])
    for name, query in sql_files("checks").items():
        if row := first_row(connection, Template(query).substitute(fragments)):
            found = ", ".join(map(str, row))
            raise RunError(
                f"The forecasts failed the check `{name}` ({found}), so nothing was published. "
                "Try another --method, and report this as a bug."
            )
