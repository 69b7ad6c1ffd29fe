"""The errors of series that are too young to have their own."""

from collections.abc import Iterable, Iterator

import numpy as np

from rome.common.arrays import Floats
from rome.pipeline.prepare.cleaned_history import Prepared

# One period of sales gives a level that is as wrong as any later period is noisy. More periods give
# a better one, but the level moves too, so about this share of the variance lasts at any young age.
_LASTING = 0.5


def with_borrowed_errors(
    errors: Iterable[Floats], forecasts: Floats, origin: Prepared, seed: int
) -> Iterator[Floats]:
    """Add to each step's errors those that the youngest series' relatives show, in place.

    A model's residuals on a history that was cast are only those of the relatives' sum. What they
    lack is the same in a series and in every sum above it. So it has no bearing on reconciliation,
    and only widens the intervals.
    """
    cast, summing = origin.cast, origin.snapshot.hierarchy.summing_matrix
    series = cast.rows[cast.errors > 0]
    above = summing[:, series]
    rows = np.flatnonzero(np.diff(above.indptr))
    sizes = cast.errors[cast.errors > 0, None] * forecasts[-summing.shape[1] :][series]
    rng = np.random.default_rng([seed, len(series)])
    for step, error in enumerate(errors):
        shape = len(series), error.shape[1]
        if not step:
            level = np.sqrt(_LASTING) * rng.standard_normal(shape)
        noise = np.sqrt(1 - _LASTING) * rng.standard_normal(shape)
        error[rows] += above[rows] @ (sizes[:, [step]] * (level + noise))
        yield error
        del error  # before the next step's are made
