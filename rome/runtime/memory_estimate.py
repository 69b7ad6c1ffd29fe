"""About how much memory a run will take at its peak. `benchmarks.memory` tests the constants."""

from collections.abc import Sequence
from dataclasses import dataclass

from rome.common.limits import warehouse_bytes
from rome.pipeline.combine.track_record import learning_origins
from rome.pipeline.evaluate.backtest import past_origins
from rome.pipeline.fit.loading import base_model_names
from rome.pipeline.fit.workers import ManagedModel
from rome.pipeline.origins import TOGETHER_CELLS
from rome.pipeline.problem import Problem
from rome.pipeline.reconcile.intervals.bootstrap import path_count
from rome.settings.schema import Settings

_LIBRARY_BYTES = 0.9e9  # taken before any data are read, Prefect's server included
_WAITING_BYTES = 24  # for each cell of the last origin, while a past one is worked on


@dataclass(frozen=True)
class ProblemSize:
    """The dimensions of a forecasting problem that decide how much memory it takes."""

    nodes: int
    periods: int
    origins: int  # of the backtest, as the history allows
    effects: bool  # whether any are estimated: of exogenous inputs, or of a long yearly season
    earlier: int = 0  # origins from which the models' weights are learnt

    @classmethod
    def of(cls, problem: Problem) -> "ProblemSize":
        """Measure the dimensions of a problem."""
        snapshot = problem.snapshot
        yearly = (
            snapshot.frequency.per_year > 13
            and len(snapshot.past) >= 2 * snapshot.frequency.per_year
        )
        effects = yearly or any(vars(problem.exogenous).values())
        origins = past_origins(snapshot, problem.settings)
        earlier = learning_origins(snapshot, [*origins, snapshot.origin], problem.settings)
        return cls(len(snapshot.hierarchy), len(snapshot.past), len(origins), effects, len(earlier))


def bytes_needed(size: ProblemSize, settings: Settings, models: Sequence[ManagedModel]) -> float:
    """Estimate a run's peak memory: what is held throughout, plus the most that one step adds.

    The intermediate amounts are in bytes for each node.
    """
    periods, horizon = size.periods, settings.horizon
    origins = min(size.origins, settings.backtest)
    holds_all = size.nodes * periods < TOGETHER_CELLS or settings.method == "auto"
    prepared = periods * (36 + 20 * size.effects) + 24 * horizon * size.effects
    stated = [(m, m.memory_bytes(size.nodes, periods, horizon) / size.nodes) for m in models]
    per_origin = prepared + sum(need for model, need in stated if not model.frees_memory)
    per_origin += len(base_model_names(models)) * (8 * periods + (24 + 16 * size.effects) * horizon)
    others = origins * per_origin if holds_all else min(origins, 1) * _WAITING_BYTES * periods
    held = 1300 + per_origin + others + 8 * horizon * settings.paths

    learning = size.earlier * prepared * (len(models) > 1)
    cleaning = learning + periods * (55 + 10 * size.effects)
    fitting = learning + sum(need for model, need in stated if model.frees_memory)
    paths = 40 * path_count(size.nodes, settings.paths)
    reconciling = paths + 16 * periods + horizon * (600 if origins else 200)
    in_duckdb = min(horizon * (420 + 16 * settings.paths), warehouse_bytes() / size.nodes)
    publishing = in_duckdb + 16 * periods + 150 * horizon
    return _LIBRARY_BYTES + size.nodes * (held + max(cleaning, fitting, reconciling, publishing))
