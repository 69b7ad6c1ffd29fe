"""About how much memory a run will take at its peak. `benchmarks.memory` tests the constants."""

from collections.abc import Sequence
from dataclasses import dataclass

from rome.common.limits import warehouse_bytes
from rome.pipeline.evaluate.backtest import past_origins
from rome.pipeline.fit.loading import base_model_names
from rome.pipeline.fit.workers import ManagedModel
from rome.pipeline.problem import Problem
from rome.pipeline.reconcile.intervals.bootstrap import path_count
from rome.settings.schema import Settings

_LIBRARIES = 0.9e9  # with Prefect's server


@dataclass(frozen=True)
class Size:
    nodes: int
    periods: int
    origins: int  # of the backtest, as the history allows
    effects: bool

    @classmethod
    def of(cls, problem: Problem) -> "Size":
        now = problem.snapshot
        yearly = now.frequency.per_year > 13 and len(now.past) >= 2 * now.frequency.per_year
        effects = yearly or any(vars(problem.exogenous).values())
        origins = len(past_origins(now, problem.settings))
        return cls(len(now.hierarchy), len(now.past), origins, effects)


def bytes_needed(size: Size, settings: Settings, models: Sequence[ManagedModel]) -> float:
    """What is held throughout, and the most that any one step adds. Terms are for each node."""
    periods, horizon = size.periods, settings.horizon
    origins = min(size.origins, settings.backtest)
    an_origin: float = periods * (36 + 20 * size.effects)
    an_origin += len(base_model_names(models)) * (8 * periods + 16 * horizon)
    an_origin += sum(m.memory_bytes(size.nodes, periods, horizon) for m in models) / size.nodes
    held = 1300 + (1 + origins) * an_origin + 8 * horizon * settings.paths

    cleaning = periods * (55 + 10 * size.effects)
    paths = 40 * path_count(size.nodes, settings.paths)
    reconciling = paths + 16 * periods + horizon * (600 if origins else 200)
    in_duckdb = min(horizon * (420 + 16 * settings.paths), warehouse_bytes() / size.nodes)
    publishing = in_duckdb + 16 * periods + 150 * horizon
    return _LIBRARIES + size.nodes * (held + max(cleaning, reconciling, publishing))
