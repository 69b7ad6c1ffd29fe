"""A grid of fixed structural state-space models, scored for many series at once.

A base model averages these candidates, and the intervention analysis screens with them. Each is

    y = level + noise + season + trading days,

with variances relative to that of the noise's shocks:

- noise: AR(1), or white;
- level: a random walk, whose steps also have a damped, stationary slope;
- season: stochastic harmonics that start from a finite variance. That finite variance shrinks the
  season of a short or noisy series, with no choice between all and nothing;
- trading days, in monthly data: what the number of each weekday in a month adds.

A candidate's changes (first differences) are stationary. So they leave the first level out of the
likelihood, and their covariance K = L L' is the same for every series and from any start. With
A = L^-1, the m changes d of a series have the innovations z = A d, and one matrix product gives
them for a whole `Panel`. The scale is s^2 = mean z^2 and, but for a constant,

    log-likelihood = -(m/2) log s^2 - sum log L_tt.

A lasting drift of variance v adds v 1 1' to K. That is of rank one, so with w = A 1 every v costs
only two more sums: the squares fall by v (w'z)^2 / (1 + v w'w). Each candidate is therefore tried
with each drift, so that the little that data say of a drift is not lost among other differences.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from rome.common.arrays import Bools, Floats, Ints

Singles = NDArray[np.float32]

DRIFTS = np.array([0.0, 0.003, 0.03, 0.3])  # variances, relative to that of a one-step error

_WINDOWS = {7: 400, 52: 260}  # periods, by season. The cost of a series grows as their square
_WINDOW = 240
_SIZE_STEP = 32  # factors are made in these steps, so that neighbouring origins share them
_CHUNK_CELLS = 2_000_000  # innovations in a chunk, so that they stay in a processor's cache
_LEAST_CHUNK = 128  # series: each chunk reads all the factors, which for long series are large
_BAND = 48  # rows of a triangular matrix that are multiplied at once


@dataclass(frozen=True, eq=False)
class CandidateModels:
    """The parameters of the grid's models. Each array has a row for each candidate."""

    season: int
    noise_ar: Floats  # the AR(1) coefficient
    level: Floats  # the variance of its steps
    slope: Floats  # its stationary variance
    slope_damping: Floats
    seasonal: Floats  # the stationary variance of all harmonics together
    seasonal_damping: Floats
    smoothness: Floats  # harmonic j has a variance in proportion to j ** -smoothness
    trading_days: Floats  # their variance

    @classmethod
    def spread(cls, count: int, season: int) -> "CandidateModels":
        """Spread `count` candidates evenly over a realistic range, by a Sobol sequence."""
        from scipy.stats import qmc

        u = qmc.Sobol(8, rng=0).random(count).T[:, :, None]

        def between(k: int, low: float, high: float, share: float = 1.0) -> Floats:
            """Draw log-uniform values for a share of the candidates, and zero for the rest."""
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
            noise_ar=np.where(u[3] < 0.5, 0.1 + 1.6 * u[3], 0.0),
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
        """The variance of each seasonal harmonic, candidates x harmonics."""
        j = np.arange(1, self.season // 2 + 1)
        shares = j**-self.smoothness / np.where(2 * j == self.season, 2, 1)
        return self.seasonal * shares / shares.sum(axis=1, keepdims=True)

    def autocovariances(self, lags: int) -> Floats:
        """Return the autocovariances of a series' changes, candidates x lags."""
        k = np.arange(lags + 1)
        cosines = np.cos(2 * np.pi * np.outer(np.arange(1, self.season // 2 + 1), k) / self.season)
        stationary = (
            self.noise_ar**k / (1 - self.noise_ar**2)
            + self.harmonics @ cosines * self.seasonal_damping**k
            + self.trading_days * np.resize(_trading_day_correlations(), lags + 1)
        )
        before = np.hstack([stationary[:, 1:2], stationary[:, :-2]])
        changes = 2 * stationary[:, :-1] - stationary[:, 1:] - before
        return changes + self.slope * self.slope_damping ** k[:-1] + self.level * (k[:-1] == 0)


@dataclass(frozen=True, eq=False)
class CholeskyFactors:
    """The Cholesky factor of each candidate's covariance, and its inverse.

    K = L L' over the changes of past and future, and A = L^-1 over the past. They are found in
    double precision, and used in single.
    """

    colouring: Singles  # L: candidates x (past + future) x past, or empty
    whitening: Singles  # A: candidates x past x past

    @classmethod
    def of(cls, candidates: CandidateModels, past: int, future: int) -> "CholeskyFactors":
        """Factorise the candidates' covariances over `past` changes and `future` ones."""
        covariances = candidates.autocovariances(past + future)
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
        """The innovations of a steady rise, A 1, as candidates x past."""
        return self.whitening.sum(axis=2)

    @cached_property
    def deviations(self) -> Singles:
        """The one-step error's standard deviation by count of changes seen: candidates x past."""
        return 1 / np.einsum("gii->gi", self.whitening)


@dataclass(frozen=True, eq=False)
class Panel:
    """Many series, each scaled by its mean size and aligned to start in column 0.

    A series' last value is repeated to the end. The grid's models look the same from any start, and
    their factors are causal. So a series of any length takes the leading block of one factor.
    """

    values: Floats  # n x T, in units of `scale`
    known: Bools  # false past the end, and where the value is imputed
    start: Ints  # the column of the history at which each series starts
    length: Ints
    scale: Floats  # n x 1

    @classmethod
    def of(cls, history: Floats, known: Bools, start: Ints) -> "Panel":
        """Lay out `history`, n x T, from each row's `start`, after which it has no NaN."""
        periods = history.shape[1]
        width = max(2, periods - int(start.min()))
        columns = start[:, None] + np.arange(width)
        inside, columns = columns < periods, np.minimum(columns, periods - 1)
        values = np.take_along_axis(history, columns, axis=1)
        scale = np.mean(np.abs(values), axis=1, where=inside, keepdims=True)
        scale[scale == 0] = 1.0
        known = np.take_along_axis(known, columns, axis=1) & inside
        return cls(values / scale, known, start, periods - start, scale)

    def take(self, rows: Ints) -> "Panel":
        """Return the panel of only these rows."""
        return Panel(*(array[rows] for array in vars(self).values()))

    @property
    def positive(self) -> Bools:
        return self.values.min(axis=1) > 0

    @property
    def changes_known(self) -> Ints:
        """The number of changes into a known value, for each series."""
        return np.count_nonzero(self.known[:, 1:], axis=1)

    def in_place(self, values: Floats, periods: int) -> Floats:
        """Move values laid out like the panel's back to the history's columns, with NaN before."""
        columns = np.arange(periods) - self.start[:, None]
        placed = np.take_along_axis(values, np.maximum(columns, 0), axis=1)
        return np.where(columns >= 0, placed, np.nan)


@dataclass(frozen=True, eq=False)
class Scored:
    """A panel's innovations and likelihoods by candidate and drift, on one Box-Cox scale.

    The scale is y^power / power, or log y for the power 0.
    """

    power: float
    values: Floats  # n x T, on that scale
    innovations: Singles  # candidates x changes x n
    of_drift: Singles  # w: candidates x changes
    drift: Floats  # drifts x candidates x n: the estimate
    variance: Floats  # the same shape: s^2
    likelihood: Floats  # the same shape: its logarithm, for the untransformed series


def factors_for(count: int, season: int, periods: int, horizon: int) -> CholeskyFactors:
    """Return the cached factors of a grid of `count` candidates, for at least `periods` periods."""
    return _factors(count, season, -(-periods // _SIZE_STEP) * _SIZE_STEP, horizon)


def score(factors: CholeskyFactors, panel: Panel, power: float) -> Scored:
    """Compute each series' likelihood under every candidate and drift, on the scale of `power`.

    Only the changes into known values count. Scales compare only on positive series.
    """
    n, changes = panel.values.shape[0], panel.values.shape[1] - 1
    values = to_scale(panel.values, power)
    counted = np.ascontiguousarray(panel.known[:, 1:].T, dtype=np.float32)
    count = np.maximum(counted.sum(axis=0, dtype=np.float64), 1)

    A = factors.whitening[:, :changes, :changes]
    innovations = _times_lower(A, np.ascontiguousarray(np.diff(values).T, dtype=np.float32))
    z = innovations if counted.all() else innovations * counted
    w = factors.of_drift[:, :changes]
    squares, along = np.einsum("gtn,gtn->gn", z, z), (w[:, None] @ z).reshape(-1, n)

    deviations = factors.deviations.astype(np.float64)
    prior = DRIFTS[:, None, None] * deviations[:, panel.length - 1] ** 2
    sharpening = 1 + prior * (w**2 @ counted)
    drift = prior * along / sharpening
    variance = np.maximum(squares - drift * along, 1e-6 * squares) / count + 1e-14
    likelihood = (
        -count / 2 * np.log(variance)
        - np.log(deviations[:, :changes]) @ counted
        - np.log(sharpening) / 2
    )
    if power != 1:
        logs = np.log(
            panel.values[:, 1:], where=panel.values[:, 1:] > 0, out=np.zeros((n, changes))
        )
        likelihood += (power - 1) * np.einsum("nt,tn->n", logs, counted)
    return Scored(power, values, innovations, w, drift, variance, likelihood)


def window(season: int) -> int:
    """Return how many of a series' latest periods are modelled."""
    return _WINDOWS.get(season, _WINDOW)


def starts(history: Floats) -> Ints:
    """Return the column at which each series starts, after its NaN."""
    return np.count_nonzero(np.isnan(history), axis=1)


def chunk_size(candidates: int, panel: Panel) -> int:
    """Return how many series to score at once, so that their innovations stay in cache."""
    return max(_LEAST_CHUNK, _CHUNK_CELLS // (candidates * panel.values.shape[1]))


def to_scale(values: Floats, power: float) -> Floats:
    """Apply the power transform y^power / power, or log y for the power 0."""
    return values**power / power if power else np.log(values)


def from_scale(values: Floats, power: float) -> Floats:
    """Invert the power transform of `to_scale`."""
    if power == 1:
        return values
    return np.maximum(power * values, 0) ** (1 / power) if power else np.exp(np.minimum(values, 50))


@lru_cache(maxsize=4)
def _factors(count: int, season: int, past: int, future: int) -> CholeskyFactors:
    return CholeskyFactors.of(CandidateModels.spread(count, season), past, future)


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


def _times_lower(A: Singles, columns: Singles) -> Singles:
    """Compute A @ columns for triangular A, in bands of rows that skip most of the zeros."""
    product = np.empty((len(A), *columns.shape), dtype=np.float32)
    for first in range(0, len(columns), _BAND):
        rows, end = slice(first, first + _BAND), first + _BAND
        np.matmul(A[:, rows, :end], columns[:end], out=product[:, rows])
    return product
