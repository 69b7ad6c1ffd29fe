"""The likelihood of each series' coefficients, by robust generalised least squares.

Each series takes the filter that whitens it best, and a period far off the fit counts for less.
A cast-back past has the shape of a series' relatives, but none of its noise. So the filter, the
outliers and the noise are judged by its own periods, and a cast value counts as one of those.
"""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, ratio
from rome.pipeline.prepare.effects.design import DesignMatrix
from rome.pipeline.prepare.effects.normal_equations import Whitener
from rome.pipeline.prepare.effects.whitening import (
    MIN_NOISE,
    interpolated,
    outlier_cutoff,
    squares_by_filter,
    whiten_each,
)

VAGUE_VARIANCE = 1.0  # the variance of a coefficient before anything is known of it
_REWEIGHTINGS = 2  # passes after the unweighted one, each with the filter and the weights anew
_AMPLE = 5  # values for each coefficient, with which their exact effective number hardly matters


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of each series' coefficients b: b' score - b' precision b / 2."""

    precision: Floats  # n x p x p
    score: Floats  # n x p: the score vector, or gradient, at b = 0
    errors: Floats  # n x T, in standard errors; zero where the value is not known


class FilteredRegression:
    """The regression of many series on a design, each through the filter that whitens it best.

    `values` are n x T, centred, and NaN where they are not known. Some may have been `cast` back.
    Effects change over the years, so a period's weight may be halved for each `half_life` periods
    that have followed it.
    """

    def __init__(
        self, values: Floats, cast: Bools, design: DesignMatrix, half_life: float = np.inf
    ) -> None:
        self._values, self._cast, self.design = values, cast, design
        root_recency = 0.5 ** (np.arange(values.shape[1])[::-1] / half_life / 2)
        plain, recent = ((s, Whitener(design, s)) for s in (np.ones(values.shape[1]), root_recency))
        self._passes = [plain] + [recent] * _REWEIGHTINGS

    def likelihood(self, rows: Ints) -> Likelihood:
        """Fit these rows by iteratively reweighted least squares, and return their likelihoods."""
        design, values = self.design, self._values[rows]
        known = ~np.isnan(values)
        own = known & ~self._cast[rows]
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
