"""The last steps of a run: publishing its results, writing its report, and logging it to MLflow.

Each step can be repeated, so a later run completes what a killed one left undone. MLflow is
imported late, since that takes seconds.
"""

import logging
import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rome.common.duck import Connection
from rome.common.errors import InputError
from rome.common.memory import release_unused
from rome.history.snapshot import Snapshot
from rome.report.changes import CHANGE_LIMITS, read_changes
from rome.report.page import ReportContents, write_report
from rome.runs.mirror import note_behind
from rome.runs.run import Run, snapshot_of
from rome.settings.schema import Settings
from rome.store import publishing, results, runs
from rome.store.results import read_components, read_notes, read_outlook, read_status
from rome.store.runs import read_statement
from rome.store.warehouse import now, open_warehouse
from rome.store.workspace import Workspace

if TYPE_CHECKING:
    from rome.tracking import Tracker

log = logging.getLogger("rome")


def publish(run: Run, kind: str) -> None:
    """Publish a new run, if it passes the checks. For an old one, restore the file if need be."""
    note_behind(run.settings)
    if not run.is_new and kind == "forecast":
        run.workspace.confirmed.touch()
    if not run.is_new and runs.is_published(run.workspace, run.run_id):
        return
    snapshot = run.problem.snapshot
    release_unused()
    with open_warehouse(run.workspace) as connection:
        record = runs.get_run(connection, run.run_id)
        if run.is_new:
            runs.update_run(connection, run.run_id, status="publishing", finished_at=now())
        latest = runs.latest_run(connection) or record
        latest_snapshot = (
            snapshot if latest.run_id == run.run_id else snapshot_of(connection, latest)
        )
        expected_rows = (
            0 if record.kind == "backtest" else len(snapshot.nodes.row) * run.settings.horizon
        )
        publishing.publish(connection, run.workspace, latest_snapshot, (run.run_id, expected_rows))
        runs.update_run(connection, run.run_id, status="succeeded")


def report(run: Run) -> None:
    """Write the run's HTML report, unless it exists already."""
    if not (path := run.workspace.report(run.run_id)).exists():
        with open_warehouse(run.workspace) as connection:
            write_report(_report_contents(connection, run.run_id, run.problem.snapshot), path)


def rebuild_report(workspace: Workspace, run_id: str | None, path: Path | None) -> Path:
    """Write the report of a stored run, by default the latest, and return its path."""
    workspace.require(workspace.warehouse)
    with open_warehouse(workspace) as connection:
        record = runs.get_run(connection, run_id) if run_id else runs.latest_run(connection)
        if record is None or record.status != "succeeded" or record.kind == "backtest":
            raise InputError(
                "A report needs a run that published forecasts. Make one with `rome run`, or "
                'choose one from `rome query "FROM runs"`.'
            )
        path = path or workspace.report(record.run_id)
        write_report(
            _report_contents(connection, record.run_id, snapshot_of(connection, record)), path
        )
    return path


def warm_up(settings: Settings) -> None:
    """Import MLflow and open its store in advance. A failure is reported when a run is logged."""
    from rome.tracking import TrackingError

    if not os.environ.get("MLFLOW_TRACKING_URI"):  # a server that is down would hold up the run
        with suppress(TrackingError):
            _tracker(settings)


def track(run: Run) -> None:
    """Log each run that MLflow lacks. One that fails is left to a later run, and stops no other."""
    workspace = run.workspace
    with open_warehouse(workspace) as connection:
        unlogged = runs.find_runs(connection, "status = 'succeeded' AND mlflow_run_id IS NULL")
        if not unlogged:
            return
        from rome.tracking import TrackingError

        any_logged = False
        for record in reversed(unlogged):
            tracker = None
            try:
                tracker = _tracker(run.settings)
                summary = results.summarise(connection, record.run_id)
                logged = tracker.log(summary, workspace.report(record.run_id))
            except TrackingError as error:
                log.warning(
                    f"Not logged to MLflow: {error}\n"
                    "The results are kept, and a later run will log them."
                )
                if tracker is None:  # out of reach
                    break
                continue
            if logged.report_error:
                log.warning(
                    f"MLflow has run {record.run_id} without its report: {logged.report_error}"
                )
            runs.update_run(connection, record.run_id, mlflow_run_id=logged.run_id)
            any_logged = True
        if any_logged:
            publishing.publish_runs(connection, workspace)


def _report_contents(connection: Connection, run_id: str, snapshot: Snapshot) -> ReportContents:
    summary = results.summarise(connection, run_id)
    record = summary.record
    assert record.origin is not None
    earlier = [
        run
        for run in runs.earlier_runs(connection, record.origin)
        if run.started_at < record.started_at
    ]
    return ReportContents(
        summary=summary,
        snapshot=snapshot,
        forecasts=results.read_forecasts(connection, record),
        models=partial(results.read_models, connection, run_id),
        effects=partial(results.read_effects, connection, run_id),
        status=partial(read_status, connection, run_id),
        changes=read_changes(connection, run_id, record.origin, CHANGE_LIMITS.most),
        previous=results.read_forecasts(connection, earlier[-1]) if earlier else None,
        earlier=[(run, results.read_accuracy(connection, run.run_id)) for run in earlier],
        outlook=read_outlook(connection, run_id, earlier[-1].run_id if earlier else None),
        notes=read_notes(connection, run_id),
        statement=read_statement(connection, run_id),
        components=partial(read_components, connection),
    )


def _tracker(settings: Settings) -> "Tracker":
    from rome.tracking import Tracker

    workspace = Workspace(settings.workspace)
    return Tracker(settings.experiment, workspace.mlflow_uri, workspace.artifacts)
