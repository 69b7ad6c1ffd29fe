"""The filters that make a regression's errors white, and the choice among them.

A series is y = X b + level + noise, with a level that is a random walk and noise that is AR(1).
Then e = (1 - phi B)(1 - B) / (1 - theta B) (y - X b) is white. Each series takes the filter of a
few that leaves the least error.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from rome.common.arrays import Bools, Floats, Ints

# The pairs (theta, phi) to choose from. The first is used before any choice.
FILTERS = [(0.75, 0.0), (0.0, 0.0), (0.3, 0.0), (0.55, 0.0)] + [
    (theta, phi) for theta in (0.88, 0.95, 0.99) for phi in (0.0, 0.35, 0.7)
]
MIN_NOISE = 1e-3  # as a share of the level, so that an exact fit has a finite precision
_OUTLIER_CUTOFF = 4.0  # standard errors: a larger error counts as one of this size
OPENING = 7  # the first known periods, whose mean is the level that a series starts at


def whiten(values: NDArray[Any], which: int = 0) -> NDArray[Any]:
    """Apply the whitening filter number `which` along the last axis, in the values' precision."""
    theta, phi = FILTERS[which]
    sides = (np.array(side, dtype=values.dtype) for side in ([1, -1 - phi, phi], [1, -theta]))
    return scipy.signal.lfilter(*sides, values)


def whiten_each(values: NDArray[Any], which: Ints) -> NDArray[Any]:
    """Apply each row's own filter."""
    result = np.empty(values.shape, dtype=values.dtype)
    for k in np.unique(which).tolist():
        result[which == k] = whiten(values[which == k], k)
    return result


def outlier_cutoff(errors: Floats, known: Bools) -> Floats:
    """Return the size, n x 1, past which an error is an outlier.

    The standard error is a row's root mean square without its largest fiftieth.
    """
    sums = np.cumsum(np.sort(np.where(known, errors**2, np.inf), axis=1), axis=1)
    kept = np.maximum(known.sum(axis=1, keepdims=True) * 49 // 50, 1)
    mean = np.take_along_axis(sums, kept - 1, axis=1) / kept
    return _OUTLIER_CUTOFF * np.maximum(np.sqrt(np.where(np.isfinite(mean), mean, 0.0)), MIN_NOISE)


def squares_by_filter(residuals: Floats, known: Bools, cutoff: Floats) -> Floats:
    """Sum the squared errors that each filter leaves, up to `cutoff`, as filters x n."""
    limit, sums = cutoff * known, []
    for errors in _under_every_filter(residuals):
        capped = np.minimum(np.abs(errors), limit)
        sums.append(np.einsum("nt,nt->n", capped, capped))
    return np.array(sums)


def _under_every_filter(values: Floats) -> Iterator[Floats]:
    """Whiten by each filter in turn. Those with one theta share their recursion, which is slow."""
    for theta, pairs in groupby(FILTERS, key=lambda pair: pair[0]):
        errors = scipy.signal.lfilter([1, -1], [1, -theta], values)
        before = np.c_[np.zeros(len(errors)), errors[:, :-1]]
        yield from (errors - phi * before if phi else errors for _, phi in pairs)


def best_filter(residuals: Floats, known: Bools) -> int:
    """Return the one filter that whitens all these rows best."""
    squares = squares_by_filter(residuals, known, outlier_cutoff(whiten(residuals), known))
    return int(np.argmin(np.log(squares + MIN_NOISE**2).sum(axis=1)))


def interpolated(values: Floats, opening: Ints | int = OPENING) -> Floats:
    """Fill each row's NaN linearly, and before its start with the mean of its `opening` values."""
    missing, counts = np.isnan(values), np.broadcast_to(opening, len(values))
    result = np.where(missing, 0.0, values)
    for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        gaps, known = np.flatnonzero(missing[row]), np.flatnonzero(~missing[row])
        observed = values[row, known]
        result[row, gaps] = np.interp(gaps, known, observed, left=observed[: counts[row]].mean())
    return result
