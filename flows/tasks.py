"""Each step of the pipeline as a Prefect task, with what operators see of it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar
from uuid import UUID

from prefect import Task
from prefect.artifacts import (
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE

from rome.pipeline import backtest, delivery, fitting, forecast, live
from rome.pipeline.run import Run, begin
from rome.progress import fitting_progress, timed
from rome.store.warehouse import open_warehouse
from rome.summary import summarise

P = ParamSpec("P")
R = TypeVar("R")


def step(name: str, function: Callable[P, R]) -> Task[P, R]:
    """Without NO_CACHE, Prefect would hash every array that a task is given."""

    @wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        with timed(name):
            return function(*args, **kwargs)

    return Task(run, name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)


@contextmanager
def _progress() -> Iterator[fitting.Progress]:
    artifact = create_progress_artifact(0.0, description="Models fitted")
    assert isinstance(artifact, UUID)
    with fitting_progress() as show:

        def advance(done: int, total: int) -> None:
            show(done, total)
            update_progress_artifact(artifact, 100 * done / total)

        yield advance
    update_progress_artifact(artifact, 100.0)


def _fit_backtest(run: Run) -> list[fitting.Fitted]:
    with _progress() as progress:
        return fitting.fit_backtest(run, progress)


def _fit_origin(run: Run) -> fitting.Fitted:
    with _progress() as progress:
        return fitting.fit_origin(run, progress)


def _evaluate(run: Run, origins: list[fitting.Fitted]) -> None:
    backtest.evaluate(run, origins)
    with open_warehouse(run.workspace) as connection:
        table = summarise(connection, run.run_id).table()
    create_table_artifact(table, key="accuracy-by-level", description="Backtest RMSE against base")


load = step("Load the history", begin)
fit_backtest = step("Fit past origins", _fit_backtest)
evaluate = step("Score the backtest", _evaluate)
fit = step("Fit this origin", _fit_origin)
reconcile = step("Reconcile, with intervals", forecast.reconcile)
score_live = step("Score earlier runs", live.score)
publish = step("Check and publish", delivery.publish)
report = step("Write the report", delivery.report)
track = step("Log to MLflow", delivery.track)
