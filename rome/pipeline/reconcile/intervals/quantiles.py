"""Quantiles and intervals from sample paths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rome.common.arrays import Floats, by_rows
from rome.common.linalg import one_thread


@dataclass(frozen=True, eq=False)
class PathQuantiles:
    """The prediction intervals and the quantiles that were read from sample paths."""

    intervals: dict[int, tuple[Floats, Floats]]  # by coverage in %: lower and upper, n x H
    quantiles: Floats  # those asked for x n x H


@one_thread()
def path_quantiles(
    paths: Iterable[Floats],
    forecasts: Floats,
    levels: Sequence[int],
    quantiles: Iterable[float] = (),
) -> PathQuantiles:
    """Read intervals at `levels` (in %) and further `quantiles` from sample paths.

    `paths` gives an n x paths array for each step. An interval always holds its forecast.
    """
    tails = [(100 + side * level) / 200 for level in levels for side in (-1, 1)]
    wanted = np.array([*tails, *quantiles])
    values = np.empty((len(wanted), *forecasts.shape))
    by_step = map(partial(_quantiles, probabilities=wanted), paths)
    for step, found in zip(range(forecasts.shape[1]), by_step, strict=True):
        values[:, :, step] = found
    intervals = {
        level: (np.minimum(values[2 * k], forecasts), np.maximum(values[2 * k + 1], forecasts))
        for k, level in enumerate(levels)
    }
    return PathQuantiles(intervals, values[len(tails) :])


def _quantiles(values: Floats, probabilities: Floats) -> Floats:
    """Return each row's quantiles, several times faster than np.quantile does.

    It uses Weibull's plotting positions: a new value is below the kth of n with probability k / (n
    + 1), so that intervals from few paths cover what they say.
    """
    count = values.shape[1]
    places = np.clip(probabilities * (count + 1) - 1, 0, count - 1)
    below = np.minimum(places.astype(np.int64), count - 2)

    def between(block: Floats) -> Floats:
        ordered = np.sort(block, axis=1)
        low, high = ordered[:, below], ordered[:, below + 1]
        return low + (places - below) * (high - low)

    return by_rows(between, values).T
