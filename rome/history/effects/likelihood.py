"""The likelihood of each series' coefficients, by robust generalised least squares.

Each series takes the whitening filter, (1 - phi B)(1 - B) / (1 - theta B), that leaves the least
error among `FILTERS`. Outlying periods are downweighted, by iteratively reweighted least squares.

A backcast has the profile of a series' siblings but no noise. So the filter, the outliers and the
noise variance are estimated from the series' own periods, and a backcast value counts as one of
those.

The designs are never laid out in full. Most columns are shared, and most periods have full weight,
so a series' Gram matrix X W X' is a shared one less its few downweighted periods.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import groupby
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from rome.common.arrays import Bools, Floats, Ints, ratio
from rome.history.effects.design import DesignMatrix

# The pairs (theta, phi) to choose from. The first is used before any choice.
FILTERS = [(0.75, 0.0), (0.0, 0.0), (0.3, 0.0), (0.55, 0.0)] + [
    (theta, phi) for theta in (0.88, 0.95, 0.99) for phi in (0.0, 0.35, 0.7)
]
MIN_NOISE = 1e-3  # as a share of the level, so that an exact fit has a finite precision
OPENING = 7  # the first known periods, whose mean is the level that a series starts at

VAGUE_VARIANCE = 1.0  # the variance of a coefficient before anything is known of it
_OUTLIER_CUTOFF = 4.0  # standard errors: a larger error counts as one of this size
_REWEIGHTINGS = 2  # passes after the unweighted one, each with the filter and the weights anew
_AMPLE = 5  # values for each coefficient, with which their exact effective number hardly matters

_CACHED_PARTS = 32  # filtered copies of the shared columns: two kinds of series under every filter


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of each series' coefficients b: b' score - b' precision b / 2."""

    precision: Floats  # n x p x p
    score: Floats  # n x p: the score vector, or gradient, at b = 0
    errors: Floats  # n x T, in standard errors; zero where the value is not known


class FilteredRegression:
    """The regression of many series on a design, each through the filter that whitens it best.

    `values` are n x T, centred, and NaN where they are not known. Some may be a `backcast`.
    Effects change over the years, so a period's weight may be halved for each `half_life` periods
    that have followed it.
    """

    def __init__(
        self, values: Floats, backcast: Bools, design: DesignMatrix, half_life: float = np.inf
    ) -> None:
        self._values, self._backcast, self.design = values, backcast, design
        root_recency = 0.5 ** (np.arange(values.shape[1])[::-1] / half_life / 2)
        plain, recent = ((s, Whitener(design, s)) for s in (np.ones(values.shape[1]), root_recency))
        self._passes = [plain] + [recent] * _REWEIGHTINGS

    def likelihood(self, rows: Ints) -> Likelihood:
        """Fit these rows by iteratively reweighted least squares, and return their likelihoods."""
        design, values = self.design, self._values[rows]
        known = ~np.isnan(values)
        own = known & ~self._backcast[rows]
        own |= known & ~own.any(axis=1, keepdims=True)
        count, known_count, diagonal = own.sum(axis=1), known.sum(axis=1), np.arange(design.width)
        # Its own periods give a series' drivers, and only their share of the other coefficients.
        is_individual = diagonal < design.individual.shape[1]
        from_own = np.maximum(ratio(count, known_count, 1.0)[:, None], is_individual)
        which, root_weights = np.zeros(len(rows), dtype=np.int64), known.astype(np.float64)
        coefficients = np.zeros((len(rows), design.width))
        for attempt, (scale, whitener) in enumerate(self._passes):
            residuals = interpolated(values - design.effect(coefficients, rows))
            errors = whiten_each(residuals, which)
            if attempt:
                cutoff = outlier_cutoff(errors, own)
                best = squares_by_filter(residuals, own, cutoff).argmin(axis=0)
                changed, which = best != which, best
                errors[changed] = whiten_each(residuals[changed], which[changed])
                root_weights = known * cutoff / np.maximum(np.abs(errors), cutoff)
            else:
                variance = _noise_variance(errors * own, np.maximum(10 * count, 1))
            X, errors = whitener(rows, which), errors * scale
            gram, score = X.normal_equations(root_weights**2, errors)
            # A little is added to the diagonal, or rounding could make it indefinite.
            gram[:, diagonal, diagonal] = np.abs(gram[:, diagonal, diagonal]) * (1 + 1e-5)
            score += (gram @ coefficients[:, :, None])[:, :, 0]
            solution, data_weight = _ridge(gram, score, variance / VAGUE_VARIANCE, known_count)
            errors = (errors - X.effect(solution - coefficients)) * root_weights
            coefficients, free = solution, count - np.sum(data_weight * from_own, axis=1)
            # A series with hardly more values than coefficients cannot show how noisy it is.
            variance = _noise_variance(errors * own, np.maximum(free - 2, 0.02))
        noise_precision = ((free > 1) / variance)[:, None]
        return Likelihood(
            gram * noise_precision[:, None],
            score * noise_precision,
            errors * np.sqrt(noise_precision),
        )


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


