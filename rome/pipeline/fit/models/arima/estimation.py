"""The coefficients of a seasonal ARMA model: by conditional least squares, and then exactly."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np
import scipy

from rome.common.arrays import Floats
from rome.pipeline.fit.models.arima.arma import Arma


@dataclass(frozen=True)
class _Optimiser:
    """When Levenberg and Marquardt's method stops, and where it may start."""

    # A relative fall in the sum of squares below this is worth under a tenth of a point of AIC.
    tolerance: float = 1e-4
    steps: int = 20  # a fit that needs more is crawling along a ridge of equally good ones
    # The inverse roots of a start are at most this large: the likelihood has no slope at 1.
    largest_root: float = 0.98
    exact: float = 1e-9  # a sum of squares below this is rounding, in a unit where changes are 10


_OPTIMISER = _Optimiser()


class ArmaOrders(NamedTuple):
    """The numbers of plain and seasonal AR and MA coefficients, and whether there is a mean."""

    p: int
    q: int
    P: int
    Q: int
    has_mean: bool


@dataclass(frozen=True, eq=False)
class Candidate:
    """A seasonal ARMA model of a stationary series, with values for its coefficients."""

    values: Floats
    season: int
    orders: ArmaOrders
    coefficients: Floats  # of the four factors in turn, each of which is 1 + c1 x + c2 x^2 ...

    @classmethod
    def by_least_squares(cls, values: Floats, season: int, orders: ArmaOrders) -> Self:
        """Estimate it quickly, taking all values and errors before the series for zero."""
        start = cls(values, season, orders, np.zeros(sum(orders[:4])))
        if not start.coefficients.size:
            return start
        squares = _ConditionalSquares(start)
        found = scipy.optimize.leastsq(
            squares.errors,
            start.coefficients,
            Dfun=squares.slopes,
            col_deriv=True,
            ftol=_OPTIMISER.tolerance,
            maxfev=_OPTIMISER.steps,
            factor=1.0,
        )[0]
        return start.with_roots_within(found, _OPTIMISER.largest_root)

    def by_likelihood(self) -> Self:
        """Go on from these coefficients to those with the greatest exact likelihood."""
        if not self.coefficients.size:
            return self
        found = scipy.optimize.leastsq(
            self._likelihood_terms,
            self.coefficients,
            ftol=_OPTIMISER.tolerance,
            maxfev=_OPTIMISER.steps * (len(self.coefficients) + 1),
            factor=0.3,
        )[0]
        return self.with_roots_within(found, 1.0)

    @property
    def aicc(self) -> float:
        """Akaike's criterion from the exact likelihood, corrected for a short series."""
        n, count = len(self.values), sum(self.orders) + 1
        squares = np.sum(self._likelihood_terms(self.coefficients) ** 2)
        return float(n * np.log(squares + _OPTIMISER.exact) + 2 * count * n / (n - count - 1))

    @property
    def process(self) -> Arma:
        return self.process_of(self.factors(self.coefficients))

    @cached_property
    def _places(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(accumulate(self.orders[:4], initial=0))]

    @property
    def lags(self) -> tuple[int, int, int, int]:
        """The periods from one coefficient to the next, in each factor."""
        return 1, 1, self.season, self.season

    def factors(self, coefficients: Floats) -> list[Floats]:
        """Return the AR, MA, seasonal AR and seasonal MA polynomials, by lag."""
        factors = []
        for place, lag in zip(self._places, self.lags, strict=True):
            factors.append(np.zeros(lag * (place.stop - place.start) + 1))
            factors[-1][0], factors[-1][lag::lag] = 1.0, coefficients[place]
        return factors

    def process_of(self, factors: list[Floats]) -> Arma:
        """Multiply the plain and the seasonal factors out."""
        ar, ma, seasonal_ar, seasonal_ma = factors
        return Arma(
            np.convolve(ar, seasonal_ar), np.convolve(ma, seasonal_ma), self.orders.has_mean
        )

    def with_roots_within(self, coefficients: Floats, limit: float) -> Self:
        """Take these coefficients, with any inverse root beyond 1 mirrored, and none past `limit`.

        Mirroring a root changes no autocorrelation, and makes the process stationary and
        invertible.
        """
        coefficients = coefficients.copy()
        for place in self._places:
            if np.abs(coefficients[place]).sum() > limit:  # else no root can be near 1
                roots = np.roots(np.r_[1.0, coefficients[place]])
                sizes = np.maximum(np.abs(roots), 1e-12)
                if sizes.max() > limit:
                    allowed = np.minimum(np.minimum(sizes, 1 / sizes), limit)
                    coefficients[place] = np.poly(roots * allowed / sizes)[1:].real
        return replace(self, coefficients=coefficients)

    def _likelihood_terms(self, coefficients: Floats) -> Floats:
        try:
            process = self.process_of(self.factors(coefficients))
            return process.innovations(self.values).likelihood_terms
        except np.linalg.LinAlgError:
            return np.full(len(self.values), 10 * np.abs(self.values).max())  # worse than any fit


class _ConditionalSquares:
    """The errors e = ar(B) / ma(B) w of a candidate's series, and their derivatives.

    For the coefficient at lag k of a factor f, that is B^k e / f(B), with a minus for an MA factor.
    """

    def __init__(self, candidate: Candidate) -> None:
        self._candidate = candidate
        self._centred = candidate.values - candidate.orders.has_mean * candidate.values.mean()
        self._found: dict[bytes, tuple[list[Floats], Floats]] = {}

    def errors(self, coefficients: Floats) -> Floats:
        return self._at(coefficients)[1].copy()

    def _at(self, coefficients: Floats) -> tuple[list[Floats], Floats]:
        """The factors and the errors. The optimiser asks for each point several times."""
        if (key := coefficients.tobytes()) not in self._found:
            factors = self._candidate.factors(coefficients)
            process = self._candidate.process_of(factors)
            self._found[key] = factors, scipy.signal.lfilter(process.ar, process.ma, self._centred)
        return self._found[key]

    def slopes(self, coefficients: Floats) -> Floats:
        factors, errors = self._at(coefficients)
        slopes = np.zeros((len(coefficients), len(errors)))
        rows = iter(slopes)
        for factor, lag, sign in zip(factors, self._candidate.lags, (1.0, -1.0) * 2, strict=True):
            if len(factor) > 1:
                filtered = scipy.signal.lfilter([sign], factor, errors)
                for shift in range(lag, len(factor), lag):
                    next(rows)[shift:] = filtered[:-shift]
        return slopes
