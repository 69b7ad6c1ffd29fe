"""Live accuracy: scoring published forecasts against the actuals that arrived later.

Each earlier run's errors are summed by level and step, and pooled over the runs of one base model
and method. The sums are cached under a hash of the run's actuals, so an old run is scored again
only when those are revised. A level is flagged where its recent RMSE is far above its backtest's.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np
import pandas as pd

from rome.common.arrays import Bools, Floats
from rome.evaluation.metrics import (
    MaseScales,
    Outcome,
    Tally,
    accuracy_rows,
    accuracy_table,
    outcome_of,
)
from rome.evaluation.record import RunRecord, Summary, published_accuracy
from rome.history.snapshot import Snapshot
from rome.models.workers import Cache
from rome.problem import Problem
from rome.results import Flag, Forecasts
from rome.settings.methods import BASE

# Runs that had overrides are also scored under these two names, as if they were methods.
OVERRIDDEN, NOT_OVERRIDDEN = "with overrides", "before overrides"
_RECIPE = 1  # raise this with any change that alters a tally, so that no cache serves the old


@dataclass(frozen=True)
class _DriftThresholds:
    """When a level's live errors are so far above its backtest's that it is flagged."""

    # Only this many of the last periods count, so that older errors do not dilute a change.
    recent_periods: int = 3
    # The recent RMSE has to be more than this many times the backtest's.
    rmse_ratio: float = 2.0
    # With fewer cells, chance alone often doubles the RMSE, so it has to double again.
    few_cells: int = 6


_DRIFT = _DriftThresholds()


@dataclass(frozen=True, eq=False)
class EarlierRun:
    """A stored run, with the forecasts and MASE scales that are needed to score it."""

    record: RunRecord
    mase_scales: MaseScales
    read_forecasts: Callable[[], Forecasts]


def score_earlier(
    problem: Problem, runs: Iterable[EarlierRun], previous: Summary, cache: Cache
) -> tuple[pd.DataFrame, list[Flag]]:
    """Return earlier runs' live accuracy, and a flag for each level far worse than expected.

    The expectation is the backtest of `previous`, the last of the runs, which has not seen the
    periods in question.
    """
    now, horizon = problem.snapshot, problem.settings.horizon
    recent = Tally()
    table = live_table(
        ((str(run.record.base_model), _tallies(run, now, horizon, cache, recent)) for run in runs),
        horizon,
    )
    backtest = published_accuracy(previous.record, previous.accuracy, "backtest")
    rmse = backtest[backtest.metric == "rmse"]
    expected = dict(zip(rmse.level, rmse.value, strict=True))
    return table, [
        Flag(level, None, now.frequency.date(now.origin), "live_accuracy", detail, size)
        for level, size, detail in drifted(recent, expected, horizon)
    ]


def tally_run(outcome: Outcome, forecasts: Forecasts, method: str) -> dict[str, Tally]:
    """Sum up the errors of a run's forecasts, which are aligned with the `outcome`, by method."""
    points = {method: forecasts.forecast, BASE: forecasts.base}
    if not np.isnan(forecasts.before).all():
        points |= {OVERRIDDEN: forecasts.forecast, NOT_OVERRIDDEN: forecasts.before}
    tallies = {name: Tally() for name in points}
    for name, forecast in points.items():
        tallies[name].add_points(outcome, forecast)
    for level, (lower, upper) in forecasts.intervals.items():
        tallies[method].add_interval(outcome, level, lower, upper)
    return tallies


def recent_steps(age: int, horizon: int) -> Bools:
    """Mark the steps that count towards a drift, of a run from `age` periods ago."""
    return np.arange(1, horizon + 1) > age - _DRIFT.recent_periods


def live_table(runs: Iterable[tuple[str, Mapping[str, Tally]]], horizon: int) -> pd.DataFrame:
    """Return the accuracy of each base model and method, from each run's model and tallies."""
    tallies: dict[tuple[str, str], Tally] = defaultdict(Tally)
    # A method is compared with the base forecasts of its own runs.
    base_tallies: dict[tuple[str, str], Tally] = defaultdict(Tally)
    for model, by_method in runs:
        for method, tally in by_method.items():
            tallies[model, method].add(tally)
            base_tallies[model, method].add(by_method[BASE])
    rows = [
        row
        for key in tallies
        for row in accuracy_rows(*key, tallies[key], base_tallies[key], horizon)
    ]
    return accuracy_table(rows)


def drifted(
    recent: Tally, backtest: Mapping[str, float], horizon: int
) -> Iterator[tuple[str, float, str]]:
    """Yield the level, RMSE and a sentence wherever recent RMSE is far above the backtest's."""
    for level, expected in backtest.items():
        rmse = recent.metrics(level, horizon).get("rmse", 0.0)
        few = rmse > 0 and recent.sums[level]["count"].sum() < _DRIFT.few_cells
        if expected > 0 and rmse > _DRIFT.rmse_ratio ** (1 + few) * expected:
            yield level, rmse, (
                f"Live RMSE over the last {_DRIFT.recent_periods} periods is "
                f"{rmse / expected:.1f} times what the backtest led us to expect."
            )  # fmt: skip


def _tallies(
    run: EarlierRun, now: Snapshot, horizon: int, cache: Cache, recent: Tally
) -> dict[str, Tally]:
    """Return a run's errors by method, and add those of the last few periods to `recent`."""
    outcome = outcome_of(now, run.mase_scales, horizon)
    is_recent = recent_steps(now.periods_since(run.mase_scales.origin), horizon)
    what = repr((_RECIPE, "live", run.record.run_id, horizon)).encode()
    key = blake2b(what + outcome.actual.tobytes(), digest_size=16).digest()
    if not is_recent.any() and (stored := cache.get([key]).get(key)):
        return {
            method: Tally({level: _arrays(sums) for level, sums in levels.items()})
            for method, levels in json.loads(stored).items()
        }
    forecasts, outcome = _aligned(run, outcome)
    tallies = tally_run(outcome, forecasts, str(run.record.method))
    if is_recent.any():
        actual = np.where(is_recent, outcome.actual, np.nan)
        recent.add_points(replace(outcome, actual=actual), forecasts.forecast)
    else:
        sums = {method: tally.sums for method, tally in tallies.items()}
        cache.put([(key, json.dumps(sums, default=np.ndarray.tolist).encode())])
    return tallies


def _arrays(sums: dict[str, list[float]]) -> dict[str, Floats]:
    return {name: np.array(by_step) for name, by_step in sums.items()}


def _aligned(run: EarlierRun, outcome: Outcome) -> tuple[Forecasts, Outcome]:
    """Pair a run's forecasts with the actuals. It may have had a shorter horizon."""
    stored, horizon = run.read_forecasts(), outcome.actual.shape[1]
    periods = stored.periods[:horizon]
    beyond = periods[-1] + 1 + np.arange(horizon - len(periods))  # any dates that it lacks
    forecasts = stored.aligned(run.mase_scales.ids, np.r_[periods, beyond])
    actual = np.where(np.isnan(forecasts.forecast), np.nan, outcome.actual)
    return forecasts, replace(outcome, actual=actual)