@dataclass(frozen=True, eq=False)
class _SharedPart:
    """The shared columns of some series, under one filter."""

    values: Floats  # periods x columns

    @cached_property
    def _gram(self) -> Floats:
        return self.values.T @ self.values

    def gram(self, weights: Floats) -> Floats:
        """Return the Gram matrix with these weights, from 0 to 1, by the fewest periods."""
        lighter = np.flatnonzero(weights < 1)
        if not lighter.size:
            return self._gram
        if len(lighter) < len(counted := np.flatnonzero(weights)):
            return self._gram - self._products(lighter, 1 - weights[lighter])
        return self._products(counted, weights[counted])

    def _products(self, periods: Ints, weights: Floats) -> Floats:
        scaled = self.values[periods]
        scaled *= np.sqrt(weights)[:, None]
        return scaled.T @ scaled


@dataclass(frozen=True, eq=False)
class WhitenedDesign:
    """The designs X of a few series, each through its own filter."""

    individual: Floats  # n x columns x periods
    shared: list[tuple[Ints, _SharedPart]]  # each with the series that have it
    width: int

    def normal_equations(self, weights: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Return X W X' and X W e, for weights from 0 to 1. Both arguments are n x periods."""
        n, d, periods = self.individual.shape
        weighted = np.concatenate([self.individual, errors[:, None]], axis=1) * weights[:, None]
        products, gram = np.empty((n, d + 1, self.width)), np.empty((n, self.width, self.width))
        products[:, :, :d] = weighted @ self.individual.transpose(0, 2, 1)
        for rows, part in self.shared:
            with_shared = weighted[rows].reshape(-1, periods) @ part.values
            products[rows, :, d:] = with_shared.reshape(len(rows), d + 1, -1)
            for row in rows.tolist():
                gram[row, d:, d:] = part.gram(weights[row])
        gram[:, :d], gram[:, :, :d] = products[:, :d], products[:, :d].transpose(0, 2, 1)
        return gram, products[:, d]

    def effect(self, coefficients: Floats) -> Floats:
        """Return X b, n x periods."""
        d = self.individual.shape[1]
        total = (coefficients[:, None, :d] @ self.individual)[:, 0]
        for rows, part in self.shared:
            total[rows] += coefficients[rows, d:] @ part.values.T
        return total


class Whitener:
    """Filters the designs of a few series at a time, and multiplies each period by its `scale`."""

    def __init__(self, design: DesignMatrix, scale: Floats) -> None:
        self._design, self._scale = design, scale
        self._shared_part = lru_cache(_CACHED_PARTS)(partial(_shared_part, design, scale))

    def __call__(self, rows: Ints, which: Ints) -> WhitenedDesign:
        """Return the designs of these rows, each under the filter that `which` gives it."""
        individual = whiten_each(self._design.individual[rows].astype(np.float64), which)
        shared = [*self._shared(rows, which)]
        return WhitenedDesign(individual * self._scale, shared, self._design.width)

    def _shared(self, rows: Ints, which: Ints) -> Iterator[tuple[Ints, _SharedPart]]:
        examples = self._design.representatives[rows]
        for example, k in sorted({*zip(examples.tolist(), which.tolist(), strict=True)}):
            yield (
                np.flatnonzero((examples == example) & (which == k)),
                self._shared_part(example, k),
            )


def _under_every_filter(values: Floats) -> Iterator[Floats]:
    """Whiten by each filter in turn. Those with one theta share their recursion, which is slow."""
    for theta, pairs in groupby(FILTERS, key=lambda pair: pair[0]):
        errors = scipy.signal.lfilter([1, -1], [1, -theta], values)
        before = np.c_[np.zeros(len(errors)), errors[:, :-1]]
        yield from (errors - phi * before if phi else errors for _, phi in pairs)


def _shared_part(design: DesignMatrix, scale: Floats, row: int, which: int) -> _SharedPart:
    return _SharedPart(np.ascontiguousarray((whiten(design.shared_of(row), which) * scale).T))


def _noise_variance(errors: Floats, degrees_of_freedom: Floats) -> Floats:
    return np.einsum("nt,nt->n", errors, errors) / degrees_of_freedom + MIN_NOISE**2


def _ridge(gram: Floats, score: Floats, penalty: Floats, count: Ints) -> tuple[Floats, Floats]:
    """Solve ridge regressions. Return the coefficients, and the share of each that is from data.

    Those shares need an inverse. A series with an ample `count` of values takes its columns as
    orthogonal instead.
    """
    diagonal, penalised = np.arange(gram.shape[1]), gram.copy()
    penalised[:, diagonal, diagonal] += penalty[:, None]
    variances, is_short = 1 / penalised[:, diagonal, diagonal], count < _AMPLE * len(diagonal)
    variances[is_short] = np.linalg.inv(penalised[is_short])[:, diagonal, diagonal]
    solution = np.linalg.solve(penalised, score[:, :, None])[:, :, 0]
    return np.asarray(solution, dtype=np.float64), 1 - penalty[:, None] * variances
