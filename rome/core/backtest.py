"""Comparing base models and methods at past origins."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rome.common.arrays import Floats, known_mean
from rome.core.fitting import Fitted
from rome.core.forecaster import Forecaster
from rome.core.problem import Problem
from rome.core.results import Backtest
from rome.core.snapshot import Snapshot
from rome.evaluation.choice import Choice, choose
from rome.evaluation.metrics import (
    CRPS_QUANTILES,
    Outcome,
    Tally,
    accuracy_rows,
    accuracy_table,
)
from rome.evaluation.origins import backtest_origins
from rome.intervals.spread import spread_of
from rome.reconciliation.methods import BASE, DEFAULT_METHOD, TEMPORAL
from rome.reconciliation.results import Reconciliation
from rome.settings.schema import Settings

Candidate = tuple[str, str]  # base model and method


def default_choice(settings: Settings) -> Choice:
    """What is published, unless `auto` finds better."""
    method = DEFAULT_METHOD if settings.method == "auto" else settings.method
    method += TEMPORAL if settings.temporal else ""
    return Choice(settings.base_model or settings.base_models[-1], method)


def past_origins(now: Snapshot, settings: Settings) -> range:
    return backtest_origins(
        now.repaired.observations.start,
        now.origin,
        count=settings.backtest,
        horizon=settings.horizon,
        season=now.frequency.season,
    )


def past_snapshots(problem: Problem) -> list[Snapshot]:
    settings, now = problem.settings, problem.snapshot
    return [now.earlier(origin, settings.gaps) for origin in past_origins(now, settings)]


def evaluate(problem: Problem, origins: Sequence[Fitted]) -> Backtest:
    """Each candidate's accuracy, and under `auto` the choice among them."""
    settings, choice, notes = problem.settings, default_choice(problem.settings), []
    plain = choice.method.removesuffix(TEMPORAL)
    in_time = [plain + TEMPORAL] if any(fitted.totals for fitted in origins) else []
    methods = list(dict.fromkeys([choice.method, plain, *in_time, *settings.compare, "bottom-up"]))
    outcomes = [
        problem.snapshot.outcome(fitted.snapshot.yardstick(), settings.horizon)
        for fitted in origins
    ]
    tallies: dict[Candidate, Tally] = defaultdict(Tally)
    results: dict[Candidate, list[Reconciliation]] = defaultdict(list)
    squares: dict[Candidate, list[Floats]] = defaultdict(list)
    for fitted, outcome in zip(origins, outcomes, strict=True):
        rows = fitted.snapshot.nodes.row
        for model in settings.base_models:
            forecaster = Forecaster(fitted, model, settings)
            tallies[model, BASE].add_points(outcome, forecaster.base.forecasts[rows])
            for method in methods:
                result = forecaster.reconcile(method)
                if not result.converged:
                    notes.append(f"{method} on {model} did not converge at a backtest origin.")
                tallies[model, method].add_points(outcome, result.forecasts[rows])
                results[model, method].append(result)
                squares[model, method].append(_mean_squares(outcome, result.forecasts[rows]))

    if settings.method == "auto":
        allowed = [key for key in squares if settings.base_model in (None, key[0])]
        allowed = [key for key in allowed if not settings.temporal or key[1].endswith(TEMPORAL)]
        choice = choose(choice, {key: np.array(squares[key]) for key in allowed})
    chosen = choice.base_model, choice.method
    for fitted, outcome, result in zip(origins, outcomes, results[chosen], strict=True):
        paths = Forecaster(fitted, choice.base_model, settings).paths(choice.method, result)
        spread = spread_of(paths, result.forecasts, settings.levels, CRPS_QUANTILES)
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
    squares = (forecast - outcome.actual) ** 2
    return np.array([known_mean(squares[rows]) for rows in outcome.levels.values()])
