"""The order of the steps at an origin, after `read`. It is written here, and nowhere else.

Taking a run through its origins: all together, one by one, or on a cluster's workers.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol, TypeVar

from rome.common.cores import array_threads
from rome.common.memory import release_unused
from rome.evaluation.backtest import (
    OriginScores,
    backtest_of,
    best_choice,
    past_origins,
    score_origin,
)
from rome.final_forecast import final_forecast
from rome.history.effects.estimation import Sharing
from rome.history.preparation import Prepared, prepare
from rome.history.snapshot import Snapshot
from rome.models.combination import combine
from rome.models.fitting import Fitted, fit, workloads
from rome.models.weights import PastForecasts, forecast_again, learning_origins, learning_workloads
from rome.models.workers import Cluster, ManagedModel, Resources
from rome.problem import Problem
from rome.results import Backtest, Choice, FinalForecast

R = TypeVar("R")


class Runner:
    """Calls the steps. In the flows, a step becomes a Prefect task and a stage a subflow."""

    def step(self, name: str, function: Callable[[], R]) -> R:
        return function()

    def stage(self, name: str, function: Callable[[], R]) -> R:
        return function()


@dataclass(frozen=True, eq=False)
class Lessons:
    """What an origin hands on to later ones, which could have worked it out from their past."""

    record: Sequence[PastForecasts] = ()  # that sets the models' weights, the earliest first
    sharing: Sharing | None = None  # of the effects, among the backtest's origins


class Steps:
    """Prepare, fit, combine and reconcile; then score a past origin, or forecast from the last.

    Several models are first fitted at earlier origins, whose errors set their weights.
    """

    def __init__(
        self,
        problem: Problem,
        resources: Resources,
        runner: Runner | None = None,
        lessons: Lessons | None = None,
    ) -> None:
        self._problem, self._resources, self._runner = problem, resources, runner or Runner()
        self.lessons = lessons or Lessons()

    def prepare_together(self, snapshots: Sequence[Snapshot]) -> list[Prepared]:
        """Clean these origins' histories, and forecast from the earlier ones that weigh them."""
        problem, origins = self._problem, [snapshot.origin for snapshot in snapshots]
        learning = self._unlearnt(origins)
        more = [problem.snapshot_at(origin) for origin in learning if origin not in origins]
        found = self._prepare([*snapshots, *more])
        asked = found[: len(origins)]
        earlier = [one for origin in learning for one in found if one.snapshot.origin == origin]
        self._announce(asked, earlier)
        self._learn(earlier)
        return asked

    def prepare_alone(self, origin: int) -> Prepared:
        """Do the same for one origin, without ever holding two cleaned histories."""
        if origin == self._problem.snapshot.origin:
            self.lessons = replace(self.lessons, sharing=None)  # what is published is made afresh
        for earlier in self._unlearnt([origin]):
            self._learn(self._prepare([self._problem.snapshot_at(earlier)]))
        sharing = self.lessons.sharing
        (prepared,) = self._prepare([self._problem.snapshot_at(origin)], sharing)
        if sharing and not sharing.factors:
            factors = prepared.effects.factors if prepared.effects else None
            sharing = replace(sharing, factors=factors) if factors else None
            self.lessons = replace(self.lessons, sharing=sharing)
        self._announce([prepared], [])
        return prepared

    def fit(self, origins: Sequence[Prepared]) -> list[Fitted]:
        """Return each model's base forecasts from these origins, and their mean."""
        models, settings = self._problem.models, self._problem.settings

        def fit_and_combine() -> list[Fitted]:
            fitted = fit(origins, models, settings, self._resources)
            return combine(fitted, self.lessons.record, models, settings)

        is_last = origins[0].snapshot.origin == self._problem.snapshot.origin
        return self._step("Fit this origin" if is_last else "Fit past origins", fit_and_combine)

    def score(self, origins: Sequence[Fitted], choice: Choice) -> list[OriginScores]:
        """Reconcile the forecasts from past origins, and compare them with what followed."""
        return self._step(
            "Score the backtest",
            lambda: [score_origin(self._problem, fitted, choice) for fitted in origins],
        )

    def forecast(self, origin: Prepared, choice: Choice) -> FinalForecast:
        """Fit and reconcile at the last origin."""
        (fitted,) = self.fit([origin])
        return self._step(
            "Reconcile, with intervals", lambda: final_forecast(self._problem, fitted, choice)
        )

    def _step(self, name: str, function: Callable[[], R]) -> R:
        release_unused()
        return self._runner.step(name, function)

    def _prepare(
        self, snapshots: Sequence[Snapshot], sharing: Sharing | None = None
    ) -> list[Prepared]:
        problem = self._problem
        return self._step(
            "Find effects and abnormal history",
            lambda: prepare(
                snapshots, problem.settings, problem.exogenous, problem.ignored, sharing
            ),
        )

    def _announce(self, asked: Sequence[Prepared], earlier: Sequence[Prepared]) -> None:
        arguments = self._problem.models, self._problem.settings, self._resources.cache
        loads = workloads(asked, *arguments) + learning_workloads(earlier, *arguments)
        seconds = sum(load.cpu_seconds for load in loads)
        self._resources.announce(seconds / self._problem.settings.cores)

    def _unlearnt(self, origins: Sequence[int]) -> list[int]:
        """Return the earlier origins that these need, and that are not on record yet."""
        learnt = {past.origin for past in self.lessons.record}
        needed = learning_origins(self._problem.snapshot, origins, self._problem.settings)
        return [origin for origin in needed if origin not in learnt]

    def _learn(self, earlier: Sequence[Prepared]) -> None:
        if earlier:
            models, settings = self._problem.models, self._problem.settings
            new = self._step(
                "Learn the models' weights",
                lambda: forecast_again(earlier, models, settings, self._resources),
            )
            record = sorted([*self.lessons.record, *new], key=lambda past: past.origin)
            self.lessons = replace(self.lessons, record=record)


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
