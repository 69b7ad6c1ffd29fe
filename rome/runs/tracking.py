"""Logging finished runs to MLflow. MLflow is imported late, since that takes seconds."""

import logging
import os
from contextlib import suppress
from typing import TYPE_CHECKING

from rome.runs.run import Run
from rome.settings.schema import Settings
from rome.store import publishing, results, runs
from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace

if TYPE_CHECKING:
    from rome.tracking.mlflow_runs import Tracker

log = logging.getLogger("rome")


def warm_up(settings: Settings) -> None:
    """Import MLflow and open its store in advance. A failure is reported when a run is logged."""
    from rome.tracking.mlflow_runs import TrackingError

    if not os.environ.get("MLFLOW_TRACKING_URI"):  # a server that is down would hold up the run
        with suppress(TrackingError):
            _tracker(settings)


def _tracker(settings: Settings) -> "Tracker":
    from rome.tracking.mlflow_runs import Tracker

    workspace = Workspace(settings.workspace)
    return Tracker(settings.experiment, workspace.mlflow_uri, workspace.artifacts)


def track(run: Run) -> None:
    """Log each run that MLflow lacks. One that fails is left to a later run, and stops no other."""
    workspace = run.workspace
    with open_warehouse(workspace) as connection:
        unlogged = runs.find_runs(connection, "status = 'succeeded' AND mlflow_run_id IS NULL")
        if not unlogged:
            return
        from rome.tracking.mlflow_runs import TrackingError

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
