"""Comparing base models and methods at past origins."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rome.common.arrays import Floats, known_mean
from rome.pipeline.evaluate.choice import choose
from rome.pipeline.evaluate.metrics import (
    CRPS_QUANTILES,
    Outcome,
    Tally,
    accuracy_rows,
    accuracy_table,
)
from rome.pipeline.evaluate.outcomes import mase_scales_of, outcome_of
from rome.pipeline.evaluate.rolling_origins import backtest_origins
from rome.pipeline.fit.fitting import Fitted
from rome.pipeline.fit.temporal_aggregates import usable_blocks
from rome.pipeline.problem import Problem
from rome.pipeline.reconcile.forecaster import Forecaster
from rome.pipeline.reconcile.intervals.quantiles import path_quantiles
from rome.pipeline.reconcile.solvers.results import Reconciliation
from rome.pipeline.results import Backtest
from rome.series.snapshot import Snapshot
from rome.settings.methods import BASE, TEMPORAL
from rome.settings.schema import Settings

Candidate = tuple[str, str]  # base model and method


def past_origins(now: Snapshot, settings: Settings) -> range:
    """Return the backtest's origins for this history and these settings."""
    return backtest_origins(
        now.repaired.observations.start,
        now.origin,
        count=settings.backtest,
        horizon=settings.horizon,
        season=now.frequency.season,
    )


class Scoreboard:
    """The scores of each base model and method, which are added up origin by origin.

    Only the chosen pair has its intervals scored. So an origin can be let go once it is added,
    except under `auto`, which chooses when all are in.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._settings, self._origins = problem, problem.settings, 0
        self._methods = _methods_to_score(problem)
        self._tallies: dict[Candidate, Tally] = defaultdict(Tally)
        self._squared_errors: dict[Candidate, list[Floats]] = defaultdict(list)
        self._held: list[tuple[Fitted, Outcome]] = []
        self._notes: list[str] = []

    def add(self, origins: Sequence[Fitted]) -> None:
        """Reconcile the base forecasts from these origins by every method, and score them."""
        for fitted in origins:
            scales = mase_scales_of(fitted.snapshot)
            outcome = outcome_of(self._problem.snapshot, scales, self._settings.horizon)
            for model in fitted.base:
                self._add_model(Forecaster(fitted, model, self._settings), model, outcome)
            if self._settings.method == "auto":
                self._held.append((fitted, outcome))
            self._origins += 1

    def result(self) -> Backtest:
        """Return the table of all scores, and under `auto` choose by them."""
        settings, choice, tallies = self._settings, self._problem.default_choice, self._tallies
        if settings.method == "auto":
            errors = self._squared_errors
            allowed = [key for key in errors if settings.base_model in (None, key[0])]
            allowed = [key for key in allowed if not settings.temporal or key[1].endswith(TEMPORAL)]
            choice = choose(choice, {key: np.array(errors[key]) for key in allowed})
        for fitted, outcome in self._held:
            forecaster = Forecaster(fitted, choice.base_model, settings)
            chosen = choice.base_model, choice.method
            self._add_intervals(forecaster, chosen, forecaster.reconcile(choice.method), outcome)
        table = [
            row
            for (model, method), tally in tallies.items()
            for row in accuracy_rows(model, method, tally, tallies[model, BASE], settings.horizon)
        ]
        notes = list(dict.fromkeys(self._notes))
        if self._origins < settings.backtest:
            notes.append(
                f"The history allows {self._origins} of the {settings.backtest} backtest origins."
            )
        return Backtest(accuracy_table(table), choice, notes)

    def _add_model(self, forecaster: Forecaster, model: str, outcome: Outcome) -> None:
        settings, default = self._settings, self._problem.default_choice
        rows = forecaster.snapshot.nodes.row
        self._tallies[model, BASE].add_points(outcome, forecaster.base_forecasts[rows])
        for method in self._methods:
            result, pair = forecaster.reconcile(method), (model, method)
            if not result.converged:
                self._notes.append(f"{method} on {model} did not converge at a backtest origin.")
            self._tallies[pair].add_points(outcome, result.forecasts[rows])
            self._squared_errors[pair].append(_mean_squares(outcome, result.forecasts[rows]))
            if settings.method != "auto" and pair == (default.base_model, default.method):
                self._add_intervals(forecaster, pair, result, outcome)

    def _add_intervals(
        self, forecaster: Forecaster, pair: Candidate, result: Reconciliation, outcome: Outcome
    ) -> None:
        paths, rows = forecaster.paths(pair[1], result), forecaster.snapshot.nodes.row
        spread = path_quantiles(paths, result.forecasts, self._settings.levels, CRPS_QUANTILES)
        self._tallies[pair].add_quantiles(outcome, spread.quantiles[:, rows])
        for level, (lower, upper) in spread.intervals.items():
            self._tallies[pair].add_interval(outcome, level, lower[rows], upper[rows])


def _methods_to_score(problem: Problem) -> list[str]:
    """The run's method, across time too where the last origin allows that, and its rivals."""
    settings, now, method = problem.settings, problem.snapshot, problem.default_choice.method
    periods = len(now.past) - now.origin + max(past_origins(now, settings), default=now.origin)
    has_blocks = settings.may_be_temporal and usable_blocks(
        now.frequency, periods, settings.horizon
    )
    plain = method.removesuffix(TEMPORAL)
    temporal = [plain + TEMPORAL] if has_blocks else []
    return list(dict.fromkeys([method, plain, *temporal, *settings.compare, "bottom-up"]))


def _mean_squares(outcome: Outcome, forecast: Floats) -> Floats:
    """Return the mean squared error of each level."""
    squared_errors = (forecast - outcome.actual) ** 2
    return np.array([known_mean(squared_errors[rows]) for rows in outcome.levels.values()])
