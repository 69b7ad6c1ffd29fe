"""ETS and ARIMA for one series: choosing a form, and estimating a given form.

The only module that imports statsforecast, which is slow to load: only workers need it.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import lfilter
from statsforecast.ets import ets_f, forecast_ets
from statsforecast.models import ARIMA, AutoARIMA

from rome.common.arrays import Floats
from rome.models.fits import Fit


@dataclass(frozen=True)
class Model:
    """`choose` searches for a form, which is text; `estimate` fits that form."""

    choose: Callable[[Floats, int], str]
    estimate: Callable[[Floats, int, str, int], Fit]


def _ets(values: Floats, season: int, **form: Any) -> dict[str, Any]:
    # This is what AutoETS calls. nmse=1 skips multi-step errors that the likelihood never uses,
    # which saves a third of the time and changes no number.
    return ets_f(values, season, nmse=1, **form)


def _choose_ets(values: Floats, season: int) -> str:
    return str(_ets(values, season)["components"])


def _estimate_ets(values: Floats, season: int, form: str, horizon: int) -> Fit:
    error, trend, seasonal, damping = form[0], form[1], form[2], form[3]
    model = _ets(values, season, model=form[:3], damped=damping == "D")
    alpha, beta, gamma, phi = np.nan_to_num(model["par"][:4])
    lags = np.arange(1, horizon)
    response = (
        alpha
        + (trend != "N") * beta * np.cumsum((phi if damping == "D" else 1.0) ** lags)
        + (seasonal != "N") * gamma * (lags % season == 0)
    )
    return Fit(
        forecast=forecast_ets(model, horizon)["mean"],
        residuals=values - model["fitted"],
        response=np.concatenate([[1.0], response]),
        parameters=int(model["n_params"]) - 1,
        name=f"ETS({error},{trend}{'d' * (damping == 'D')},{seasonal})",
    )


def _choose_arima(values: Floats, season: int) -> str:
    # R's rule for when the search may rank candidates by conditional sums of squares.
    approximate = len(values) > 150 or season > 12
    model = AutoARIMA(season_length=season, approximation=approximate).fit(values).model_
    p, q, P, Q, _, d, D = map(int, model["arma"])
    return json.dumps([p, d, q, P, D, Q, "intercept" in model["coef"], "drift" in model["coef"]])


def _estimate_arima(values: Floats, season: int, form: str, horizon: int) -> Fit:
    p, d, q, P, D, Q, mean, drift = json.loads(form)
    arima = ARIMA(
        order=(p, d, q),
        season_length=season,
        seasonal_order=(P, D, Q),
        include_mean=mean,
        include_drift=drift,
        method="CSS-ML",
    ).fit(values)
    residuals = np.array(arima.model_["residuals"], dtype=np.float64)
    residuals[: d + D * season] = np.nan  # the warm-up's near-zeros would bias the covariance
    space = arima.model_["model"]
    autoregressive = np.convolve(np.r_[1, -space["phi"]], np.r_[1, -space["delta"]])
    return Fit(
        forecast=np.asarray(arima.predict(horizon)["mean"], dtype=np.float64),
        residuals=residuals,
        response=lfilter(np.r_[1, space["theta"]], autoregressive, np.eye(1, horizon)[0]),
        parameters=len(arima.model_["coef"]),
        name=f"ARIMA({p},{d},{q})" + (f"({P},{D},{Q})" if P or D or Q else ""),
    )


MODELS = {"ets": Model(_choose_ets, _estimate_ets), "arima": Model(_choose_arima, _estimate_arima)}
