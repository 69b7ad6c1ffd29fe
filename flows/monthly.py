"""The monthly flow, and the flows that it is made of."""

from prefect import flow
from prefect.runtime import flow_run

from rome.core.backtest import default_choice
from rome.core.preparation import Prepared
from rome.evaluation.choice import Choice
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


@flow(name="rome-backtest", persist_result=False)
def backtest_flow(run: Run, past: list[Prepared]) -> Choice:
    """Compare the base models and methods at past origins."""
    return tasks.evaluate(run, tasks.fit_backtest(run, past))


@flow(name="rome-forecast", persist_result=False)
def forecast_flow(run: Run, own: list[Prepared], choice: Choice) -> None:
    """Forecast from the run's origin, and score the runs before it."""
    tasks.reconcile(run, tasks.fit(run, own)[0], choice)
    tasks.score_live(run)


@flow(name="rome-monthly", persist_result=False)
def monthly(settings: Settings, intake: Intake, kind: str = "forecast") -> Run:
    """The whole pipeline. A run of the kind `backtest` publishes accuracy, and no forecast.

    `intake` is the input, as read with these `settings`, which Prefect shows with the run.
    """
    with locked(Workspace(settings.workspace), wait=True):
        run = ingest_flow(intake, kind)
        with recording_failure(settings):
            if run.is_new:
                past, own = tasks.prepare(run, kind)
                choice = backtest_flow(run, past) if settings.backtest else default_choice(settings)
                if kind == "forecast":
                    forecast_flow(run, own, choice)
            tasks.publish(run, kind)
            if kind == "forecast":
                tasks.report(run)
            tasks.track(run)
    return run
