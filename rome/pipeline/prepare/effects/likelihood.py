"""What each series says of its coefficients: least squares that allows for its own wandering.

A series is y = X b + level + noise, with a level that is a random walk and noise that is AR(1).
Then e = (1 - phi B)(1 - B) / (1 - theta B) (y - X b) is white. Each series takes the filter of a
few that leaves the least error, and a period far off the fit counts for less.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from rome.common.arrays import Bools, Floats, Ints
from rome.pipeline.prepare.effects.design import Design
from rome.statespace.members import Singles

VAGUE = 1.0  # the variance of a coefficient before anything is known of it
_FILTERS = [(0.75, 0.0), (0.0, 0.0), (0.3, 0.0), (0.55, 0.0)] + [
    (theta, phi) for theta in (0.88, 0.95, 0.99) for phi in (0.0, 0.35, 0.7)
]
_PASSES = 3
_FAR = 4.0  # standard errors
_LEAST_NOISE = 1e-3  # of the level


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of a series' coefficients is b' pull - b' precision b / 2."""

    precision: Floats  # n x p x p
    pull: Floats  # n x p
    errors: Floats  # n x T, in standard errors; zero where the value is not known


def whiten(values: Floats, which: int = 0) -> Floats:
    theta, phi = _FILTERS[which]
    return scipy.signal.lfilter([1, -1 - phi, phi], [1, -theta], values)


def bridged(values: Floats) -> Floats:
    """Each row with straight lines across NaN, and before its start the level that it starts at."""
    result, periods = np.nan_to_num(values), np.arange(values.shape[1])
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        if (known := np.flatnonzero(~np.isnan(values[row]))).size:
            own = values[row, known]
            result[row] = np.interp(periods, known, own, left=own[:7].mean())
    return result


class FilteredRegression:
    """`values` are n x T, centred, and NaN where they are not known."""

    def __init__(self, values: Floats, design: Design) -> None:
        self._values, self._design = values, design
        self._shared = [design.filtered(partial(whiten, which=k)) for k in range(len(_FILTERS))]

    def evidence(self, rows: Ints) -> Likelihood:
        design, values = self._design, self._values[rows]
        known, each = ~np.isnan(values), np.arange(len(rows))
        count, diagonal = known.sum(axis=1), np.eye(design.width)
        which, root = np.zeros(len(rows), dtype=np.int64), known.astype(np.float64)
        coefficients = np.zeros((len(rows), design.width))
        for attempt in range(_PASSES):
            rest = bridged(values - design.effect(coefficients, rows))
            tried = np.array([whiten(rest, k) for k in range(len(_FILTERS) if attempt else 1)])
            if attempt:
                far = _FAR * _calm(tried[which, each], known)
                which = np.argmin(np.sum(np.minimum(tried**2, far**2) * known, axis=2), axis=0)
                root = known * far / np.maximum(np.abs(tried[which, each]), far)
            X, errors = self._whitened(rows, which), tried[which, each] * root
            X *= root[:, None].astype(np.float32)
            # A little is added to the diagonal, or rounding could make it indefinite.
            gram = (X @ X.transpose(0, 2, 1)) * (1 + 1e-5 * diagonal)
            pull = _times(X, errors.astype(np.float32)) + _times(gram, coefficients)
            if not attempt:
                variance = np.sum(errors**2, axis=1) / np.maximum(10 * count, 1) + _LEAST_NOISE**2
            inverse = np.linalg.inv(gram + variance[:, None, None] / VAGUE * diagonal)
            change = _times(inverse, pull) - coefficients
            coefficients += change
            errors -= _times(X.transpose(0, 2, 1), change.astype(np.float32))
            free = count - np.sum(inverse * gram, axis=(1, 2))
            # A series with hardly more values than coefficients cannot show how noisy it is.
            variance = np.sum(errors**2, axis=1) / np.maximum(free - 2, 0.02) + _LEAST_NOISE**2
        told = ((free > 1) / variance)[:, None]
        return Likelihood(gram * told[:, None], pull * told, errors * np.sqrt(told))

    def _whitened(self, rows: Ints, which: Ints) -> Singles:
        design = self._design
        X = np.empty((len(rows), design.width, design.own.shape[2]), dtype=np.float32)
        for k in np.unique(which).tolist():
            own = rows[which == k]
            X[which == k] = design.blocks(own, whiten(design.own[own], k), self._shared[k])
        return X


def _times(matrices: Floats | Singles, vectors: Floats | Singles) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0].astype(np.float64)


def _calm(errors: Floats, known: Bools) -> Floats:
    """n x 1: the root mean square, without the largest fiftieth."""
    sums = np.cumsum(np.sort(np.where(known, errors**2, np.inf), axis=1), axis=1)
    kept = np.maximum(known.sum(axis=1, keepdims=True) * 49 // 50, 1)
    mean = np.take_along_axis(sums, kept - 1, axis=1) / kept
    return np.maximum(np.sqrt(np.where(np.isfinite(mean), mean, 0.0)), _LEAST_NOISE)
