"""About how much memory a run will take at its peak. `benchmarks.memory` tests the constants."""

from collections.abc import Sequence
from dataclasses import dataclass

from rome.common.limits import warehouse_bytes
from rome.pipeline.combine.track_record import learning_origins
from rome.pipeline.evaluate.backtest import past_origins
from rome.pipeline.fit.loading import base_model_names
from rome.pipeline.fit.workers import ManagedModel
from rome.pipeline.origins import TOGETHER_CELLS, can_leave_this_machine
from rome.pipeline.problem import Problem
from rome.pipeline.reconcile.intervals.bootstrap import path_count
from rome.settings.schema import Settings
from rome.statespace.panel import window

_LIBRARY_BYTES = 0.9e9  # taken before any data are read, Prefect's server included
_FACTOR_BYTES = 2800  # for each pair of periods in the window: the structural models' factors
_HISTORY_BYTES = 20  # for each cell as it was read and repaired
_DRIVER_BYTES = 6  # for each cell of a driver, and as much again while its effects are estimated


@dataclass(frozen=True)
class ProblemSize:
    """The dimensions of a forecasting problem that decide how much memory it takes."""

    nodes: int
    periods: int
    origins: int  # of the backtest, as the history allows
    effects: bool  # whether any are estimated: of exogenous inputs, or of a long yearly season
    earlier: int = 0  # origins from which the models' weights are learnt
    drivers: int = 0
    window: int = 0  # the latest periods that are modelled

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
        drivers = len(snapshot.repaired.observations.drivers)
        counts = len(earlier), drivers, window(snapshot.frequency.season)
        return cls(len(snapshot.hierarchy), len(snapshot.past), len(origins), effects, *counts)


def bytes_needed(size: ProblemSize, settings: Settings, models: Sequence[ManagedModel]) -> float:
    """Estimate a run's peak memory: what is held throughout, plus the most that one step adds.

    The intermediate amounts are in bytes for each node.
    """
    periods, horizon = size.periods, settings.horizon
    origins = min(size.origins, settings.backtest)
    as_read = periods * (_HISTORY_BYTES + _DRIVER_BYTES * size.drivers)
    results = 1300 + 8 * horizon * settings.paths
    in_duckdb = min(horizon * (420 + 16 * settings.paths), warehouse_bytes() / size.nodes)
    publishing = in_duckdb + 16 * periods + 150 * horizon
    if settings.dask and can_leave_this_machine(models):
        return _LIBRARY_BYTES + size.nodes * (as_read + results + publishing)

    is_together = size.nodes * periods < TOGETHER_CELLS
    prepared = periods * (12 + 10 * size.effects) + 24 * horizon * size.effects
    stated = [(m, m.memory_bytes(size.nodes, periods, horizon) / size.nodes) for m in models]
    per_origin = prepared + sum(need for model, need in stated if not model.frees_memory)
    per_origin += len(base_model_names(models)) * (8 * periods + (24 + 16 * size.effects) * horizon)
    repaired_again = _HISTORY_BYTES * periods / 2  # at a past origin
    others = (
        origins * (per_origin + repaired_again) if is_together else bool(origins) * repaired_again
    )
    held = as_read + results + per_origin + others

    learning = size.earlier * (prepared + repaired_again) * (len(models) > 1) * is_together
    cleaning = learning + periods * (30 + 6 * size.effects + _DRIVER_BYTES * size.drivers)
    fitting = learning + sum(need for model, need in stated if model.frees_memory)
    paths = 40 * path_count(size.nodes, settings.paths)
    reconciling = paths + 16 * periods + horizon * (400 if origins else 200)
    fixed = _LIBRARY_BYTES + _FACTOR_BYTES * min(periods, size.window) ** 2
    return fixed + size.nodes * (held + max(cleaning, fitting, reconciling, publishing))
