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


def past_snapshots(problem: Problem) -> list[Snapshot]:
    """Return the data as they stood at each of the backtest's origins."""
    settings, now = problem.settings, problem.snapshot
    return [now.earlier(origin, settings.gaps) for origin in past_origins(now, settings)]


def evaluate(problem: Problem, origins: Sequence[Fitted]) -> Backtest:
    """Score each base model and method at past origins, and under `auto` choose among them.

    Only the chosen pair has its intervals scored.
    """
    settings, choice, notes = problem.settings, problem.default_choice, []
    plain = choice.method.removesuffix(TEMPORAL)
    temporal_methods = [plain + TEMPORAL] if any(fitted.totals for fitted in origins) else []
    methods = list(
        dict.fromkeys([choice.method, plain, *temporal_methods, *settings.compare, "bottom-up"])
    )
    outcomes = [
        outcome_of(problem.snapshot, mase_scales_of(fitted.snapshot), settings.horizon)
        for fitted in origins
    ]
    tallies: dict[Candidate, Tally] = defaultdict(Tally)
    results: dict[Candidate, list[Reconciliation]] = defaultdict(list)
    squared_errors: dict[Candidate, list[Floats]] = defaultdict(list)
    for fitted, outcome in zip(origins, outcomes, strict=True):
        rows = fitted.snapshot.nodes.row
        for model in fitted.base:
            forecaster = Forecaster(fitted, model, settings)
            tallies[model, BASE].add_points(outcome, forecaster.base_forecasts[rows])
            for method in methods:
                result = forecaster.reconcile(method)
                if not result.converged:
                    notes.append(f"{method} on {model} did not converge at a backtest origin.")
                tallies[model, method].add_points(outcome, result.forecasts[rows])
                results[model, method].append(result)
                squared_errors[model, method].append(_mean_squares(outcome, result.forecasts[rows]))

    if settings.method == "auto":
        allowed = [key for key in squared_errors if settings.base_model in (None, key[0])]
        allowed = [key for key in allowed if not settings.temporal or key[1].endswith(TEMPORAL)]
        choice = choose(choice, {key: np.array(squared_errors[key]) for key in allowed})
    chosen = choice.base_model, choice.method
    for fitted, outcome, result in zip(origins, outcomes, results[chosen], strict=True):
        paths = Forecaster(fitted, choice.base_model, settings).paths(choice.method, result)
        spread = path_quantiles(paths, result.forecasts, settings.levels, CRPS_QUANTILES)
        rows = fitted.snapshot.nodes.row
        tallies[chosen].add_quantiles(outcome, spread.quantiles[:, rows])
        for level, (lower, upper) in spread.intervals.items():
            tallies[chosen].add_interval(outcome, level, lower[rows], upper[rows])

    table = [
        row
        for (model, method), tally in tallies.items()
        for row in accuracy_rows(model, method, tally, tallies[model, BASE], settings.horizon)
    ]
    if len(origins) < settings.backtest:
        notes.append(
            f"The history allows {len(origins)} of the {settings.backtest} backtest origins."
        )
    return Backtest(accuracy_table(table), choice, list(dict.fromkeys(notes)))


def _mean_squares(outcome: Outcome, forecast: Floats) -> Floats:
    """Return the mean squared error of each level."""
    squared_errors = (forecast - outcome.actual) ** 2
    return np.array([known_mean(squared_errors[rows]) for rows in outcome.levels.values()])
