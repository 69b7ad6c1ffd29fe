"""About how much memory and time a run will take, and refusing one that would not fit.

`benchmarks.memory` tests the constants of memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.errors import InputError, counted, either
from rome.common.limits import warehouse_bytes
from rome.common.memory import GB, usable_memory
from rome.evaluation.backtest import past_origins
from rome.history.snapshot import Snapshot
from rome.models.interface import History
from rome.models.loading import QUICKEST, base_model_names, load_models
from rome.models.weights import learning_origins, sampled_share
from rome.models.workers import ManagedModel, MemoryCache
from rome.problem import Problem
from rome.series.observations import Observations
from rome.settings.approximations import path_count
from rome.settings.schema import Settings
from rome.statespace import window

_LIBRARY_BYTES = 0.9e9  # taken before any data are read, Prefect's server included
_FACTOR_BYTES = 2800  # for each pair of periods in the window: the structural models' factors
_HISTORY_BYTES = 20  # for each cell as it was read and repaired
_DRIVER_BYTES = 6  # for each cell of a driver, and as much again while its effects are estimated
_SAMPLE = 200  # nodes, from which the time is estimated


@dataclass(frozen=True)
class ProblemSize:
    """The dimensions of a forecasting problem that decide how much memory it takes."""

    nodes: int
    periods: int
    origins: int  # of the backtest, as the history allows
    effects: bool  # whether any are estimated: of exogenous inputs, or of a long yearly season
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
        drivers = len(snapshot.observations.drivers)
        counts = drivers, window(snapshot.frequency.season)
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
    if settings.dask and all(model.runs_anywhere for model in models):
        return _LIBRARY_BYTES + size.nodes * (as_read + results + publishing)

    prepared = periods * (12 + 10 * size.effects) + 24 * horizon * size.effects
    stated = [(m, m.memory_bytes(size.nodes, periods, horizon) / size.nodes) for m in models]
    per_origin = prepared + sum(need for model, need in stated if not model.frees_memory)
    per_origin += len(base_model_names(models)) * (8 * periods + (24 + 16 * size.effects) * horizon)
    earlier_snapshot = _HISTORY_BYTES * periods / 2
    held = as_read + results + per_origin + bool(origins) * earlier_snapshot

    cleaning = periods * (30 + 6 * size.effects + _DRIVER_BYTES * size.drivers)
    fitting = sum(need for model, need in stated if model.frees_memory)
    paths = 40 * path_count(settings, size.nodes)
    reconciling = paths + 16 * periods + horizon * (400 if origins else 200)
    fixed = _LIBRARY_BYTES + _FACTOR_BYTES * min(periods, size.window) ** 2
    return fixed + size.nodes * (held + max(cleaning, fitting, reconciling, publishing))


def refuse_too_large(problem: Problem) -> None:
    """Raise InputError if the run is estimated to need more memory than can be used."""
    if shortage := memory_shortage(problem):
        raise InputError(shortage)


def memory_shortage(problem: Problem) -> str | None:
    """Describe a run's lack of memory and the changes that would mend it; None if it fits."""
    size, settings, usable = ProblemSize.of(problem), problem.settings, usable_memory()
    if (needed := bytes_needed(size, settings, problem.models)) <= usable:
        return None
    return (
        f"A run on {counted(size.nodes, 'node')} and {counted(size.periods, 'period')} needs about "
        f"{needed / GB:.1f} GB of memory, and {usable / GB:.1f} GB can be used here. "
        f"{_remedy(size, problem, usable)}"
    )


def _remedy(size: ProblemSize, problem: Problem, usable: float) -> str:
    """Suggest lighter settings, taken one after another until the run would fit."""
    settings, models, quickest = problem.settings, problem.models, QUICKEST.name
    lighter = {"backtest": 0, "paths": 0, "models": quickest, "horizon": min(settings.horizon, 12)}
    changes = []
    for name, value in lighter.items():
        changed, fewer, keyword = settings.model_copy(update={name: value}), models, value
        if name == "models":
            changed, fewer, keyword = settings, [QUICKEST], f'["{quickest}"]'
        if (needed := bytes_needed(size, changed, fewer)) < bytes_needed(size, settings, models):
            changes.append(either(command=f"--{name} {value}", python=f"{name}={keyword}"))
            settings, models = changed, fewer
        if needed <= usable:
            together = either(command=" ", python=", ").join(changes)
            return f"With `{together}` it would need about {needed / GB:.1f} GB."
    return "Forecast fewer series or a shorter history, or use a machine with more memory."


def first_run_seconds(observations: Observations, settings: Settings) -> float:
    """Estimate a first run's fitting, by each model's stated cost on a sample of the nodes."""
    now = Snapshot.at(observations, observations.end, settings.gaps)
    values, n = now.history, len(now.hierarchy)
    sample = History(
        values,
        ~np.isnan(values),
        now.nodes.by_row,
        {},
        floor=now.floor(settings.nonnegative),
        frequency=now.frequency,
        origin=now.origin,
    ).take(np.arange(0, n, -(-n // _SAMPLE)))
    origins = [*past_origins(now, settings), now.origin]
    histories, earlier = (
        [sample.earlier(now.origin - origin)[0] for origin in some]
        for some in (origins, learning_origins(now, origins, settings))
    )
    seconds = 0.0
    for model in load_models(settings):
        seconds += model.workload(histories, settings.horizon, MemoryCache()).cpu_seconds
        learning = model.point_workload(earlier, settings.horizon, MemoryCache()).cpu_seconds
        seconds += learning * (sampled_share(now) if model.is_univariate else 1.0)
    return seconds * n / len(sample.values) / settings.cores
