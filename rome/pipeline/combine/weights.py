"""Each level's weights of the models: fixed ones, tilted towards the models that have missed less.

    weight = fixed weight x RMSE ^ -(sharpness x evidence), scaled to sum to 1

The RMSE is a geometric mean over nodes and origins, so that no one shock decides. The evidence is
the number of whole horizons observed, less for older ones. These are the exponential weights of
learning from experts. A regression on the same errors was no more accurate, and less steady.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats
from rome.pipeline.combine.track_record import LevelErrors


@dataclass(frozen=True)
class _Learning:
    """How far past errors move the weights."""

    # With a full record, a model that misses by a tenth more keeps half of its fixed weight, and
    # one that misses by twice as much keeps under a hundredth.
    sharpness: float = 4.0
    kept: float = 0.5  # of an origin's evidence, for each horizon since its last error
    # An upper level has few errors, so a level moves this share of the way to all levels' mean...
    pooling: float = 0.5
    # ...but by no more than this much evidence x log RMSE, as a model may fail at one level alone.
    most_pooled: float = 0.2


_LEARNING = _Learning()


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
