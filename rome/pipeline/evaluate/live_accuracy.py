"""Scoring published forecasts against the actuals that arrived later."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rome.common.arrays import Floats
from rome.pipeline.evaluate.metrics import Outcome, Tally, accuracy_rows, accuracy_table
from rome.settings.methods import BASE

# Runs that had overrides are also scored under these two names, as if they were methods.
OVERRIDDEN, NOT_OVERRIDDEN = "with overrides", "before overrides"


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
class Published:
    """An earlier run's forecasts, n x H each, and what followed."""

    base_model: str
    method: str
    age: int  # periods from its origin to the present one
    forecast: Floats
    base: Floats
    before: Floats  # the forecasts before the overrides; NaN if it had none
    intervals: Mapping[int, tuple[Floats, Floats]]
    outcome: Outcome


def score_live(runs: Iterable[Published], horizon: int) -> tuple[pd.DataFrame, Tally]:
    """Return the accuracy of each published base model and method, and all their recent errors."""
    tallies: dict[tuple[str, str], Tally] = defaultdict(Tally)
    # A method is compared with the base forecasts of its own runs.
    base_tallies: dict[tuple[str, str], Tally] = defaultdict(Tally)
    recent = Tally()
    for run in runs:
        key, base_key = (run.base_model, run.method), (run.base_model, BASE)
        tallies[key].add_points(run.outcome, run.forecast)
        base = Tally()
        base.add_points(run.outcome, run.base)
        for tally in (base_tallies[key], base_tallies[base_key], tallies[base_key]):
            tally.add(base)
        for level, (lower, upper) in run.intervals.items():
            tallies[key].add_interval(run.outcome, level, lower, upper)
        if not np.isnan(run.before).all():
            for name, forecast in ((OVERRIDDEN, run.forecast), (NOT_OVERRIDDEN, run.before)):
                tallies[run.base_model, name].add_points(run.outcome, forecast)
                base_tallies[run.base_model, name].add(base)
        if run.age - _DRIFT.recent_periods >= horizon:
            continue
        is_recent = np.arange(1, horizon + 1) > run.age - _DRIFT.recent_periods
        actual = np.where(is_recent, run.outcome.actual, np.nan)
        recent.add_points(replace(run.outcome, actual=actual), run.forecast)
    rows = [
        row
        for key in tallies
        for row in accuracy_rows(*key, tallies[key], base_tallies[key], horizon)
    ]
    return accuracy_table(rows), recent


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
