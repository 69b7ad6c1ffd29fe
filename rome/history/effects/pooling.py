"""Partial pooling: shrinking each series' coefficients towards their mean over the series.

Each coefficient has a normal prior, whose mean and variance are estimated from a sample of the
series by empirical Bayes, with the fixed-point updates of MacKay (1992). A regressor that explains
nothing gets a mean and a variance of nearly zero, as in automatic relevance determination.
"""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, ratio
from rome.common.threads import map_chunks
from rome.history.effects.likelihood import VAGUE_VARIANCE, FilteredRegression, Likelihood


@dataclass(frozen=True)
class PoolingTuning:
    """How the pooled prior is learnt, and how firmly it holds a series."""

    # The iterations of MacKay's updates.
    steps: int = 8
    # A penalised column's variance update is divided by 1 + this / sqrt(independent series), so
    # that a useless driver gets no effect.
    penalty: float = 2.0
    # Its squared deviations are winsorised at this quantile, so that a few outlying series do not
    # widen the prior of the rest.
    usual_share: float = 0.95
    # A prior variance stays above this, since it is inverted.
    min_variance: float = 1e-10
    # A series this many standard errors from the pooled mean gets a wider prior, and so keeps an
    # effect that it alone has.
    outlier_cutoff: float = 3.0


_POOLING = PoolingTuning()
_NO_WEIGHT = 1e-12  # a smaller weight of the data is rounding error

_SAMPLE, _SAMPLE_CELLS = 256, 10_000_000  # series to learn from, and cells of their precisions
_CHUNK_CELLS = 1_000_000
_WORKING_ROWS = 8  # arrays of a series' length that its regression holds


@dataclass(frozen=True, eq=False)
class ColumnRoles:
    """Masks of the columns that are not pooled in the usual way."""

    penalised: Bools  # they need more evidence
    strict: Bools  # a series that is far from the others gets no wider prior
    free: Bools  # each series has its own, as it has a level


@dataclass(frozen=True, eq=False)
class PooledEstimates:
    """The posterior coefficients of n series, for p regressors."""

    coefficients: Floats  # n x p
    data_weight: Floats  # n x p: the share of each that is from the series, and not from the prior
    mean: Floats  # p: of the pooled prior


