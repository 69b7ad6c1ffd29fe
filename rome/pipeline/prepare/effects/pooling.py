"""Shrinking each series' coefficients towards its relatives'.

A coefficient is normal over the series, with a mean and a variance that are learnt from them all
by MacKay's updates. A regressor that explains nothing gets a mean and a variance of nearly zero.
"""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, ratio
from rome.pipeline.prepare.effects.likelihood import VAGUE, Likelihood

_STEPS = 8
_DOUBT = 2.0
_LEAST_VARIANCE = 1e-10
_APART = 3.0  # standard errors from its relatives, past which a series goes its own way


@dataclass(frozen=True, eq=False)
class PooledPrior:
    mean: Floats  # p
    variance: Floats  # p

    @classmethod
    def learn(cls, evidence: Likelihood, centre: Floats, doubted: Bools) -> "PooledPrior":
        """The mean is itself shrunk, towards `centre`. The `doubted` need more evidence."""
        G, p = evidence.precision, len(centre)
        pull = evidence.pull - G @ centre
        independent = _independence(evidence.errors)
        of_one, of_all = (
            1 + _DOUBT * doubted / np.sqrt(n) for n in (1, max(independent * len(G), 1))
        )
        variance, of_mean, mean = np.full(p, VAGUE / 10), np.full(p, VAGUE), np.zeros(p)
        for _ in range(_STEPS):
            covariance = np.linalg.inv(G + np.diag(1 / variance))
            told = covariance @ G  # the share of each estimate that is the series' own
            alone = np.einsum("npq,nq->np", covariance, pull)
            precision = independent * told.sum(axis=0) / variance[:, None]
            unsure = np.linalg.inv(precision + np.diag(1 / of_mean))
            mean = unsure @ (independent * alone.sum(axis=0) / variance)
            of_mean = _updated(of_mean, mean**2, of_one * np.einsum("pq,qp->p", unsure, precision))
            apart = alone - told @ mean
            variance = _updated(
                variance, np.sum(apart**2, axis=0), of_all * np.einsum("npp->p", told)
            )
        return cls(centre + mean, variance)

    def coefficients(self, evidence: Likelihood) -> tuple[Floats, Floats]:
        """n x p each: the estimates, and the share of each that is the series' own."""
        G = evidence.precision
        pull = evidence.pull - G @ self.mean
        apart, own = _posterior(G, pull, np.broadcast_to(self.variance, pull.shape))
        # What the series alone says of each, and how far that would be from the mean by chance.
        alone = ratio(apart, own, 0.0)
        chance = ratio(np.broadcast_to(self.variance, own.shape), own, 0.0)
        beyond = np.clip(alone**2 - _APART**2 * np.abs(chance), 0, VAGUE * 10)
        apart, own = _posterior(G, pull, self.variance + beyond)
        return self.mean + apart, own


def _posterior(G: Floats, pull: Floats, variance: Floats) -> tuple[Floats, Floats]:
    covariance = np.linalg.inv(G + np.eye(G.shape[1]) / variance[:, None])
    return np.einsum("npq,nq->np", covariance, pull), np.einsum("npq,nqp->np", covariance, G)


def _updated(variance: Floats, squares: Floats, count: Floats) -> Floats:
    return np.clip(
        np.where(count > 1e-12, ratio(squares, count, 0.0), variance), _LEAST_VARIANCE, 10 * VAGUE
    )


def _independence(errors: Floats) -> float:
    """The share of the series that count as separate witnesses, since they err together."""
    together = float(np.sum(errors.sum(axis=0) ** 2))
    return min(1.0, float(np.sum(errors**2)) / together) if together else 1.0
