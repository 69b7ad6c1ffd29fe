"""Scoring earlier runs against the actuals of this one.

The errors of an old run are stored under a hash of its actuals. So it is scored again only when
those are revised.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np
import pandas as pd

from rome.common.arrays import Floats
from rome.pipeline.evaluate.live_accuracy import drifted, live_table, recent_steps, tally_run
from rome.pipeline.evaluate.metrics import MaseScales, Outcome, Tally
from rome.pipeline.evaluate.outcomes import outcome_of
from rome.pipeline.evaluate.record import RunRecord, Summary, published_accuracy
from rome.pipeline.fit.workers import Cache
from rome.pipeline.problem import Problem
from rome.pipeline.results import Flag, Forecasts
from rome.series.snapshot import Snapshot

_RECIPE = 1  # raise this with any change that alters a tally, so that no cache serves the old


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
