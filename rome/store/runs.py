"""The record of each run in the warehouse, and what is stored of its input.

A run is `running`, then `publishing`, and ends as `succeeded` or `failed`. With its record go its
lifecycle and its statement of account, so that its snapshot and its report can be rebuilt without
the user's files.
"""

import json
import secrets
from collections.abc import Sequence
from dataclasses import asdict, fields
from datetime import date
from importlib.metadata import version

import duckdb
import pyarrow as pa

from rome.calendars.periods import Frequency
from rome.common.duck import Connection, transaction
from rome.common.errors import InputError, suggestion
from rome.evaluation.record import RunRecord
from rome.history.snapshot import Snapshot
from rome.series.side_inputs import Life
from rome.series.statement import Statement, StatementLine
from rome.settings.schema import Settings
from rome.store.loads import read_load
from rome.store.tables import insert
from rome.store.warehouse import now, sql_files
from rome.store.workspace import Workspace

KILLED = "The run was killed before it ended."
_PACKAGES = ("rome-forecast", "statsforecast", "numpy", "scipy", "duckdb", "holidays")
_RESULT_TABLES = (
    "forecasts",
    "paths",
    "accuracy",
    "flags",
    "models",
    "effects",
    "scales",
    "outlook",
    "overrides",
    "status",
    "lifecycle",
    "statement",
    "components",
)
_LABELS = pa.list_(pa.string())


def new_record(settings: Settings, kind: str, flow_run_id: str | None = None) -> RunRecord:
    """Make the record of a run that is starting, and has no data yet."""
    return RunRecord(
        run_id=secrets.token_hex(4),
        kind=kind,
        started_at=now(),
        settings=settings.model_dump_json(),
        versions=json.dumps({name: version(name) for name in _PACKAGES}),
        interval_levels=list(settings.levels),
        notes=[],
        prefect_flow_run_id=flow_run_id,
    )


def add_run(connection: Connection, record: RunRecord) -> None:
    """Insert a run's record, numbered after all earlier runs."""
    values = asdict(record)
    columns = ", ".join(f"${name} AS {name}" for name in values)
    connection.execute(
        f"INSERT INTO runs BY NAME SELECT {columns}, count(*) + 1 AS run_no FROM runs", values
    )


def update_run(connection: Connection, run_id: str, **values: object) -> None:
    """Set the named columns of a run's record."""
    changes = ", ".join(f"{name} = ${name}" for name in values)
    connection.execute(
        f"UPDATE runs SET {changes} WHERE run_id = $run_id", {"run_id": run_id, **values}
    )


def find_runs(connection: Connection, condition: str, *parameters: object) -> list[RunRecord]:
    """Return the runs that meet an SQL condition, newest first."""
    columns = ", ".join(field.name for field in fields(RunRecord))
    query = f"SELECT {columns} FROM runs WHERE {condition} ORDER BY run_no DESC"
    return [RunRecord(*row) for row in connection.execute(query, parameters).fetchall()]


def get_run(connection: Connection, run_id: str) -> RunRecord:
    """Return the run with this id, or raise InputError with the nearest known id."""
    if matches := find_runs(connection, "run_id = ?", run_id):
        return matches[0]
    known = [run.run_id for run in find_runs(connection, "status = 'succeeded'")]
    raise InputError(f"There is no run {run_id!r}. {suggestion(run_id, known)}")


def latest_run(connection: Connection, kind: str = "forecast") -> RunRecord | None:
    """Return the newest run of a kind that succeeded or is publishing, if there is one.

    The newest of the kind `forecast` fills the relation `forecasts`.
    """
    matches = find_runs(connection, "kind = ? AND status IN ('publishing', 'succeeded')", kind)
    return matches[0] if matches else None


def earlier_runs(connection: Connection, origin: date) -> list[RunRecord]:
    """Return the last run published from each origin before this one, oldest first."""
    found = find_runs(connection, f"run_id IN ({sql_files('warehouse')['scorable_runs']})", origin)
    return sorted(found, key=lambda run: run.origin or origin)


def fail_run(connection: Connection, run_id: str, error: str) -> None:
    """Mark a run as failed with this error, and delete the results that it had stored."""
    with transaction(connection):
        for table in _RESULT_TABLES:
            connection.execute(f"DELETE FROM {table} WHERE run_id = ?", [run_id])
        update_run(connection, run_id, status="failed", error=error, finished_at=now())


def settle_runs(connection: Connection, workspace: Workspace, error: str) -> None:
    """Close the runs that never ended. One that got as far as the published file succeeded."""
    for run in find_runs(connection, "status IN ('running', 'publishing')"):
        if run.status == "publishing" and is_published(workspace, run.run_id):
            update_run(connection, run.run_id, status="succeeded")
        else:
            fail_run(connection, run.run_id, error)


def is_published(workspace: Workspace, run_id: str) -> bool:
    """Tell whether the published file lists this run as succeeded."""
    if not workspace.published.exists():
        return False
    try:
        with workspace.read_published() as published:
            published.sql("FROM forecasts")  # a failure leaves only `runs` where no file was
            query = "SELECT run_id FROM runs WHERE run_id = ? AND status = 'succeeded'"
            return bool(published.execute(query, [run_id]).fetchall())
    except duckdb.Error:  # a damaged file holds no run, and is written anew
        return False


def save_lives(
    connection: Connection, run_id: str, lives: Sequence[Life], frequency: Frequency
) -> None:
    """Store a row for each life of a run, with its periods as their dates."""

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


def save_statement(connection: Connection, run_id: str, statement: Statement) -> None:
    """Store a row for each line of a run's statement."""
    rows = [{"line": k, **vars(line)} for k, line in enumerate(statement.lines, start=1)]
    insert(connection, "statement", pa.Table.from_pylist(rows), run_id=run_id)


def read_statement(connection: Connection, run_id: str) -> Statement:
    """Read a run's statement. It has no lines if the run stored none."""
    query = "SELECT kind, description, amount FROM statement WHERE run_id = ? ORDER BY line"
    return Statement(
        [StatementLine(*row) for row in connection.execute(query, [run_id]).fetchall()]
    )


def snapshot_of(connection: Connection, record: RunRecord) -> Snapshot:
    """Rebuild from the stored loads the history that a run saw at its origin."""
    assert record.load_id is not None and record.origin is not None
    observations = read_load(connection, record.load_id)
    origin = int(observations.frequency.periods(record.origin))
    lives = _read_lives(connection, record.run_id, observations.frequency)
    return Snapshot.at(observations, origin, record.setting("gaps"), lives)


def _read_lives(connection: Connection, run_id: str, frequency: Frequency) -> list[Life]:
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
