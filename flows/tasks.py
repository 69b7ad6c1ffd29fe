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

from rome.core.fitting import Fitted
from rome.core.preparation import Prepared
from rome.evaluation.choice import Choice
from rome.models.fitting import Progress
from rome.runs import delivery, steps, tracking
from rome.runs.run import Run, begin
from rome.runtime.progress import fitting_progress, timed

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
def _progress() -> Iterator[Progress]:
    artifact = create_progress_artifact(0.0, description="Models fitted")
    assert isinstance(artifact, UUID)
    with fitting_progress() as show:

        def advance(done: int, total: int) -> None:
            show(done, total)
            update_progress_artifact(artifact, 100 * done / total)

        yield advance
    update_progress_artifact(artifact, 100.0)


def _fit(run: Run, origins: list[Prepared]) -> list[Fitted]:
    with _progress() as progress:
        return steps.fit(run, origins, progress)


def _evaluate(run: Run, origins: list[Fitted]) -> Choice:
    choice = steps.evaluate(run, origins)
    table = run.summary().table()
    create_table_artifact(table, key="accuracy-by-level", description="Backtest RMSE against base")
    return choice


load = step("Load the history", begin)
prepare = step("Find effects and abnormal history", steps.prepare)
fit_backtest = step("Fit past origins", _fit)
evaluate = step("Score the backtest", _evaluate)
fit = step("Fit this origin", _fit)
reconcile = step("Reconcile, with intervals", steps.reconcile)
score_live = step("Score earlier runs", steps.score_live)
publish = step("Check and publish", delivery.publish)
report = step("Write the report", delivery.report)
track = step("Log to MLflow", tracking.track)
