"""Automatic seasonal ARIMA, by Hyndman and Khandakar's (2008) stepwise search.

    ar(B) AR(B^s) (w - mean) = ma(B) MA(B^s) e,    w = (1 - B)^d (1 - B^s)^D y

Tests for a unit root and for seasonality choose d and D. The search then estimates each candidate's
coefficients by conditional least squares, and ranks it by AICc from the exact likelihood of
`arma.py`. That likelihood is maximised for the winner alone.

statsforecast has the same procedure, but runs a Kalman filter for each numerical derivative of each
candidate, and so takes seconds for a series. Only its tests for differencing are used.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np
import scipy

from rome.common.arrays import Floats
from rome.models.arma import Arma, impulse_response, undo_filter
from rome.models.series_fits import Fit
from rome.models.univariate import NO_SEASON, FitCost, UnivariateModel


@dataclass(frozen=True)
class _Optimiser:
    """When Levenberg and Marquardt's method stops, and where it may start."""

    # A relative fall in the sum of squares below this is worth under a tenth of a point of AIC.
    tolerance: float = 1e-4
    steps: int = 20  # a fit that needs more is crawling along a ridge of equally good ones
    # The inverse roots of a start are at most this large: the likelihood has no slope at 1.
    largest_root: float = 0.98
    exact: float = 1e-9  # a sum of squares below this is rounding, in a unit where changes are 10


@dataclass(frozen=True)
class _SearchLimits:
    """How far the search goes. These are the limits of R's and statsforecast's."""

    plain_order: int = 5
    seasonal_order: int = 2


_OPTIMISER = _Optimiser()
_LIMITS = _SearchLimits()
_STARTS = ((2, 2, 1, 1), (0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))  # of AR and MA


class ARIMA(UnivariateModel):
    """A form is the JSON list [d, D, p, q, P, Q, has a constant].

    The constant is the mean of the differenced series, and so a drift after one difference.
    """

    name, label = "arima", "ARIMA"
    description = "Automatic seasonal ARIMA, fitted to one series at a time."
    cost_of_choosing = FitCost(0.04, 1.2e-5)

    def choose(self, values: Floats, season: int, horizon: int) -> tuple[str, None]:
        from statsforecast.arima import ndiffs, nsdiffs  # late, since it is slow to load

        D = int(nsdiffs(values, period=season)) if 1 < season < len(values) / 2 else 0
        d = int(ndiffs(np.convolve(values, _differencing(0, D, season), "valid")))
        stationary = np.convolve(values, _differencing(d, D, season), "valid")
        return json.dumps([d, D, *best_orders(stationary, season, may_have_mean=d + D < 2)]), None

    def estimate(self, values: Floats, season: int, form: str, horizon: int) -> Fit:
        d, D, *rest = json.loads(form)
        orders, differencing = ArmaOrders(*rest), _differencing(d, D, season)
        stationary = np.convolve(values, differencing, "valid")
        process = Candidate.by_least_squares(stationary, season, orders).by_likelihood().process
        p, q, P, Q, has_mean = orders
        name = f"ARIMA({p},{d},{q})" + (f"({P},{D},{Q})" if P or D or Q else "")
        warm_up = np.full(len(differencing) - 1, np.nan)
        return Fit(
            forecast=undo_filter(differencing, values, process.forecast(stationary, horizon)),
            residuals=np.r_[warm_up, process.innovations(stationary).standardised],
            psi_weights=impulse_response(
                process.ma, np.convolve(process.ar, differencing), horizon
            ),
            parameters=sum(orders),
            name=f"{name} with drift" if has_mean and d + D else name,
        )

    def traits(self, fit_name: str) -> tuple[str, str, str]:
        differences = [int(d) for d in re.findall(r"\(\d+,(\d+),\d+\)", fit_name)]
        trend = "A trend that changes" if sum(differences) > 1 else "No trend"
        season = NO_SEASON
        if len(differences) > 1:
            season = "a lasting season" if differences[1] else "a season that fades"
        return "A steady trend" if "drift" in fit_name else trend, season, "on the data's own scale"


def _differencing(d: int, D: int, season: int) -> Floats:
    """Return the polynomial (1 - B)^d (1 - B^season)^D, by lag."""
    factors = [np.r_[1.0, np.zeros(lag - 1), -1.0] for lag in [1] * d + [season] * D]
    return reduce(np.convolve, factors, np.ones(1))


