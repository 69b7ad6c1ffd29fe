"""The last steps: publishing, the report, and logging to MLflow."""

import logging
from pathlib import Path

from rome.errors import InputError
from rome.pipeline.run import Run, snapshot_of
from rome.report import write_report
from rome.store import publishing, runs
from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace
from rome.summary import summarise

log = logging.getLogger("rome")


def publish(run: Run) -> None:
    """Publish a new run, if it passes the checks. For an old one, restore the file if need be."""
    if not run.is_new and runs.is_published(run.workspace, run.run_id):
        return
    own, record = run.snapshot(), run.record()
    with open_warehouse(run.workspace) as connection:
        if run.is_new:
            runs.update_run(connection, run.run_id, status="publishing", finished_at=runs.now())
        latest = runs.latest_run(connection) or record
        shown = own if latest.run_id == run.run_id else snapshot_of(connection, latest)
        actuals = publishing.Actuals(shown.nodes.ids, shown.past, shown.actuals[shown.nodes.row])
        rows = 0 if record.kind == "backtest" else len(own.nodes.row) * run.settings.horizon
        publishing.publish(
            connection, run.workspace, own.nodes.formula, actuals, (run.run_id, rows)
        )
        runs.update_run(connection, run.run_id, status="succeeded")


def report(run: Run) -> None:
    if not run.workspace.report(run.run_id).exists():
        snapshot = run.snapshot()
        with open_warehouse(run.workspace) as connection:
            write_report(connection, run.run_id, snapshot, run.workspace.report(run.run_id))


def rebuild_report(workspace: Workspace, run_id: str | None, path: Path | None) -> Path:
    workspace.require(workspace.warehouse)
    with open_warehouse(workspace) as connection:
        record = runs.get_run(connection, run_id) if run_id else runs.latest_run(connection)
        if record is None or record.status != "succeeded" or record.kind == "backtest":
            raise InputError(
                "A report needs a run that published forecasts. Make one with `rome run`, or "
                'choose one from `rome query "FROM runs"`.'
            )
        path = path or workspace.report(record.run_id)
        write_report(connection, record.run_id, snapshot_of(connection, record), path)
    return path


def track(run: Run) -> None:
    """Log each run that MLflow lacks. If it cannot be reached, a later run does."""
    with open_warehouse(run.workspace) as connection:
        owed = runs.find_runs(connection, "status = 'succeeded' AND mlflow_run_id IS NULL")
        logged = False
        for record in reversed(owed):
            from rome.tracking import TrackingError, log_run

            try:
                mlflow_run_id = log_run(
                    run.workspace, run.settings.experiment, summarise(connection, record.run_id)
                )
            except TrackingError as error:
                log.warning(
                    f"Not logged to MLflow: {error}\nThe results are kept, and a later run will "
                    "log them."
                )
                break
            runs.update_run(connection, record.run_id, mlflow_run_id=mlflow_run_id)
            logged = True
        if logged:
            publishing.publish_runs(connection, run.workspace)
