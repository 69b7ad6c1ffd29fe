"""The monthly flow, and the flows that it is made of."""

from prefect import flow
from prefect.runtime import flow_run

from rome.flows import tasks
from rome.pipeline.run import Run, recording_failure
from rome.settings import Settings
from rome.store.warehouse import locked
from rome.store.workspace import Workspace


@flow(name="rome-ingest", persist_result=False)
def ingest(settings: Settings, kind: str) -> Run:
    """Read, validate and store the history, and open a run on it."""
    return tasks.load(settings, kind, flow_run.root_flow_run_id)


@flow(name="rome-backtest", persist_result=False)
def backtest(run: Run) -> None:
    """Compare the base models and methods at past origins."""
    tasks.evaluate(run, tasks.fit_backtest(run))


@flow(name="rome-forecast", persist_result=False)
def forecast(run: Run) -> None:
    """Forecast from the run's origin, and score the runs before it."""
    tasks.reconcile(run, tasks.fit(run))
    tasks.score_live(run)


@flow(name="rome-monthly", persist_result=False)
def monthly(settings: Settings, kind: str = "forecast") -> Run:
    """The whole pipeline. A run of the kind `backtest` publishes accuracy, and no forecast."""
    with locked(Workspace(settings.workspace), wait=True):
        run = ingest(settings, kind)
        with recording_failure(settings):
            if run.is_new and settings.backtest:
                backtest(run)
            if run.is_new and kind == "forecast":
                forecast(run)
            tasks.publish(run)
            if kind == "forecast":
                tasks.report(run)
            tasks.track(run)
    return run
