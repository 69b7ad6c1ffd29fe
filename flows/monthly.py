"""The monthly flow: load the history, run the pipeline, and deliver its results."""

from prefect import flow
from prefect.runtime import flow_run

from rome.flows import tasks
from rome.runs.intake import Intake
from rome.runs.run import Run, recording_failure
from rome.settings.schema import Settings
from rome.store.warehouse import locked
from rome.store.workspace import Workspace


@flow(name="rome-ingest", persist_result=False)
def ingest_flow(intake: Intake, kind: str) -> Run:
    """Store the history, and open a run on it."""
    return tasks.load(intake, kind, flow_run.root_flow_run_id)


@flow(name="rome-monthly", persist_result=False)
def monthly(settings: Settings, intake: Intake, kind: str = "forecast") -> Run:
    """The whole pipeline. A run of the kind `backtest` publishes accuracy, and no forecast.

    `intake` is the input, as read with these `settings`, which Prefect shows with the run.
    """
    with locked(Workspace(settings.workspace), wait=True):
        run = ingest_flow(intake, kind)
        with recording_failure(settings):
            if run.is_new:
                tasks.forecast(run, kind)
                if kind == "forecast":
                    tasks.score_live(run)
            tasks.publish(run, kind)
            if kind == "forecast":
                tasks.report(run)
            tasks.track(run)
    return run


@flow(name="rome-publish", persist_result=False)
def publish_flow(settings: Settings) -> None:
    """Bring the server that `publish` names up to date. If this fails, the runs still stand."""
    tasks.update_mirror(settings)
