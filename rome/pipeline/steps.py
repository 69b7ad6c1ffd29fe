"""The order of a forecast's steps, after `read`. It is written here, and nowhere else."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from rome.pipeline.combine.combining import combine
from rome.pipeline.combine.track_record import (
    PastForecasts,
    forecast_again,
    learning_origins,
    learning_workloads,
)
from rome.pipeline.evaluate.backtest import evaluate, past_snapshots
from rome.pipeline.final_forecast import final_forecast
from rome.pipeline.fit.fitting import Fitted, fit, workloads
from rome.pipeline.fit.workers import Resources
from rome.pipeline.prepare.cleaned_history import Prepared, prepare
from rome.pipeline.problem import Problem
from rome.pipeline.results import Backtest, FinalForecast
from rome.series.snapshot import Snapshot

R = TypeVar("R")
Record = Sequence[PastForecasts]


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

    def run(self, *, backtest_only: bool = False) -> tuple[Backtest, FinalForecast | None]:
        problem, stage = self._problem, self._runner.stage
        last = [] if backtest_only else [problem.snapshot]
        origins, record = self.prepare_and_learn([*past_snapshots(problem), *last])
        past, now = origins[: len(origins) - len(last)], origins[len(origins) - len(last) :]
        backtest = (
            stage("backtest", lambda: self._backtest(past, record))
            if past
            else evaluate(problem, [])
        )
        if not now:
            return backtest, None
        return backtest, stage("forecast", lambda: self._forecast(now, record, backtest))

    def prepare_and_learn(self, snapshots: Sequence[Snapshot]) -> tuple[list[Prepared], Record]:
        """Clean these origins' histories, and forecast from the earlier ones that weigh them."""
        problem, step = self._problem, self._runner.step
        origins, earlier = step(
            "Find effects and abnormal history", lambda: self._prepare(snapshots)
        )
        if not earlier:
            return origins, []
        return origins, step(
            "Learn the models' weights",
            lambda: forecast_again(earlier, problem.models, problem.settings, self._resources),
        )

    def fit_and_combine(self, origins: Sequence[Prepared], record: Record) -> list[Fitted]:
        """Each model's base forecasts from these origins, and their mean."""
        models, settings = self._problem.models, self._problem.settings
        return combine(fit(origins, models, settings, self._resources), record, models, settings)

    def _prepare(self, snapshots: Sequence[Snapshot]) -> tuple[list[Prepared], list[Prepared]]:
        """Clean the history at these origins and at their earlier ones, and announce the wait."""
        problem, settings, resources = self._problem, self._problem.settings, self._resources
        now, asked = problem.snapshot, [snapshot.origin for snapshot in snapshots]
        learning = learning_origins(now, asked, settings)
        more = [now.earlier(origin, settings.gaps) for origin in learning if origin not in asked]
        prepared = prepare([*snapshots, *more], settings, problem.exogenous, problem.ignored)
        origins = prepared[: len(asked)]
        earlier = [origin for origin in prepared if origin.snapshot.origin in learning]
        earlier.sort(key=lambda origin: origin.snapshot.origin)
        loads = workloads(origins, problem.models, settings, resources.cache)
        loads += learning_workloads(earlier, problem.models, settings, resources.cache)
        resources.announce(sum(load.cpu_seconds for load in loads) / settings.cores)
        return origins, earlier

    def _backtest(self, origins: list[Prepared], record: Record) -> Backtest:
        step = self._runner.step
        fitted = step("Fit past origins", lambda: self.fit_and_combine(origins, record))
        return step("Score the backtest", lambda: evaluate(self._problem, fitted))

    def _forecast(
        self, origins: list[Prepared], record: Record, backtest: Backtest
    ) -> FinalForecast:
        problem, step = self._problem, self._runner.step
        (fitted,) = step("Fit this origin", lambda: self.fit_and_combine(origins, record))
        return step(
            "Reconcile, with intervals", lambda: final_forecast(problem, fitted, backtest.choice)
        )
