"""The order of a forecast's steps, after `read`. It is written here, and nowhere else."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from rome.pipeline.combine.combining import combine
from rome.pipeline.combine.track_record import (
    PastForecasts,
    forecast_again,
    learning_origins,
    learning_workloads,
)
from rome.pipeline.evaluate.backtest import Scoreboard, past_origins
from rome.pipeline.final_forecast import final_forecast
from rome.pipeline.fit.fitting import Fitted, fit, workloads
from rome.pipeline.fit.workers import Resources
from rome.pipeline.prepare.cleaned_history import Prepared, prepare
from rome.pipeline.problem import Problem
from rome.pipeline.results import Backtest, FinalForecast
from rome.series.snapshot import Snapshot

R = TypeVar("R")

# The origins of a history with fewer cells are taken together, which keeps the cores busy. Those of
# a larger one are taken one by one, so that memory does not grow with the backtest.
TOGETHER_CELLS = 5_000_000


class Runner:
    """Calls the steps. In the flows, a step becomes a Prefect task and a stage a subflow."""

    def step(self, name: str, function: Callable[[], R]) -> R:
        return function()

    def stage(self, name: str, function: Callable[[], R]) -> R:
        return function()


class Pipeline:
    """Prepare, fit, combine and reconcile: at the backtest's origins, and then at the last.

    Several models are first fitted at earlier origins, whose errors set their weights.
    """

    def __init__(self, problem: Problem, resources: Resources, runner: Runner | None = None):
        self._problem, self._resources, self._runner = problem, resources, runner or Runner()
        self.record: list[PastForecasts] = []  # from the earlier origins that were needed so far
        self._to_fit: list[int] = []  # the run's origins that have not been prepared yet
        self._ready: dict[int, Prepared] = {}

    def run(self, *, backtest_only: bool = False) -> tuple[Backtest, FinalForecast | None]:
        problem, stage, now = self._problem, self._runner.stage, self._problem.snapshot
        past = list(past_origins(now, problem.settings))
        self._to_fit = past + [now.origin] * (not backtest_only)
        groups = [[origin] for origin in past]
        if len(now.hierarchy) * len(now.past) < TOGETHER_CELLS:
            self._ready = {one.snapshot.origin: one for one in self._prepared(self._to_fit)}
            groups = [past]
        backtest = (
            stage("backtest", lambda: self._backtest(groups))
            if past
            else Scoreboard(problem).result()
        )
        if backtest_only:
            return backtest, None
        return backtest, stage("forecast", lambda: self._forecast(backtest))

    def prepare_and_learn(self, snapshots: Sequence[Snapshot]) -> list[Prepared]:
        """Clean these origins' histories, and forecast from the earlier ones that weigh them."""
        problem, step = self._problem, self._runner.step
        asked, earlier = step("Find effects and abnormal history", lambda: self._clean(snapshots))
        if earlier:
            self.record += step(
                "Learn the models' weights",
                lambda: forecast_again(earlier, problem.models, problem.settings, self._resources),
            )
        return asked

    def fit_and_combine(self, origins: Sequence[Prepared]) -> list[Fitted]:
        """Each model's base forecasts from these origins, and their mean."""
        models, settings = self._problem.models, self._problem.settings
        fitted = fit(origins, models, settings, self._resources)
        return combine(fitted, self.record, models, settings)

    def _prepared(self, origins: Sequence[int]) -> list[Prepared]:
        now, gaps = self._problem.snapshot, self._problem.settings.gaps
        snapshots = [
            now if origin == now.origin else now.earlier(origin, gaps) for origin in origins
        ]
        return self.prepare_and_learn(snapshots)

    def _clean(self, snapshots: Sequence[Snapshot]) -> tuple[list[Prepared], list[Prepared]]:
        """Clean the history at these origins and at their earlier ones, and announce the wait."""
        problem, settings, resources = self._problem, self._problem.settings, self._resources
        now, origins = problem.snapshot, [snapshot.origin for snapshot in snapshots]
        learnt = {past.origin for past in self.record}
        learning = [o for o in learning_origins(now, origins, settings) if o not in learnt]
        more = [now.earlier(origin, settings.gaps) for origin in learning if origin not in origins]
        found = prepare([*snapshots, *more], settings, problem.exogenous, problem.ignored)
        asked = found[: len(origins)]
        earlier = [one for origin in learning for one in found if one.snapshot.origin == origin]
        each = workloads(asked, problem.models, settings, resources.cache)
        once = learning_workloads(earlier, problem.models, settings, resources.cache)
        self._to_fit = [origin for origin in self._to_fit if origin not in origins]
        times = 1 + len(self._to_fit)
        seconds = sum(load.cpu_seconds for load in each * times + once)
        resources.announce(seconds / settings.cores)
        return asked, earlier

    def _fit(self, name: str, origins: Sequence[int]) -> list[Fitted]:
        """Fit at these origins, which are first prepared if they were not with the others."""
        ready = [self._ready.pop(origin) for origin in origins if self._ready]
        prepared = ready or self._prepared(origins)
        return self._runner.step(name, lambda: self.fit_and_combine(prepared))

    def _backtest(self, groups: Sequence[Sequence[int]]) -> Backtest:
        step, scores = self._runner.step, Scoreboard(self._problem)
        for origins in groups:
            step("Score the backtest", partial(scores.add, self._fit("Fit past origins", origins)))
        return scores.result()

    def _forecast(self, backtest: Backtest) -> FinalForecast:
        (fitted,) = self._fit("Fit this origin", [self._problem.snapshot.origin])
        return self._runner.step(
            "Reconcile, with intervals",
            lambda: final_forecast(self._problem, fitted, backtest.choice),
        )
