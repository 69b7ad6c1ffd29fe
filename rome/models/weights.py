"""Each level's combination weights: prior ones, tilted towards the models with smaller past errors.

    weight = prior weight x RMSE ^ -(sharpness x evidence), scaled to sum to 1

The RMSE is a geometric mean over nodes and origins, so that no one shock decides. The evidence is
the number of whole horizons observed, discounted by age. These are the exponential weights of
prediction with expert advice. A regression on the same errors was no more accurate, and less
stable.

The errors are those of a sample of the nodes, forecast again from earlier origins, as far as the
present origin knows them. The earlier origins lie on a fixed calendar. So the backtest's origins
share them, and next month's run finds their fits stored.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, Ints, known_mean, mean_size
from rome.history.preparation import Prepared
from rome.history.snapshot import Snapshot
from rome.models.fitting import history_for, point_forecasts, workers_for
from rome.models.workers import ManagedModel, Resources
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _Extent:
    """How much of the past is forecast again, which every first run pays for."""

    origins: int = 3  # a horizon apart, so that no error counts twice
    # Of each level. The nodes of one origin share its shocks, so more would tell little more.
    nodes: int = 32
    # With less history than this many seasons or periods, the models' errors are not typical.
    seasons: int = 2
    periods: tuple[int, int] = (8, 26)  # at the least, and at the most
    rounding: float = 1e-6  # of a node's size: a smaller error is as good as none


@dataclass(frozen=True)
class _Learning:
    """How far past errors move the weights."""

    # With a full record, a model that misses by a tenth more keeps half of its prior weight, and
    # one that misses by twice as much keeps under a hundredth.
    sharpness: float = 4.0
    kept: float = 0.5  # of an origin's evidence, for each horizon since its last error
    # An upper level has few errors, so a level moves this share of the way to all levels' mean...
    pooling: float = 0.5
    # ...but by no more than this much evidence x log RMSE, as a model may fail at one level alone.
    most_pooled: float = 0.2


_EXTENT = _Extent()
_LEARNING = _Learning()


@dataclass(frozen=True, eq=False)
class PastForecasts:
    """Every model's forecasts of a sample of the nodes, from one earlier origin."""

    origin: int
    ids: Sequence[str]
    levels: Ints  # of each node
    noise: Floats  # of each node: the mean square error of a naive forecast, before that origin
    forecasts: Floats  # models x nodes x horizon; NaN where a model had too little history


@dataclass(frozen=True, eq=False)
class LevelErrors:
    """How far each model missed one level, from one earlier origin."""

    level: int
    log_rmse: Floats  # for each model, the mean over the nodes
    observed: float  # the share of the horizon whose actuals are known
    age: float  # of the last error, in horizons


