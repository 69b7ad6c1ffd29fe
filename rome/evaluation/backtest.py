"""The backtest: base models and methods, compared by rolling-origin evaluation.

`past_origins` picks the origins. At each, `score_origin` reconciles every base model by every
method, and scores it against the actuals that followed. `backtest_of` pools those scores.

Under `method = "auto"`, `best_choice` also selects from them the pair to publish. The best of many
noisy scores is optimistic, so it leaves the default only for a clear and consistent gain.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rome.common.arrays import Floats, known_mean, ratio
from rome.evaluation.metrics import (
    CRPS_QUANTILES,
    Outcome,
    Tally,
    accuracy_rows,
    accuracy_table,
    mase_scales_of,
    outcome_of,
)
from rome.history.snapshot import Snapshot
from rome.models.fitting import Fitted, usable_blocks
from rome.problem import Problem
from rome.reconciliation.forecaster import Forecaster
from rome.reconciliation.intervals.paths import path_quantiles
from rome.results import Backtest, Choice
from rome.settings.approximations import SHARED_EFFECTS_NOTE, rivals
from rome.settings.methods import BASE, TEMPORAL
from rome.settings.schema import Settings

Candidate = tuple[str, str]  # base model and method


@dataclass(frozen=True)
class _ChoiceThresholds:
    """What a candidate has to show in the backtest to replace the default."""

    # Its RMSE is this much lower over the levels, to allow for selection bias.
    clear_gain: float = 0.03
    # It wins at this share of the origins, so that one lucky origin does not decide.
    consistent_share: float = 0.8
    # No level is worse by more than this, which the mean over the levels would hide.
    tolerated_loss: float = 0.05
    # Fewer origins cannot show that a gain is consistent.
    min_origins: int = 3


_THRESHOLDS = _ChoiceThresholds()


@dataclass(frozen=True, eq=False)
class OriginScores:
    """The errors of each base model and method at one origin. They are small, at any size."""

    tallies: dict[Candidate, Tally] = field(default_factory=lambda: defaultdict(Tally))
    mean_squares: dict[Candidate, Floats] = field(default_factory=dict)  # of each level
    notes: list[str] = field(default_factory=list)


def past_origins(now: Snapshot, settings: Settings) -> range:
    """Return the backtest's origins for this history and these settings."""
    return backtest_origins(
        now.observations.start,
        now.origin,
        count=settings.backtest,
        horizon=settings.horizon,
        season=now.frequency.season,
    )


def score_origin(problem: Problem, fitted: Fitted, choice: Choice) -> OriginScores:
    """Reconcile and score one origin by every method. Only the `choice` gets intervals."""
    settings, rows, scores = problem.settings, fitted.snapshot.nodes.row, OriginScores()
    outcome = outcome_of(problem.snapshot, mase_scales_of(fitted.snapshot), settings.horizon)
    if fitted.prepared.effects and fitted.prepared.effects.is_shared:
        scores.notes.append(SHARED_EFFECTS_NOTE)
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
    return Backtest(accuracy_table(table), choice, notes)


def backtest_origins(start: int, origin: int, *, count: int, horizon: int, season: int) -> range:
    """Return the latest `count` origins whose whole horizon has been observed by `origin`.

    A short history gets later origins, whose last steps go unscored, and then fewer of them.
    """
    least_history = max(4, min((origin - start + 1) // 2, 3 * season))
    first = start + least_history - 1
    last = min(origin - 1, max(origin - horizon, first + count - 1))
    return range(max(first, last - count + 1), last + 1)


def choose(default: Choice, errors: Mapping[Candidate, Floats]) -> Choice:
    """Return the default, or the best candidate that clearly and consistently beats it.

    `errors` holds each candidate's mean squared error, origins x levels.
    """
    name = f"{default.method} on {default.base_model}"
    reference = errors.get((default.base_model, default.method), np.empty((0, 0)))
    origins = len(reference)
    if origins < _THRESHOLDS.min_origins:
        return Choice(
            default.base_model,
            default.method,
            f"Kept {name}: the history allows only {origins} backtest origins.",
        )
    winners = []
    for candidate, mse in errors.items():
        by_level = _relative(known_mean(mse, axis=0), known_mean(reference, axis=0))
        wins = int(np.sum(_relative(mse, reference).mean(axis=1) < 1))
        gain = 1 - float(by_level.mean())
        if (
            gain >= _THRESHOLDS.clear_gain
            and wins >= _THRESHOLDS.consistent_share * origins
            and by_level.max() <= 1 + _THRESHOLDS.tolerated_loss
        ):
            winners.append((gain, wins, candidate))
    if not winners:
        reason = (
            f"Kept {name}: no alternative had an RMSE {_THRESHOLDS.clear_gain:.0%} lower over "
            f"the levels, at {_THRESHOLDS.consistent_share:.0%} of the origins, and no level "
            f"{_THRESHOLDS.tolerated_loss:.0%} worse."
        )
        return Choice(default.base_model, default.method, reason)
    gain, wins, (base_model, method) = max(winners)
    reason = (
        f"Chose {method} on {base_model}: its RMSE was {gain:.1%} below that of {name} over the "
        f"levels, and lower at {wins} of {origins} origins. Its backtest score is optimistic, "
        "since it was selected on these origins."
    )
    return Choice(base_model, method, reason)


def _relative(mse: Floats, reference: Floats) -> Floats:
    """Return the ratio of RMSEs, and 1 where there is nothing to compare."""
    return np.nan_to_num(np.sqrt(ratio(mse, reference, 1.0)), nan=1.0)


def _methods_to_score(problem: Problem) -> list[str]:
    """List the run's method, its temporal form where possible, and those to compare it with."""
    settings, now, method = problem.settings, problem.snapshot, problem.default_choice.method
    periods = len(now.past) - now.origin + max(past_origins(now, settings), default=now.origin)
    has_blocks = settings.may_be_temporal and usable_blocks(
        now.frequency, periods, settings.horizon
    )
    plain = method.removesuffix(TEMPORAL)
    temporal = [plain + TEMPORAL] if has_blocks else []
    compared = rivals(settings, len(now.hierarchy))
    return list(dict.fromkeys([method, plain, *temporal, *compared, "bottom-up"]))


def _mean_squares(outcome: Outcome, forecast: Floats) -> Floats:
    """Return the mean squared error of each level."""
    squared_errors = (forecast - outcome.actual) ** 2
    return np.array([known_mean(squared_errors[rows]) for rows in outcome.levels.values()])
