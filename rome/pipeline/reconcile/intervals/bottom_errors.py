"""Errors that no model's residuals show: a young series' level, and whether one will be on sale.

Each is the same in a bottom series and in every sum above it. So it has no bearing on
reconciliation, and only widens the intervals.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rome.common.arrays import Floats, Ints, ratio
from rome.pipeline.prepare.cleaned_history import Prepared

# One period of sales gives a level that is as wrong as any later period is noisy. More periods give
# a better one, but the level moves too, so about this share of the variance lasts at any young age.
_LASTING = 0.5


class _Source(NamedTuple):
    """Some bottom series, and their errors at a step as shares of their forecasts."""

    series: Ints
    shares: Callable[[int], Floats]  # series x paths


def with_bottom_errors(
    errors: Iterable[Floats], forecasts: Floats, origin: Prepared, seed: int
) -> Iterator[Floats]:
    """Add those errors to each step's, which are nodes x paths, in place."""
    summing, rng = origin.snapshot.hierarchy.summing_matrix, np.random.default_rng([seed, 1])
    bottom, sources = forecasts[-summing.shape[1] :], []
    for step, error in enumerate(errors):
        if not step:
            sources = [source(origin, error.shape[1], rng) for source in (_young, _off_sale)]
        for series, shares in sources:
            if series.size:
                above = summing[:, series]
                rows = np.flatnonzero(np.diff(above.indptr))
                error[rows] += above[rows] @ (bottom[series, step, None] * shares(step))
        yield error
        del error  # before the next step's are made


def _young(origin: Prepared, paths: int, rng: np.random.Generator) -> _Source:
    """The errors that the youngest series borrow. Their residuals are only their relatives'."""
    cast = origin.cast
    series, sizes = cast.rows[cast.errors > 0], cast.errors[cast.errors > 0]
    level = np.sqrt(_LASTING) * rng.standard_normal((len(series), paths))
    noise = np.sqrt(1 - _LASTING)
    return _Source(
        series, lambda _: sizes[:, None] * (level + noise * rng.standard_normal(level.shape))
    )


def _off_sale(origin: Prepared, paths: int, rng: np.random.Generator) -> _Source:
    """A series that may be off sale sells all of its demand in some paths, and none in the rest."""
    chance = origin.statuses.chance
    series = np.flatnonzero(np.any((chance > 0) & (chance < 1), axis=1))
    luck = rng.random((len(series), paths))

    def shares(step: int) -> Floats:
        chances = chance[series, step, None]
        return np.where(luck < chances, ratio(1.0, chances, 1.0), 0.0) - 1

    return _Source(series, shares)
