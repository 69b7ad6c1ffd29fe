"""Seasonal ARIMA behind the interface of the models that fit one series at a time."""

import json
import re
from functools import reduce

import numpy as np

from rome.common.arrays import Floats
from rome.pipeline.fit.models.arima.arma import impulse_response, undo_filter
from rome.pipeline.fit.models.arima.estimation import ArmaOrders, Candidate
from rome.pipeline.fit.models.arima.search import best_orders
from rome.pipeline.fit.models.univariate.fits import Fit
from rome.pipeline.fit.models.univariate.model import NO_SEASON, FitCost, UnivariateModel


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
