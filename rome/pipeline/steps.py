"""The order of a forecast's steps, after `read`. It is written here, and nowhere else."""

from collections.abc import Callable
from typing import TypeVar

from rome.pipeline.combine.combining import combine
from rome.pipeline.evaluate.backtest import evaluate, past_snapshots
from rome.pipeline.final_forecast import final_forecast
from rome.pipeline.fit.fitting import Fitted, fit, workloads
from rome.pipeline.fit.workers import Resources
from rome.pipeline.prepare.cleaned_history import Prepared, prepare
from rome.pipeline.problem import Problem
from rome.pipeline.results import Backtest, FinalForecast
from rome.series.snapshot import Snapshot

R = TypeVar("R")


class Runner:
    """Calls the steps. In the flows, a step becomes a Prefect task and a stage a subflow."""

    def step(self, name: str, function: Callable[[], R]) -> R:
        return function()

    def stage(self, name: str, function: Callable[[], R]) -> R:
        return function()


class Pipeline:
    """Prepare, fit, combine and reconcile: at the backtest's origins, and then at the last."""

    def __init__(self, problem: Problem, resources: Resources, runner: Runner | None = None):
        self._problem, self._resources, self._runner = problem, resources, runner or Runner()

    def run(self, *, backtest_only: bool = False) -> tuple[Backtest, FinalForecast | None]:
        problem, step, stage = self._problem, self._runner.step, self._runner.stage
        last = [] if backtest_only else [problem.snapshot]
        past, now = step("Find effects and abnormal history", lambda: self._prepare(last))
        backtest = (
            stage("backtest", lambda: self._backtest(past)) if past else evaluate(problem, [])
        )
        return backtest, stage("forecast", lambda: self._forecast(now, backtest)) if now else None

    def _prepare(self, last: list[Snapshot]) -> tuple[list[Prepared], list[Prepared]]:
        """Clean the history at the backtest's origins and the `last`, and announce the wait."""
        problem, settings, resources = self._problem, self._problem.settings, self._resources
        origins = prepare(
            [*past_snapshots(problem), *last], settings, problem.exogenous, problem.ignored
        )
        loads = workloads(origins, problem.models, settings, resources.cache)
        resources.announce(sum(load.cpu_seconds for load in loads) / settings.cores)
        split = len(origins) - len(last)
        return origins[:split], origins[split:]

    def _backtest(self, origins: list[Prepared]) -> Backtest:
        step = self._runner.step
        fitted = step("Fit past origins", lambda: self._fit_and_combine(origins))
        return step("Score the backtest", lambda: evaluate(self._problem, fitted))

    def _forecast(self, origins: list[Prepared], backtest: Backtest) -> FinalForecast:
        problem, step = self._problem, self._runner.step
        (fitted,) = step("Fit this origin", lambda: self._fit_and_combine(origins))
        return step(
            "Reconcile, with intervals", lambda: final_forecast(problem, fitted, backtest.choice)
        )

    def _fit_and_combine(self, origins: list[Prepared]) -> list[Fitted]:
        models, settings = self._problem.models, self._problem.settings
        return combine(fit(origins, models, settings, self._resources), settings)
