"""Comparing base models and methods at past origins."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rome.common.arrays import Floats, known_mean
from rome.common.wording import option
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
from rome.pipeline.results import Backtest, Choice
from rome.series.snapshot import Snapshot
from rome.settings.methods import BASE, DEFAULT_RIVALS, TEMPORAL
from rome.settings.schema import Settings

Candidate = tuple[str, str]  # base model and method

# Its linear program grows far faster than the nodes: at 160,000 it is most of a run.
_SLOW_RIVAL, _MOST_NODES_FOR_IT = "lad-ols", 50_000


@dataclass(frozen=True, eq=False)
class OriginScores:
    """The errors of each base model and method at one origin. They are small, at any size."""

    tallies: dict[Candidate, Tally] = field(default_factory=lambda: defaultdict(Tally))
    mean_squares: dict[Candidate, Floats] = field(default_factory=dict)  # of each level
    notes: list[str] = field(default_factory=list)


def past_origins(now: Snapshot, settings: Settings) -> range:
    """Return the backtest's origins for this history and these settings."""
    return backtest_origins(
        now.repaired.observations.start,
        now.origin,
        count=settings.backtest,
        horizon=settings.horizon,
        season=now.frequency.season,
    )


def score_origin(problem: Problem, fitted: Fitted, choice: Choice) -> OriginScores:
    """Reconcile and score one origin by every method. Only the `choice` gets intervals."""
    settings, rows, scores = problem.settings, fitted.snapshot.nodes.row, OriginScores()
    outcome = outcome_of(problem.snapshot, mase_scales_of(fitted.snapshot), settings.horizon)
    for model in fitted.base:
        forecaster = Forecaster(fitted, model, settings)
        scores.tallies[model, BASE].add_points(outcome, forecaster.base_forecasts[rows])
        for method in _methods_to_score(problem):
            result, tally = forecaster.reconcile(method), scores.tallies[model, method]
            if not result.converged:
                scores.notes.append(f"{method} on {model} did not converge at a backtest origin.")
            tally.add_points(outcome, result.forecasts[rows])
            scores.mean_squares[model, method] = _mean_squares(outcome, result.forecasts[rows])
            if (model, method) != (choice.base_model, choice.method):
                continue
            paths = forecaster.paths(method, result)
            spread = path_quantiles(paths, result.forecasts, settings.levels, CRPS_QUANTILES)
            tally.add_quantiles(outcome, spread.quantiles[:, rows])
            for level, (lower, upper) in spread.intervals.items():
                tally.add_interval(outcome, level, lower[rows], upper[rows])
    return scores


def best_choice(problem: Problem, origins: Sequence[OriginScores]) -> Choice:
    """Return the base model and method to publish: under `auto`, by these origins' errors."""
    settings = problem.settings
    if settings.method != "auto":
        return problem.default_choice
    errors = {
        (model, method): np.array([scores.mean_squares[model, method] for scores in origins])
        for model, method in (origins[0].mean_squares if origins else ())
        if settings.base_model in (None, model)
        if not settings.temporal or method.endswith(TEMPORAL)
    }
    return choose(problem.default_choice, errors)


def backtest_of(origins: Sequence[OriginScores], choice: Choice, problem: Problem) -> Backtest:
    """Add up the origins' scores into the table of accuracy."""
    settings = problem.settings
    tallies: dict[Candidate, Tally] = defaultdict(Tally)
    for scores in origins:
        for pair, tally in scores.tallies.items():
            tallies[pair].add(tally)
    table = [
        row
        for (model, method), tally in tallies.items()
        for row in accuracy_rows(model, method, tally, tallies[model, BASE], settings.horizon)
    ]
    notes = list(dict.fromkeys(note for scores in origins for note in scores.notes))
    if len(origins) < settings.backtest:
        notes.append(
            f"The history allows {len(origins)} of the {settings.backtest} backtest origins."
        )
    if origins and _SLOW_RIVAL in set(settings.compare) - set(_methods_to_score(problem)):
        notes.append(
            f"The backtest left out {_SLOW_RIVAL}, which is slow past {_MOST_NODES_FOR_IT:,} "
            f"nodes. To score it, set {option('compare', _SLOW_RIVAL)}."
        )
    return Backtest(accuracy_table(table), choice, notes)


def _methods_to_score(problem: Problem) -> list[str]:
    """The run's method, across time too where the last origin allows that, and its rivals."""
    settings, now, method = problem.settings, problem.snapshot, problem.default_choice.method
    periods = len(now.past) - now.origin + max(past_origins(now, settings), default=now.origin)
    has_blocks = settings.may_be_temporal and usable_blocks(
        now.frequency, periods, settings.horizon
    )
    plain = method.removesuffix(TEMPORAL)
    temporal = [plain + TEMPORAL] if has_blocks else []
    rivals = list(settings.compare)
    if settings.compare == DEFAULT_RIVALS and len(now.hierarchy) > _MOST_NODES_FOR_IT:
        rivals.remove(_SLOW_RIVAL)
    return list(dict.fromkeys([method, plain, *temporal, *rivals, "bottom-up"]))


def _mean_squares(outcome: Outcome, forecast: Floats) -> Floats:
    """Return the mean squared error of each level."""
    squared_errors = (forecast - outcome.actual) ** 2
    return np.array([known_mean(squared_errors[rows]) for rows in outcome.levels.values()])