def fit_effects(
    regression: FilteredRegression,
    sizes: Floats,
    centre: Floats,
    roles: ColumnRoles,
    threads: int,
) -> PooledEstimates:
    """Learn a pooled prior from a sample of the series, and estimate each series under it.

    The series depart from `centre`, and from each other, only on evidence.
    """
    design = regression.design
    n, individual, periods = design.individual.shape
    coefficients, data_weight = np.zeros((2, n, design.width))
    if not n:
        return PooledEstimates(coefficients, data_weight, centre)
    size = max(1, _CHUNK_CELLS // (design.width**2 + (individual + _WORKING_ROWS) * periods))
    sample = sample_by_size(sizes, min(_SAMPLE, max(8, _SAMPLE_CELLS // design.width**2)))
    parts = map_chunks(regression.likelihood, sample, size, threads)
    likelihood = Likelihood(
        *map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True))
    )
    prior = PooledPrior.learn(likelihood, centre, roles)
    coefficients[sample], data_weight[sample] = prior.coefficients(likelihood)

    def fill(chunk: Ints) -> None:
        coefficients[chunk], data_weight[chunk] = prior.coefficients(regression.likelihood(chunk))

    rest = np.setdiff1d(np.arange(n), sample)  # those that share their columns go together
    map_chunks(fill, rest[np.argsort(design.representatives[rest], kind="stable")], size, threads)
    return PooledEstimates(coefficients, data_weight, prior.mean)


def sample_by_size(sizes: Floats, most: int) -> Ints:
    """Pick up to `most` rows of all sizes, from the largest, whatever their order and unit."""
    return np.argsort(-np.float32(sizes / sizes.max()), kind="stable")[:: -(-len(sizes) // most)]


@dataclass(frozen=True, eq=False)
class PooledPrior:
    """A normal prior for each of p coefficients, which all series share."""

    mean: Floats  # p
    variance: Floats  # p
    roles: ColumnRoles

    @classmethod
    def learn(cls, likelihood: Likelihood, centre: Floats, roles: ColumnRoles) -> "PooledPrior":
        """Estimate the prior from the series' likelihoods, by empirical Bayes.

        The mean is itself shrunk, towards `centre`.
        """
        penalised = roles.penalised
        G, p = likelihood.precision, len(centre)
        score = likelihood.score - G @ centre
        independent = _independence(likelihood.errors)
        mean_penalty, variance_penalty = (
            1 + _POOLING.penalty * penalised / np.sqrt(n) for n in (1, max(independent * len(G), 1))
        )
        variance = np.full(p, VAGUE_VARIANCE / 10)
        mean, mean_variance = np.zeros(p), np.full(p, VAGUE_VARIANCE)
        for _ in range(_POOLING.steps):
            covariance = np.linalg.inv(G + np.diag(1 / variance))
            data_weight = np.eye(p) - covariance / variance  # the share that is the series' own
            alone = np.einsum("npq,nq->np", covariance, score)
            precision = independent * data_weight.sum(axis=0) / variance[:, None]
            mean_covariance = np.linalg.inv(precision + np.diag(1 / mean_variance))
            mean = mean_covariance @ (independent * alone.sum(axis=0) / variance)
            mean_weight = np.einsum("pq,qp->p", mean_covariance, precision)
            mean_variance = _updated(mean_variance, mean**2, mean_penalty * mean_weight)
            squares = (alone - data_weight @ mean) ** 2
            usual = np.quantile(squares, _POOLING.usual_share, axis=0, method="higher")
            squares = np.where(penalised, np.minimum(squares, usual), squares).sum(axis=0)
            count = variance_penalty * np.einsum("npp->p", data_weight)
            variance = np.where(roles.free, VAGUE_VARIANCE, _updated(variance, squares, count))
        return cls(centre + mean, variance, roles)

    def coefficients(self, likelihood: Likelihood) -> tuple[Floats, Floats]:
        """Return the posterior means, and the share of each that is from the series; both n x p."""
        G = likelihood.precision
        score = likelihood.score - G @ self.mean
        deviation, data_weight = _posterior(G, score, np.broadcast_to(self.variance, score.shape))
        # Each series' unpooled deviation from the mean, and its variance under the prior.
        information = np.where(data_weight > _NO_WEIGHT, data_weight, np.inf)
        alone, null_variance = deviation / information, self.variance / information
        beyond = np.clip(
            alone**2 - _POOLING.outlier_cutoff**2 * null_variance, 0, VAGUE_VARIANCE * 10
        )
        beyond *= ~self.roles.strict
        far = beyond.any(axis=1)
        deviation[far], data_weight[far] = _posterior(
            G[far], score[far], self.variance + beyond[far]
        )
        return self.mean + deviation, data_weight


def _posterior(G: Floats, score: Floats, variance: Floats) -> tuple[Floats, Floats]:
    covariance = np.linalg.inv(G + np.eye(G.shape[1]) / variance[:, None])
    return np.einsum("npq,nq->np", covariance, score), np.einsum("npq,nqp->np", covariance, G)


def _updated(variance: Floats, squares: Floats, count: Floats) -> Floats:
    return np.clip(
        np.where(count > _NO_WEIGHT, ratio(squares, count, 0.0), variance),
        _POOLING.min_variance,
        10 * VAGUE_VARIANCE,
    )


def _independence(errors: Floats) -> float:
    """Return the effective sample size as a share of the series, whose errors are correlated."""
    together = float(np.sum(errors.sum(axis=0) ** 2))
    return min(1.0, float(np.sum(errors**2)) / together) if together else 1.0