def learning_origins(now: Snapshot, origins: Sequence[int], settings: Settings) -> list[int]:
    """Return the earlier origins whose errors set the weights at these `origins`."""
    if len(settings.models) < 2:
        return []
    frequency, start = now.frequency, now.observations.start
    apart = min(settings.horizon, max(frequency.per_year, 4))
    first = start + np.clip(_EXTENT.seasons * frequency.season, *_EXTENT.periods) - 1
    earlier = {apart * ((at - 1) // apart - k) for at in origins for k in range(_EXTENT.origins)}
    return sorted(origin for origin in earlier if origin >= first)


def forecast_again(
    origin: Prepared, models: Sequence[ManagedModel], settings: Settings, resources: Resources
) -> PastForecasts | None:
    """Forecast a sample of the nodes with each model, from an earlier origin that has any sales."""
    if not (rows := sample_rows(origin)).size:
        return None
    loads, for_all_nodes = [], 0.0
    for model in models:
        history = history_for(model, origin, settings)
        sample = history.take(rows) if model.is_univariate else history
        loads.append(model.point_workload([sample], settings.horizon, resources.cache))
        for_all_nodes += loads[-1].cpu_seconds * len(history.values) / len(sample.values)
    resources.monitor.before_fitting(for_all_nodes)
    with workers_for(loads, settings, resources) as by_model:
        forecasts = [
            point_forecasts(model, origin, rows, settings, workers)
            for model, workers in zip(models, by_model, strict=True)
        ]
    return _identified(origin, rows, np.array(forecasts))


def errors_known_at(
    now: Prepared, record: Sequence[PastForecasts], settings: Settings
) -> Iterator[LevelErrors]:
    """Yield the errors that set the weights at `now`. They rest on its history alone.

    Outliers, time off sale and nodes that have ended since are not scored.
    """
    snapshot, horizon = now.snapshot, settings.horizon
    wanted = learning_origins(snapshot, [snapshot.origin], settings)
    for past in (past for past in record if past.origin in wanted):
        since = snapshot.origin - past.origin
        first, steps = len(snapshot.past) - since, min(since, horizon)
        rows = np.array([snapshot.hierarchy.row_of_id.get(name, -1) for name in past.ids])
        cells = rows, slice(first, first + steps)
        errors = snapshot.actuals_at(*cells) - past.forecasts[..., :steps]
        is_scored = now.known[cells] & ~np.isnan(errors).any(axis=0)
        is_scored[(rows < 0) | now.at_zero[rows]] = False
        # Each model gets one naive error more, so that a lucky hit does not make it look perfect.
        log_rmse = np.log(past.noise + np.sum(errors**2, axis=2, where=is_scored)) / 2
        for level in np.unique(past.levels[is_scored.any(axis=1)]).tolist():
            by_model = log_rmse[:, (past.levels == level) & is_scored.any(axis=1)].mean(axis=1)
            yield LevelErrors(level, by_model, steps / horizon, (since - steps) / horizon)


def learn_weights(record: Iterable[LevelErrors], prior: Floats, levels: int) -> Floats:
    """Return the weights, levels x models. Without any errors they are in proportion to `prior`."""
    losses, has_errors = np.zeros((levels, len(prior))), np.zeros((levels, 1), dtype=bool)
    for errors in record:
        evidence = errors.observed * _LEARNING.kept**errors.age
        losses[errors.level] += evidence * (errors.log_rmse - errors.log_rmse.min())
        has_errors[errors.level] = True
    if has_errors.any():
        pooled, limit = losses.mean(axis=0, where=has_errors), _LEARNING.most_pooled
        moved = losses + np.clip(_LEARNING.pooling * (pooled - losses), -limit, limit)
        losses = np.where(has_errors, moved, pooled)
    weights = prior * np.exp(-_LEARNING.sharpness * (losses - losses.min(axis=1, keepdims=True)))
    return weights / weights.sum(axis=1, keepdims=True)


def sample_rows(origin: Prepared) -> Ints:
    """Choose the nodes: all of a small level, and of a large one the larger more often."""
    sizes, levels = _sizes(origin), origin.snapshot.nodes.level_of_row
    chosen = []
    for level in np.unique(levels):
        rows = np.flatnonzero((levels == level) & (sizes > 0))
        if len(rows) > _EXTENT.nodes:
            # Rounded, so that nodes of one size do not change places with the unit.
            rows = rows[np.argsort(np.float32(sizes[rows] / sizes.max()), kind="stable")]
            chances = np.cumsum(np.sqrt(sizes[rows]))
            marks = (np.arange(_EXTENT.nodes) + 0.5) / _EXTENT.nodes
            rows = rows[np.searchsorted(chances / chances[-1], marks)]
        chosen.append(rows)
    return np.unique(np.concatenate(chosen))


def sampled_share(snapshot: Snapshot) -> float:
    """Return about what share of the nodes `sample_rows` chooses."""
    counts = np.bincount(snapshot.nodes.level_of_row)
    return float(np.minimum(counts, _EXTENT.nodes).sum() / counts.sum())


def _identified(origin: Prepared, rows: Ints, forecasts: Floats) -> PastForecasts:
    """Name the nodes of an origin's `rows`, so that a later origin can find them."""
    snapshot, season = origin.snapshot, origin.snapshot.frequency.season
    ids = [snapshot.hierarchy.ids[row] for row in rows]
    recent = origin.adjusted[rows, -max(3 * season, 24) :]
    naive = [known_mean((recent[:, lag:] - recent[:, :-lag]) ** 2, axis=1) for lag in (1, season)]
    noise = np.fmax(np.fmin(*naive), (_EXTENT.rounding * _sizes(origin)[rows]) ** 2)
    return PastForecasts(snapshot.origin, ids, snapshot.nodes.level_of_row[rows], noise, forecasts)


def _sizes(origin: Prepared) -> Floats:
    recent = origin.adjusted[:, -max(origin.snapshot.frequency.per_year, 4) :]
    return mean_size(recent)
