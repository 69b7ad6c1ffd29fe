"""The steps of a run as Prefect tasks, and its progress and accuracy as Prefect artifacts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

from prefect import Task, flow
from prefect.artifacts import (
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE

from rome.common.errors import TransientError
from rome.models.workers import Progress
from rome.runs import delivery, forecasting, mirror
from rome.runs.run import Run, begin
from rome.runtime.progress import TerminalMonitor, timed

P = ParamSpec("P")
R = TypeVar("R")


def step(name: str, function: Callable[P, R]) -> Task[P, R]:
    """Make a timed task. Without NO_CACHE, Prefect would hash every array that it is given."""

    @wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        with timed(name):
            return function(*args, **kwargs)

    return Task(run, name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)


def failed_with(kind: type[Exception]) -> Callable[..., bool]:
    """Make the condition under which Prefect retries a task for this kind of error only."""
    return lambda task, task_run, state: isinstance(state.data, kind)


class PrefectMonitor(TerminalMonitor):
    """Makes a task of each of the pipeline's steps, and a flow of each stage."""

    def step(self, name: str, function: Callable[[], R]) -> R:
        return _call_opaquely(lambda call: step(name, call), function)

    def stage(self, name: str, function: Callable[[], R]) -> R:
        return _call_opaquely(flow(name=f"rome-{name}", persist_result=False), function)

    @contextmanager
    def fitting(self) -> Iterator[Progress]:
        artifact = create_progress_artifact(0.0, description="Models fitted")
        assert isinstance(artifact, UUID)
        with super().fitting() as show:

            def advance(done: int, total: int) -> None:
                show(done, total)
                update_progress_artifact(artifact, 100 * done / total)

            yield advance
        update_progress_artifact(artifact, 100.0)


def _call_opaquely(wrap: Callable[[Callable[[], None]], Any], function: Callable[[], R]) -> R:
    """Call `function` as a task or a flow, without Prefect searching its result, item by item.

    Prefect keeps the task for long after, so that must hold neither the arguments nor the result.
    """
    waiting = [function]
    results: list[R] = []

    def call() -> None:
        results.append(waiting.pop()())

    wrap(call)()
    return results.pop()


def forecast(run: Run, kind: str) -> None:
    """Run the pipeline as tasks, and show the backtest's accuracy in Prefect."""
    forecasting.forecast(run, kind, PrefectMonitor(run.settings))
    if run.settings.backtest:
        table, description = run.summary().table(), "Backtest RMSE against base"
        create_table_artifact(table, key="accuracy-by-level", description=description)


load = step("Load the history", begin)
score_live = step("Score earlier runs", forecasting.score_live)
publish = step("Check and publish", delivery.publish)
report = step("Write the report", delivery.report)
track = step("Log to MLflow", delivery.track)
update_mirror = step("Publish to PostgreSQL", mirror.update_mirror).with_options(
    retries=3, retry_delay_seconds=[1, 2, 4], retry_condition_fn=failed_with(TransientError)
)
