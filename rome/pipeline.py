"""One origin through the steps, and a run through its origins.

`run_origin` has the order of the steps:

    history         decide the statuses, estimate the effects, take out the outliers
    models          fit each base model, and combine them
    reconciliation  make the forecasts add up, meet the overrides, draw sample paths

It ends by scoring the origin, in a backtest, or by gathering the forecast that is published.
`run_pipeline` maps it over an executor, which is this process or a Dask cluster. Origins do not
depend on each other: the little that they share is worked out first, and passed as an argument.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol, TypeVar

from rome.common.memory import release_unused
from rome.common.threads import array_threads
from rome.evaluation.backtest import (
    OriginScores,
    backtest_of,
    best_choice,
    past_origins,
    score_origin,
)
from rome.final_forecast import final_forecast
from rome.history.effects.estimation import Factors
from rome.history.preparation import Prepared, factors_until, prepare
from rome.models.combination import combine
from rome.models.fitting import Fitted, fit
from rome.models.weights import PastForecasts, forecast_again, learning_origins
from rome.models.workers import Resources
from rome.problem import Problem
from rome.results import Backtest, Choice, FinalForecast
from rome.settings.approximations import shares_effects

R = TypeVar("R")


def run_origin(
    problem: Problem,
    origin: int,
    resources: Resources,
    conclude: Callable[[Problem, Fitted], R],
    record: Sequence[PastForecasts],
    shared: Factors | None = None,
) -> R:
    """Take one origin through the steps, and return what `conclude` makes of its base forecasts.

    The errors in the `record` set the models' weights. `shared` effects replace the origin's own.
    """
    models, settings = problem.models, problem.settings
    step = partial(_step, problem, origin, resources)
    prepared = step("Find effects and abnormal history", partial(_prepare, problem, origin, shared))
    fitted = step(
        "Fit the models",
        lambda: combine(fit(prepared, models, settings, resources), record, models, settings),
    )
    is_last = origin == problem.snapshot.origin
    name = "Reconcile, with intervals" if is_last else "Score the backtest"
    return step(name, partial(conclude, problem, fitted))


def past_forecasts(problem: Problem, origin: int, resources: Resources) -> PastForecasts | None:
    """Forecast a sample of the nodes from an earlier origin, whose errors will weigh the models."""

    def forecast() -> PastForecasts | None:
        prepared = _prepare(problem, origin)
        return forecast_again(prepared, problem.models, problem.settings, resources)

    return _step(problem, origin, resources, "Learn the models' weights", forecast)


def shared_effects(
    problem: Problem, origin: int, resources: Resources, last: int
) -> Factors | None:
    """Estimate the effects at the backtest's first origin, for all of its origins to the `last`."""

    def estimate() -> Factors | None:
        snapshot = problem.snapshot_at(origin)
        return factors_until(last, snapshot, problem.settings, problem.exogenous, problem.ignored)

    return _step(problem, origin, resources, "Find the effects to share", estimate)


def _prepare(problem: Problem, origin: int, shared: Factors | None = None) -> Prepared:
    snapshot = problem.snapshot_at(origin)
    return prepare(snapshot, problem.settings, problem.exogenous, problem.ignored, shared)


def _step(
    problem: Problem, origin: int, resources: Resources, name: str, function: Callable[[], R]
) -> R:
    release_unused()
    label = problem.snapshot.frequency.label(origin)
    with array_threads(problem.settings.cores):
        return resources.monitor.step(f"{name} ({label})", function)


class Executor(Protocol):
    """Where origins run. It calls `task(problem, origin, resources, *arguments)`."""

    resources: Resources

    def map(self, task: Callable[..., R], origins: Sequence[int], *arguments: Any) -> Iterator[R]:
        """Yield the task's result at each origin, in order."""
        ...

    def persist(self, task: Callable[..., Any], origin: int, *arguments: Any) -> Any:
        """Run a task whose result is large, and return what stands for that as an argument."""
        ...


class LocalExecutor:
    """Runs one origin after another in this process, so that memory does not grow with them."""

    def __init__(self, problem: Problem, resources: Resources) -> None:
        self._problem, self.resources = problem, resources

    def map(self, task: Callable[..., R], origins: Sequence[int], *arguments: Any) -> Iterator[R]:
        return (task(self._problem, origin, self.resources, *arguments) for origin in origins)

    def persist(self, task: Callable[..., Any], origin: int, *arguments: Any) -> Any:
        return task(self._problem, origin, self.resources, *arguments)


def run_pipeline(
    problem: Problem, executor: Executor, *, backtest_only: bool = False
) -> tuple[Backtest, FinalForecast | None]:
    """Score the backtest's origins, and then forecast from the last."""
    now, monitor = problem.snapshot, executor.resources.monitor
    past = past_origins(now, problem.settings)
    origins = [*past] if backtest_only else [*past, now.origin]
    monitor.expect(len(origins))
    record = track_record(problem, executor, origins)
    run_backtest = partial(_backtest, problem, executor, record)
    backtest = monitor.stage("backtest", run_backtest) if past else run_backtest()
    if backtest_only:
        return backtest, None
    conclude = partial(final_forecast, choice=backtest.choice)
    (final,) = monitor.stage(
        "forecast", lambda: [*executor.map(run_origin, [now.origin], conclude, record)]
    )
    return backtest, final


def track_record(
    problem: Problem, executor: Executor, origins: Sequence[int]
) -> list[PastForecasts]:
    """Return the earlier forecasts that set the models' weights at these origins."""
    earlier = learning_origins(problem.snapshot, origins, problem.settings)
    return [past for past in executor.map(past_forecasts, earlier) if past]


def _backtest(problem: Problem, executor: Executor, record: Sequence[PastForecasts]) -> Backtest:
    """Score every pair. If `auto` prefers another than the default, score again for intervals."""
    now, monitor = problem.snapshot, executor.resources.monitor
    past, shared = past_origins(now, problem.settings), None
    if shares_effects(problem.settings, len(now.hierarchy), len(now.past), len(past)):
        shared = executor.persist(shared_effects, past[0], past[-1])

    def scores_under(choice: Choice) -> list[OriginScores]:
        conclude = partial(score_origin, choice=choice)
        return [*monitor.counting(executor.map(run_origin, past, conclude, record, shared))]

    scores = scores_under(default := problem.default_choice)
    choice = best_choice(problem, scores)
    if (choice.base_model, choice.method) != (default.base_model, default.method):
        scores = scores_under(choice)
    return backtest_of(scores, choice, problem)
