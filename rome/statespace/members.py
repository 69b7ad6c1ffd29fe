"""The members of the grid of structural models, each as the covariance of a series' changes.

A member is a structural model, y = level + noise + season + trading days, with variances relative
to that of the noise's shocks:

- noise: AR(1), or white;
- level: a random walk, whose steps also have a damped, stationary slope;
- season: harmonics that start from a finite variance and wander. That finite variance is what
  shrinks the season of a short or noisy series, with no choice between all and nothing;
- trading days, in monthly data: what the number of each weekday in a month adds.

The changes (first differences) of each are stationary, so they leave the first level out of the
likelihood, and their covariance is the same from any start.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from rome.common.arrays import Floats

Singles = NDArray[np.float32]

_SIZE_STEP = 32  # factors are made in these steps, so that neighbouring origins share them


@dataclass(frozen=True, eq=False)
class Members:
    """The parameters of the grid's structural models. Each array has a row for each member."""

    season: int
    noise_memory: Floats  # the AR(1) coefficient
    level: Floats  # the variance of its steps
    slope: Floats  # its stationary variance
    slope_damping: Floats
    seasonal: Floats  # the stationary variance of all harmonics together
    seasonal_damping: Floats
    smoothness: Floats  # harmonic j has a variance in proportion to j ** -smoothness
    trading_days: Floats  # their variance

    @classmethod
    def spread(cls, count: int, season: int) -> "Members":
        """Spread `count` members evenly over what real series need, by a Sobol sequence."""
        from scipy.stats import qmc

        u = qmc.Sobol(8, rng=0).random(count).T[:, :, None]

        def between(k: int, low: float, high: float, share: float = 1.0) -> Floats:
            """Draw log-uniform values for a share of the members, and zero for the rest."""
            return np.where(u[k] < share, low * (high / low) ** (u[k] / share), 0.0)

        level = between(0, 1e-3, 20, 0.9)
        unit = 1 + level  # about the variance of a one-step error
        # A few are for a sharp season that dwarfs the noise, as in a shop for Christmas.
        stark = u[1] > 0.94
        seasonal = np.where(stark, 3000, between(1, 0.05, 100, 0.85)) * unit
        # Over one season, the pattern wanders by this share of its variance: less, if it is strong.
        wander = between(2, 3e-3, 1) * 10 * unit / np.maximum(seasonal, 10 * unit)
        return cls(
            season=season,
            noise_memory=np.where(u[3] < 0.5, 0.1 + 1.6 * u[3], 0.0),
            level=level,
            slope=between(4, 0.01, 1, 0.3) * (level + 0.03),
            slope_damping=1 - between(5, 0.01, 0.3),
            seasonal=seasonal,
            seasonal_damping=np.exp(-wander / (2 * season)),
            smoothness=np.where(stark, 0.5, 2.5) * u[6],
            trading_days=between(7, 0.03, 0.6, 0.4) * unit
            if season == 12
            else np.zeros((count, 1)),
        )

    @property
    def harmonics(self) -> Floats:
        """The variance of each seasonal harmonic, members x harmonics."""
        j = np.arange(1, self.season // 2 + 1)
        shares = j**-self.smoothness / np.where(2 * j == self.season, 2, 1)
        return self.seasonal * shares / shares.sum(axis=1, keepdims=True)

    def autocovariances(self, lags: int) -> Floats:
        """Return the autocovariances of a series' changes, members x lags."""
        k = np.arange(lags + 1)
        cosines = np.cos(2 * np.pi * np.outer(np.arange(1, self.season // 2 + 1), k) / self.season)
        stationary = (
            self.noise_memory**k / (1 - self.noise_memory**2)
            + self.harmonics @ cosines * self.seasonal_damping**k
            + self.trading_days * np.resize(_trading_day_correlations(), lags + 1)
        )
        before = np.hstack([stationary[:, 1:2], stationary[:, :-2]])
        changes = 2 * stationary[:, :-1] - stationary[:, 1:] - before
        return changes + self.slope * self.slope_damping ** k[:-1] + self.level * (k[:-1] == 0)


@cache
def _trading_day_correlations() -> Floats:
    """Return the autocorrelations of a month's weekday counts less their usual ones.

    They cover the calendar's cycle of 28 years.
    """
    firsts = np.arange("2000-01", "2028-02", dtype="datetime64[M]").astype("datetime64[D]")
    counts = np.array(
        [np.busday_count(firsts[:-1], firsts[1:], weekmask=day) for day in np.eye(7, dtype=int)]
    )
    counts = np.vstack([counts, 1.5 * counts.sum(axis=0)]).reshape(8, 28, 12)  # and leap days
    unusual = (counts - counts.mean(axis=1, keepdims=True)).reshape(8, -1)
    covariances = np.fft.irfft(np.sum(np.abs(np.fft.rfft(unusual)) ** 2, axis=0))
    return covariances / covariances[0]


@dataclass(frozen=True, eq=False)
class CholeskyFactors:
    """The Cholesky factor of each member's covariance, and its inverse.

    K = L L' over the changes of past and future, and A = L^-1 over the past. They are found in
    double precision, and used in single.
    """

    colouring: Singles  # L: members x (past + future) x past, or empty
    whitening: Singles  # A: members x past x past

    @classmethod
    def of(cls, members: Members, past: int, future: int) -> "CholeskyFactors":
        """Factorise the members' covariances over `past` changes and `future` ones."""
        covariances = members.autocovariances(past + future)
        colouring = np.empty(
            (len(covariances), past + future if future else 0, past), dtype=np.float32
        )
        whitening = np.empty((len(covariances), past, past), dtype=np.float32)
        for k, column in enumerate(covariances):
            K = linalg.toeplitz(column, column[:past])
            L = linalg.cholesky(K[:past], lower=True, check_finite=False)
            whitening[k] = A = linalg.lapack.dtrtri(L, lower=1)[0]
            if future:
                colouring[k] = np.vstack([L, K[past:] @ A.T])
        return cls(colouring, whitening)

    @cached_property
    def of_drift(self) -> Singles:
        """The innovations of a steady rise, A 1, as members x past."""
        return self.whitening.sum(axis=2)

    @cached_property
    def deviations(self) -> Singles:
        """The one-step error's standard deviation after each count of changes, members x past."""
        return 1 / np.einsum("gii->gi", self.whitening)


def factors_for(count: int, season: int, periods: int, horizon: int) -> CholeskyFactors:
    """Return the cached factors of a grid of `count` members, for at least `periods` periods."""
    return _factors(count, season, -(-periods // _SIZE_STEP) * _SIZE_STEP, horizon)


@lru_cache(maxsize=4)
def _factors(count: int, season: int, past: int, future: int) -> CholeskyFactors:
    return CholeskyFactors.of(Members.spread(count, season), past, future)
