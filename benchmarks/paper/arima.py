"""Hyndman and Khandakar's stepwise search for an ARIMA model without a season, by least squares.

The simulations need 25,000 fits. statsforecast's AutoARIMA makes the same search with a general
optimiser, and takes about eight times as long.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import leastsq
from scipy.signal import lfilter
from statsforecast.arima import ndiffs

from rome.common.arrays import Floats

_MOST_LAGS = 5
_LARGEST_ROOT = 1 / 1.01  # of the inverse roots


@dataclass(frozen=True, eq=False)
class Arma:
    """ar(B) (x - mean) = ma(B) errors."""

    ar: Floats
    ma: Floats
    mean: float
    errors: Floats
    criterion: float


def fit_arma(x: Floats, p: int, q: int, constant: bool) -> Arma:
    """Conditional on the first p values."""

    def parts(theta: Floats) -> tuple[Floats, Floats, float]:
        ar, ma = np.ones(p + 1), np.ones(q + 1)
        ar[1:], ma[1:] = -theta[:p], theta[p : p + q]
        return ar, ma, theta[-1] if constant else 0.0

    def errors(theta: Floats) -> Floats:
        ar, ma, mean = parts(theta)
        moving = np.convolve(x - mean, ar, "valid")
        return lfilter([1.0], ma, moving) if q else moving

    theta = np.r_[np.zeros(p + q), [x.mean()] * constant]
    if theta.size:
        theta = leastsq(errors, theta, ftol=1e-6, xtol=1e-6, maxfev=200, full_output=True)[0]
    (ar, ma, mean), left = parts(theta), errors(theta)
    k, n = theta.size + 1, len(x)
    aicc = n * np.log(np.mean(left**2)) + 2 * k * n / (n - k - 1)
    stable = all(np.abs(np.roots(side)).max(initial=0) < _LARGEST_ROOT for side in (ar, ma))
    return Arma(ar, ma, mean, np.r_[np.zeros(p), left], aicc if stable else np.inf)


def forecast_arima(values: Floats, horizon: int) -> dict[str, Floats]:
    """`mean` and `fitted`, as statsforecast names them."""
    d = ndiffs(values)
    x = np.diff(values, d)
    fit = cache(lambda p, q, constant: fit_arma(x, p, q, constant))
    forms = [(2, 2, d < 2), (0, 0, d < 2), (1, 0, d < 2), (0, 1, d < 2), (0, 0, False)]
    best = None
    while (form := min(forms, key=lambda form: fit(*form).criterion)) != best:
        p, q, constant = best = form
        near = product(*(range(max(k - 1, 0), min(k + 1, _MOST_LAGS) + 1) for k in (p, q)))
        forms = [best, *((*lags, constant) for lags in near), (p, q, not constant and d < 2)]
    model = fit(*form)
    past, shocks = list(x - model.mean), [*model.errors, *np.zeros(horizon)]
    for t in range(len(x), len(x) + horizon):
        moving = sum(c * shocks[t - k] for k, c in enumerate(model.ma))
        past.append(moving - sum(c * past[t - k] for k, c in enumerate(model.ar) if k))
    ahead = np.array(past[len(x) :]) + model.mean
    for order in reversed(range(d)):
        ahead = np.diff(values, order)[-1] + np.cumsum(ahead)
    return {"mean": ahead, "fitted": values - np.r_[np.zeros(d), model.errors]}
