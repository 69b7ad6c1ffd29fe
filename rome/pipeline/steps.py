"""The order of the steps at an origin, after `read`. It is written here, and nowhere else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from rome.common.allocators import release_unused
from rome.pipeline.combine.combining import combine
from rome.pipeline.combine.track_record import (
    PastForecasts,
    forecast_again,
    learning_origins,
    learning_workloads,
)
from rome.pipeline.evaluate.backtest import OriginScores, score_origin
from rome.pipeline.final_forecast import final_forecast
from rome.pipeline.fit.fitting import Fitted, fit, workloads
from rome.pipeline.fit.workers import Resources
from rome.pipeline.prepare.cleaned_history import Prepared, prepare
from rome.pipeline.prepare.effects.sharing import Sharing
from rome.pipeline.problem import Problem
from rome.pipeline.results import Choice, FinalForecast
from rome.series.snapshot import Snapshot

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
