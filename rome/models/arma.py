"""The exact Gaussian likelihood and forecasts of an ARMA process, by Ansley's (1979) method.

The process is ar(B) (w - mean) = ma(B) e. Keep the first p values, and replace each later one by
ar(B) w, which is a moving average. The covariance of the result is banded, so its Cholesky factor
L is cheap, and L^-1 turns it into independent one-step errors.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from rome.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Innovations:
    """A series' one-step errors under an ARMA process."""

    standardised: Floats  # all with one variance
    deviations: Floats  # of each error, against that; the first are larger, as little was known
    mean: float

    @property
    def likelihood_terms(self) -> Floats:
        """The terms whose sum of squares is least where the likelihood is greatest."""
        return np.asarray(self.standardised * np.exp(np.log(self.deviations).mean()))


@dataclass(frozen=True, eq=False)
class Arma:
    """An ARMA process. Each polynomial has its coefficients by lag, the first of which is 1."""

    ar: Floats
    ma: Floats
    has_mean: bool

    def innovations(self, values: Floats) -> Innovations:
        """Return the one-step errors, at the best mean. Raises LinAlgError if not stationary."""
        factor = self._cholesky(len(values))
        columns = [
            self._transformed(x) for x in [values, np.ones(len(values))][: 1 + self.has_mean]
        ]
        solved = scipy.linalg.lapack.dtbtrs(factor, np.array(columns).T, uplo="L")[0]
        errors, of_mean = solved[:, 0], solved[:, -1]
        mean = float(errors @ of_mean / (of_mean @ of_mean)) if self.has_mean else 0.0
        return Innovations(errors - mean * of_mean, factor[0], mean)

    def forecast(self, values: Floats, horizon: int) -> Floats:
        """Return the expected values of the next periods, whose one-step errors are zero."""
        found, n = self.innovations(values), len(values)
        factor = self._cholesky(n + horizon)
        errors = np.r_[found.standardised, np.zeros(horizon)]
        ahead = scipy.linalg.blas.dtbmv(len(factor) - 1, factor, errors, lower=1)[n:]
        return found.mean + undo_filter(self.ar, values - found.mean, ahead)

    def _transformed(self, values: Floats) -> Floats:
        p, filtered = len(self.ar) - 1, np.convolve(values, self.ar)[: len(values)]
        filtered[:p] = values[:p]
        return filtered

    def _cholesky(self, n: int) -> Floats:
        """Factor the covariance of n transformed values. Row k of the result is diagonal k."""
        p, q = len(self.ar) - 1, len(self.ma) - 1
        width = max(p, q) + 1
        ma = np.zeros(width)
        ma[: q + 1] = self.ma
        band = np.empty((n, width))
        band[:] = np.correlate(ma, ma, "full")[width - 1 :]
        if p:
            # The covariances of ar(B) w with earlier values of w, and from those w's own.
            cross = np.correlate(ma, impulse_response(ma, self.ar, width), "full")[width - 1 :]
            lags = np.arange(p + 1)
            cells = (p + 1) * lags[:, None] + np.abs(lags[:, None] - lags)
            equations = np.bincount(cells.ravel(), np.tile(self.ar, p + 1), (p + 1) ** 2)
            own = np.zeros(width)
            own[: p + 1] = np.linalg.solve(equations.reshape(p + 1, -1), cross[: p + 1])
            band[:p] = np.where(lags[:p, None] + np.arange(width) < p, own, cross)
        factor, failed = scipy.linalg.lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("the process is not stationary")
        return np.asarray(factor)


def impulse_response(ma: Floats, ar: Floats, length: int) -> Floats:
    """Return the first coefficients of ma(B) / ar(B), which are a process's psi weights."""
    return np.asarray(scipy.signal.lfilter(ma, ar, np.eye(1, length)[0]))


def undo_filter(polynomial: Floats, past: Floats, filtered: Floats) -> Floats:
    """Return the values after `past` that `polynomial`(B) turns into `filtered`."""
    whole = np.r_[np.convolve(past, polynomial)[: len(past)], filtered]
    return np.asarray(scipy.signal.lfilter([1.0], polynomial, whole)[len(past) :])
