"""The likelihood of each series' coefficients, by robust generalised least squares.

A series is y = X b + level + noise, with a level that is a random walk and noise that is AR(1).
Then e = (1 - phi B)(1 - B) / (1 - theta B) (y - X b) is white. Each series takes the filter of a
few that leaves the least error, and a period far off the fit counts for less.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from rome.common.arrays import Bools, Floats, Ints
from rome.pipeline.prepare.effects.design import DesignMatrix
from rome.statespace.members import Singles

VAGUE_VARIANCE = 1.0  # the variance of a coefficient before anything is known of it
# The pairs (theta, phi) to choose from. The first is used before any choice.
_FILTERS = [(0.75, 0.0), (0.0, 0.0), (0.3, 0.0), (0.55, 0.0)] + [
    (theta, phi) for theta in (0.88, 0.95, 0.99) for phi in (0.0, 0.35, 0.7)
]


@dataclass(frozen=True)
class RobustFitTuning:
    """How the reweighted least squares keeps abnormal periods from moving the coefficients."""

    # The first pass is unweighted. Each later one chooses the filter and the weights anew.
    passes: int = 3
    # An error past this many standard errors is weighted down, so that it counts as one of this
    # size.
    outlier_cutoff: float = 4.0
    # The least noise, as a share of the level, so that an exact fit has a finite precision.
    min_noise: float = 1e-3


_ROBUST = RobustFitTuning()


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of each series' coefficients b: b' score - b' precision b / 2."""

    precision: Floats  # n x p x p
    score: Floats  # n x p: the score vector, or gradient, at b = 0
    errors: Floats  # n x T, in standard errors; zero where the value is not known


def whiten(values: NDArray[Any], which: int = 0) -> NDArray[Any]:
    """Apply the whitening filter number `which` along the last axis, in the values' precision."""
    theta, phi = _FILTERS[which]
    sides = (np.array(side, dtype=values.dtype) for side in ([1, -1 - phi, phi], [1, -theta]))
    return scipy.signal.lfilter(*sides, values)


def best_filter(residuals: Floats, known: Bools) -> int:
    """Return the one filter that whitens all these rows best."""
    cutoff = _ROBUST.outlier_cutoff * _trimmed_rms(whiten(residuals), known)
    squares = [
        np.sum(np.minimum(whiten(residuals, k) ** 2, cutoff**2) * known, axis=1)
        for k in range(len(_FILTERS))
    ]
    return int(np.argmin(np.log(np.add(squares, _ROBUST.min_noise**2)).sum(axis=1)))


def interpolated(values: Floats) -> Floats:
    """Fill each row's NaN linearly, and before its start with the level that it starts at."""
    result, periods = np.nan_to_num(values), np.arange(values.shape[1])
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        if (known := np.flatnonzero(~np.isnan(values[row]))).size:
            observed = values[row, known]
            result[row] = np.interp(periods, known, observed, left=observed[:7].mean())
    return result


class FilteredRegression:
    """The regression of many series on a design, each through the filter that whitens it best.

    `values` are n x T, centred, and NaN where they are not known. Effects change over the years, so
    a period's weight may be halved for each `half_life` periods that have followed it.
    """

    def __init__(self, values: Floats, design: DesignMatrix, half_life: float = np.inf) -> None:
        self._root_recency = 0.5 ** (np.arange(values.shape[1])[::-1] / half_life / 2)
        self._values, self._design = values, design
        self._shared = [design.filtered(partial(whiten, which=k)) for k in range(len(_FILTERS))]

    def likelihood(self, rows: Ints) -> Likelihood:
        """Fit these rows by iteratively reweighted least squares, and return their likelihoods."""
        design, values = self._design, self._values[rows]
        known, series = ~np.isnan(values), np.arange(len(rows))
        count, diagonal = known.sum(axis=1), np.eye(design.width)
        which, root_weights = np.zeros(len(rows), dtype=np.int64), known.astype(np.float64)
        coefficients = np.zeros((len(rows), design.width))
        for attempt in range(_ROBUST.passes):
            residuals = interpolated(values - design.effect(coefficients, rows))
            tried = np.empty((len(_FILTERS) if attempt else 1, *values.shape))
            for k in range(len(tried)):
                tried[k] = whiten(residuals, k)
            if attempt:
                cutoff = _ROBUST.outlier_cutoff * _trimmed_rms(tried[which, series], known)
                limit = cutoff * known
                capped = (np.minimum(np.abs(errors), limit) for errors in tried)
                which = np.argmin([np.einsum("nt,nt->n", e, e) for e in capped], axis=0)
                root_weights = known * cutoff / np.maximum(np.abs(tried[which, series]), cutoff)
                root_weights *= self._root_recency
            X, errors = self._whitened(rows, which), tried[which, series] * root_weights
            X *= root_weights[:, None].astype(np.float32)
            # A little is added to the diagonal, or rounding could make it indefinite.
            gram = (X @ X.transpose(0, 2, 1)) * (1 + 1e-5 * diagonal)
            score = _times(X, errors.astype(np.float32)) + _times(gram, coefficients)
            if not attempt:
                variance = (
                    np.sum(errors**2, axis=1) / np.maximum(10 * count, 1) + _ROBUST.min_noise**2
                )
            inverse = np.linalg.inv(gram + variance[:, None, None] / VAGUE_VARIANCE * diagonal)
            change = _times(inverse, score) - coefficients
            coefficients += change
            errors -= _times(X.transpose(0, 2, 1), change.astype(np.float32))
            free = count - np.sum(inverse * gram, axis=(1, 2))
            # A series with hardly more values than coefficients cannot show how noisy it is.
            variance = np.sum(errors**2, axis=1) / np.maximum(free - 2, 0.02) + _ROBUST.min_noise**2
        noise_precision = ((free > 1) / variance)[:, None]
        return Likelihood(
            gram * noise_precision[:, None],
            score * noise_precision,
            errors * np.sqrt(noise_precision),
        )

    def _whitened(self, rows: Ints, which: Ints) -> Singles:
        design = self._design
        X = np.empty((len(rows), design.width, design.individual.shape[2]), dtype=np.float32)
        for k in np.unique(which).tolist():
            chosen = rows[which == k]
            X[which == k] = design.blocks(
                chosen, whiten(design.individual[chosen], k), self._shared[k]
            )
        return X


def _times(matrices: Floats | Singles, vectors: Floats | Singles) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0].astype(np.float64)


def _trimmed_rms(errors: Floats, known: Bools) -> Floats:
    """Return each row's root mean square without its largest fiftieth, as n x 1."""
    sums = np.cumsum(np.sort(np.where(known, errors**2, np.inf), axis=1), axis=1)
    kept = np.maximum(known.sum(axis=1, keepdims=True) * 49 // 50, 1)
    mean = np.take_along_axis(sums, kept - 1, axis=1) / kept
    return np.maximum(np.sqrt(np.where(np.isfinite(mean), mean, 0.0)), _ROBUST.min_noise)
