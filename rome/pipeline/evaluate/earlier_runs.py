"""Scoring earlier runs against the actuals of this one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rome.pipeline.evaluate.live_accuracy import Published, drifted, score_live
from rome.pipeline.evaluate.metrics import MaseScales
from rome.pipeline.evaluate.outcomes import outcome_of
from rome.pipeline.evaluate.record import RunRecord, Summary, published_accuracy
from rome.pipeline.problem import Problem
from rome.pipeline.results import Flag, Forecasts
from rome.series.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class EarlierRun:
    """A stored run, with the forecasts and MASE scales that are needed to score it."""

    record: RunRecord
    mase_scales: MaseScales
    forecasts: Forecasts


def score_earlier(
    problem: Problem, runs: Iterable[EarlierRun], previous: Summary
) -> tuple[pd.DataFrame, list[Flag]]:
    """Return earlier runs' live accuracy, and a flag for each level far worse than expected.

    The expectation is the backtest of `previous`, the last of the runs, which has not seen the
    periods in question.
    """
    now, horizon = problem.snapshot, problem.settings.horizon
    table, recent = score_live((_published(run, now, horizon) for run in runs), horizon)
    backtest = published_accuracy(previous.record, previous.accuracy, "backtest")
    rmse = backtest[backtest.metric == "rmse"]
    expected = dict(zip(rmse.level, rmse.value, strict=True))
    return table, [
        Flag(level, None, now.frequency.date(now.origin), "live_accuracy", detail, size)
        for level, size, detail in drifted(recent, expected, horizon)
    ]


def _published(run: EarlierRun, now: Snapshot, horizon: int) -> Published:
    """Pair an earlier run's forecasts with the actuals that are now known."""
    scales, periods = run.mase_scales, run.forecasts.periods[:horizon]
    beyond = periods[-1] + 1 + np.arange(horizon - len(periods))  # any dates that it lacks
    stored = run.forecasts.aligned(scales.ids, np.r_[periods, beyond])
    outcome = outcome_of(now, scales, horizon)
    # The run may have had a shorter horizon.
    actual = np.where(np.isnan(stored.forecast), np.nan, outcome.actual)
    return Published(
        base_model=str(run.record.base_model),
        method=str(run.record.method),
        age=now.periods_since(scales.origin),
        forecast=stored.forecast,
        base=stored.base,
        before=stored.before,
        intervals=stored.intervals,
        outcome=replace(outcome, actual=actual),
    )
