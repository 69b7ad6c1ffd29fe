"""Taking a run through its origins: all together, one by one, or on a cluster's workers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Protocol, TypeVar

from rome.common.cores import array_threads
from rome.pipeline.evaluate.backtest import OriginScores, backtest_of, best_choice, past_origins
from rome.pipeline.fit.fitting import Fitted
from rome.pipeline.fit.workers import Cluster, ManagedModel, Resources
from rome.pipeline.prepare.effects.sharing import Sharing
from rome.pipeline.problem import Problem
from rome.pipeline.results import Backtest, Choice, FinalForecast
from rome.pipeline.steps import Lessons, Runner, Steps

R = TypeVar("R")

# The origins of a history with fewer cells are taken together, which keeps the cores busy. Those of
# a larger one are taken one by one, so that memory does not grow with the backtest.
TOGETHER_CELLS = 5_000_000
# Such origins share the first one's effects if the backtest spans at most this share of the
# history, so that the later ones have hardly more to learn from.
_SHARED_SPAN = 0.02


def run_pipeline(
    problem: Problem,
    resources: Resources,
    runner: Runner | None = None,
    *,
    backtest_only: bool = False,
) -> tuple[Backtest, FinalForecast | None]:
    """Score the backtest's origins, and then forecast from the last."""
    settings, runner = problem.settings, runner or Runner()
    past = past_origins(problem.snapshot, settings)
    every = [*past] if backtest_only else [*past, problem.snapshot.origin]

    def run(origins: _Origins) -> tuple[Backtest, FinalForecast | None]:
        backtest = partial(_backtest, problem, origins)
        result = runner.stage("backtest", backtest) if past else backtest()
        if backtest_only:
            return result, None
        return result, runner.stage("forecast", lambda: origins.forecast(result.choice))

    with array_threads(settings.cores):
        if resources.open_cluster and can_leave_this_machine(problem.models):
            with resources.open_cluster(problem, resources) as cluster:
                return run(_OneByOne(problem, resources, runner, len(every), cluster))
        if _is_large(problem):
            return run(_OneByOne(problem, resources, runner, len(every)))
        return run(_Together(problem, Steps(problem, resources, runner), every))


def can_leave_this_machine(models: Iterable[ManagedModel]) -> bool:
    """Tell whether a cluster can take whole origins with these models, and not only their fits."""
    return all(model.runs_anywhere for model in models)


def _is_large(problem: Problem) -> bool:
    """Tell whether the problem's origins are taken one by one."""
    return len(problem.snapshot.hierarchy) * len(problem.snapshot.past) >= TOGETHER_CELLS


class _Origins(Protocol):
    def scores(self, choice: Choice) -> list[OriginScores]: ...

    def forecast(self, choice: Choice) -> FinalForecast: ...


def _backtest(problem: Problem, origins: _Origins) -> Backtest:
    """Score every pair. If `auto` prefers another than the default, score again for intervals."""
    default = problem.default_choice
    scores = origins.scores(default)
    choice = best_choice(problem, scores)
    if (choice.base_model, choice.method) != (default.base_model, default.method):
        scores = origins.scores(choice)
    return backtest_of(scores, choice, problem)


class _Together:
    """Each step is taken at all the origins before the next."""

    def __init__(self, problem: Problem, steps: Steps, origins: Sequence[int]) -> None:
        self._steps = steps
        prepared = steps.prepare_together([problem.snapshot_at(origin) for origin in origins])
        self._past = [one for one in prepared if one.snapshot is not problem.snapshot]
        self._last = prepared[len(self._past) :]

    @cached_property
    def _fitted(self) -> list[Fitted]:
        return self._steps.fit(self._past)

    def scores(self, choice: Choice) -> list[OriginScores]:
        return self._steps.score(self._fitted, choice) if self._past else []

    def forecast(self, choice: Choice) -> FinalForecast:
        return self._steps.forecast(self._last[0], choice)


class _OneByOne:
    """An origin is taken through all the steps, and only its result is kept."""

    def __init__(
        self,
        problem: Problem,
        resources: Resources,
        runner: Runner,
        count: int,
        cluster: Cluster | None = None,
    ) -> None:
        self._problem, self._runner, self._cluster = problem, runner, cluster
        times = iter([count])  # the first origin's wait is announced for them all
        once = replace(resources, announce=lambda wait: resources.announce(wait * next(times, 0)))
        self._steps = Steps(problem, once, runner, _first_lessons(problem))
        self._count_one = resources.count_origins(count)

    def scores(self, choice: Choice) -> list[OriginScores]:
        past = past_origins(self._problem.snapshot, self._problem.settings)
        return self._each("Backtest on the cluster", partial(_score, choice), past) if past else []

    def forecast(self, choice: Choice) -> FinalForecast:
        last = [self._problem.snapshot.origin]
        return self._each("Forecast on the cluster", partial(_forecast, choice), last)[0]

    def _each(self, name: str, work: Callable[[Steps, int], R], origins: Sequence[int]) -> list[R]:
        if (cluster := self._cluster) is None:
            return self._counted(work(self._steps, origin) for origin in origins)
        return self._runner.step(
            name, lambda: self._counted(cluster.map(partial(_on_worker, work), origins))
        )

    def _counted(self, results: Iterable[R]) -> list[R]:
        counted = []
        for result in results:
            counted.append(result)
            self._count_one()
        return counted


def _first_lessons(problem: Problem) -> Lessons:
    past = past_origins(problem.snapshot, problem.settings)
    if _is_large(problem) and 1 < len(past) <= _SHARED_SPAN * len(problem.snapshot.past):
        return Lessons(sharing=Sharing(until=past[-1]))
    return Lessons()


def _score(choice: Choice, steps: Steps, origin: int) -> OriginScores:
    return steps.score(steps.fit([steps.prepare_alone(origin)]), choice)[0]


def _forecast(choice: Choice, steps: Steps, origin: int) -> FinalForecast:
    return steps.forecast(steps.prepare_alone(origin), choice)


def _on_worker(
    work: Callable[[Steps, int], R],
    problem: Problem,
    resources: Resources,
    lessons: Lessons | None,
    origin: int,
) -> tuple[R, Lessons]:
    steps = Steps(problem, resources, lessons=lessons or _first_lessons(problem))
    with array_threads(problem.settings.cores):
        return work(steps, origin), steps.lessons
