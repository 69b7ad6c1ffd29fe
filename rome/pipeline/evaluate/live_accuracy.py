"""Scoring published forecasts against the actuals that arrived later."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rome.common.arrays import Bools
from rome.pipeline.evaluate.metrics import Outcome, Tally, accuracy_rows, accuracy_table
from rome.pipeline.results import Forecasts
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