class ArmaOrders(NamedTuple):
    """The numbers of plain and seasonal AR and MA coefficients, and whether there is a mean."""

    p: int
    q: int
    P: int
    Q: int
    has_mean: bool


def best_orders(values: Floats, season: int, *, may_have_mean: bool) -> ArmaOrders:
    """Return the orders with the least AICc for a stationary series.

    The search starts from the best of five models, and moves to a neighbour while one is better.
    Each is judged by its exact likelihood at its least-squares coefficients, near the maximum.
    Unlike R's, it accepts an MA root near 1, which is what a steady season looks like.
    """
    n = len(values)
    plain = min(_LIMITS.plain_order, n // 3, season - 1 if season > 1 else n)
    seasonal = min(_LIMITS.seasonal_order, n // (2 * season)) if season > 1 else 0
    most = (plain, plain, seasonal, seasonal)

    @cache
    def aicc(orders: ArmaOrders) -> float:
        is_allowed = all(0 <= order <= limit for order, limit in zip(orders, most, strict=False))
        if not is_allowed or sum(orders) + 2 >= n:
            return float("inf")
        return Candidate.by_least_squares(values, season, orders).aicc

    starts = [ArmaOrders._make([*map(min, start, most), may_have_mean]) for start in _STARTS]
    best = min([*starts, ArmaOrders(0, 0, 0, 0, False)], key=aicc)
    while True:
        better = (near for near in _neighbours(best, may_have_mean) if aicc(near) < aicc(best))
        if (found := next(better, None)) is None:
            return best
        best = found


def _neighbours(orders: ArmaOrders, may_have_mean: bool) -> Iterator[ArmaOrders]:
    for ar, ma in _MOVES:
        yield orders._replace(P=orders.P + ar, Q=orders.Q + ma)
    for ar, ma in _MOVES:
        yield orders._replace(p=orders.p + ar, q=orders.q + ma)
    if may_have_mean:
        yield orders._replace(has_mean=not orders.has_mean)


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
            np.append(start.coefficients, 0.0),
            Dfun=squares.slopes,
            col_deriv=True,
            ftol=_OPTIMISER.tolerance,
            maxfev=_OPTIMISER.steps,
            factor=1.0,
        )[0]
        return start.with_roots_within(found[:-1], _OPTIMISER.largest_root)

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

    Both get one idle coefficient, with an error of its own. Where columns of the Jacobian are
    collinear, as at the start, SciPy's MINPACK (1.17) reads one number past the last column, so
    that a fit would depend on what lies in memory there. The idle column makes that number 0.
    """

    _IDLE_SLOPE = 1e-100  # so small that the column is always pivoted last

    def __init__(self, candidate: Candidate) -> None:
        self._candidate = candidate
        self._centred = candidate.values - candidate.orders.has_mean * candidate.values.mean()
        self._found: dict[bytes, tuple[list[Floats], Floats]] = {}

    def errors(self, coefficients: Floats) -> Floats:
        return np.append(self._at(coefficients[:-1])[1], self._IDLE_SLOPE * coefficients[-1])

    def _at(self, coefficients: Floats) -> tuple[list[Floats], Floats]:
        """The factors and the errors. The optimiser asks for each point several times."""
        if (key := coefficients.tobytes()) not in self._found:
            factors = self._candidate.factors(coefficients)
            process = self._candidate.process_of(factors)
            self._found[key] = factors, scipy.signal.lfilter(process.ar, process.ma, self._centred)
        return self._found[key]

    def slopes(self, coefficients: Floats) -> Floats:
        factors, errors = self._at(coefficients[:-1])
        slopes = np.zeros((len(coefficients), len(errors) + 1))
        slopes[-1, -1] = self._IDLE_SLOPE
        rows = iter(slopes[:, :-1])
        for factor, lag, sign in zip(factors, self._candidate.lags, (1.0, -1.0) * 2, strict=True):
            if len(factor) > 1:
                filtered = scipy.signal.lfilter([sign], factor, errors)
                for shift in range(lag, len(factor), lag):
                    next(rows)[shift:] = filtered[:-shift]
        return slopes
