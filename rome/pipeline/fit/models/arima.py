"""Seasonal ARIMA, by statsforecast, which is imported late because it is slow to load."""

import json
import re
from functools import partial
from typing import Any

import numpy as np
import scipy

from rome.common.arrays import Floats
from rome.pipeline.fit.models.univariate.fits import Fit
from rome.pipeline.fit.models.univariate.model import NO_SEASON, FitCost, UnivariateModel

# Past this many periods, ARIMA is chosen and estimated by conditional sums of squares. The exact
# likelihood then hardly moves the coefficients, and costs ten times as much.
_EXACT_UP_TO = 72
# A second seasonal lag, or a longer search, would each double the cost.
_QUICK_SEARCH = {"method": "CSS", "start_p": 1, "start_q": 1, "max_P": 1, "max_Q": 1, "nmodels": 11}


class ARIMA(UnivariateModel):
    """A form is the JSON list [p, d, q, P, D, Q, has a mean, has a drift]."""

    name, label = "arima", "ARIMA"
    description = "Automatic seasonal ARIMA, fitted to one series at a time."

    def choose(self, values: Floats, season: int, horizon: int) -> tuple[str, Fit | None]:
        from statsforecast.models import AutoARIMA

        quick = len(values) > _EXACT_UP_TO
        arima = AutoARIMA(season_length=season, **(_QUICK_SEARCH if quick else {})).fit(values)
        p, q, P, Q, _, d, D = map(int, arima.model_["arma"])
        constants = [name in arima.model_["coef"] for name in ("intercept", "drift")]
        form = json.dumps([p, d, q, P, D, Q, *constants])
        return form, None if quick else _as_fit(arima, horizon)

    def estimate(self, values: Floats, season: int, form: str, horizon: int) -> Fit:
        from statsforecast import models

        p, d, q, P, D, Q, mean, drift = json.loads(form)
        arima = partial(
            models.ARIMA,
            order=(p, d, q),
            season_length=season,
            seasonal_order=(P, D, Q),
            include_mean=mean,
            include_drift=drift,
        )
        if len(values) <= _EXACT_UP_TO:
            return _as_fit(arima(method="CSS-ML").fit(values), horizon)
        # A CSS fit leaves its state unfiltered, so it cannot forecast. One exact pass can.
        # It may also be explosive, and then the exact likelihood has to start from nothing.
        rough = arima(method="CSS").fit(values).model_
        stationary = np.all(np.abs(np.roots(np.r_[1, -rough["model"]["phi"]])) < 1)
        fixed = dict(rough["coef"]) if stationary else None
        return _as_fit(arima(method="ML", fixed=fixed).fit(values), horizon)

    def cost_of_choosing(self, periods: int) -> FitCost:
        return FitCost(0.1, 8e-4) if periods <= _EXACT_UP_TO else FitCost(0.05, 1e-5)

    def traits(self, fit_name: str) -> tuple[str, str, str]:
        differences = [int(d) for d in re.findall(r"\(\d+,(\d+),\d+\)", fit_name)]
        trend = "A trend that changes" if sum(differences) > 1 else "No trend"
        season = NO_SEASON
        if len(differences) > 1:
            season = "a lasting season" if differences[1] else "a season that fades"
        return "A steady trend" if "drift" in fit_name else trend, season, "on the data's own scale"


def _as_fit(arima: Any, horizon: int) -> Fit:
    p, q, P, Q, season, d, D = map(int, arima.model_["arma"])
    residuals = np.array(arima.model_["residuals"], dtype=np.float64)
    residuals[: d + D * season] = np.nan  # the warm-up's near-zeros would bias the covariance
    space = arima.model_["model"]
    autoregressive = np.convolve(np.r_[1, -space["phi"]], np.r_[1, -space["delta"]])
    name = f"ARIMA({p},{d},{q})" + (f"({P},{D},{Q})" if P or D or Q else "")
    return Fit(
        forecast=np.asarray(arima.predict(horizon)["mean"], dtype=np.float64),
        residuals=residuals,
        psi_weights=scipy.signal.lfilter(
            np.r_[1, space["theta"]], autoregressive, np.eye(1, horizon)[0]
        ),
        parameters=len(arima.model_["coef"]),
        name=f"{name} with drift" if "drift" in arima.model_["coef"] else name,
    )
