"""Scoring published forecasts against the actuals that arrived later."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rome.common.arrays import Floats
from rome.pipeline.evaluate.metrics import Outcome, Tally, accuracy_rows, accuracy_table
from rome.settings.methods import BASE

# As methods, over the runs that had overrides.
OVERRIDDEN, NOT_OVERRIDDEN = "with overrides", "before overrides"

_RECENT_PERIODS = 3
_MUCH_WORSE = 2.0
_FEW_CELLS = 6  # with fewer, chance alone often doubles the RMSE, so it has to double again


@dataclass(frozen=True, eq=False)
class Published:
    """An earlier run's forecasts, n x H each, and what followed."""

    base_model: str
    method: str
    age: int  # periods from its origin to the present one
    forecast: Floats
    base: Floats
    before: Floats  # the overrides; NaN if it had none
    intervals: Mapping[int, tuple[Floats, Floats]]
    outcome: Outcome


def score_live(runs: Iterable[Published], horizon: int) -> tuple[pd.DataFrame, Tally]:
    """Accuracy for each base model and method that was published, and the recent errors of all."""
    ours: dict[tuple[str, str], Tally] = defaultdict(Tally)
    # A method is compared with the base forecasts of its own runs.
    theirs: dict[tuple[str, str], Tally] = defaultdict(Tally)
    recent = Tally()
    for run in runs:
        key, everything = (run.base_model, run.method), (run.base_model, BASE)
        ours[key].add_points(run.outcome, run.forecast)
        base = Tally()
        base.add_points(run.outcome, run.base)
        for tally in (theirs[key], theirs[everything], ours[everything]):
            tally.add(base)
        for level, (lower, upper) in run.intervals.items():
            ours[key].add_interval(run.outcome, level, lower, upper)
        if not np.isnan(run.before).all():
            for name, forecast in ((OVERRIDDEN, run.forecast), (NOT_OVERRIDDEN, run.before)):
                ours[run.base_model, name].add_points(run.outcome, forecast)
                theirs[run.base_model, name].add(base)
        if run.age - _RECENT_PERIODS >= horizon:
            continue
        is_recent = np.arange(1, horizon + 1) > run.age - _RECENT_PERIODS
        actual = np.where(is_recent, run.outcome.actual, np.nan)
        recent.add_points(replace(run.outcome, actual=actual), run.forecast)
    rows = [row for key in ours for row in accuracy_rows(*key, ours[key], theirs[key], horizon)]
    return accuracy_table(rows), recent


def drifted(
    recent: Tally, backtest: Mapping[str, float], horizon: int
) -> Iterator[tuple[str, float, str]]:
    """The levels whose recent RMSE is far above their backtest's: level, RMSE and a sentence."""
    for level, expected in backtest.items():
        rmse = recent.metrics(level, horizon).get("rmse", 0.0)
        few = rmse > 0 and recent.sums[level]["count"].sum() < _FEW_CELLS
        if expected > 0 and rmse > _MUCH_WORSE ** (1 + few) * expected:
            yield level, rmse, (
                f"Live RMSE over the last {_RECENT_PERIODS} periods is {rmse / expected:.1f} times "
                "what the backtest led us to expect."
            )  # fmt: skip
