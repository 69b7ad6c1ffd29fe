"""ETS and ARIMA for one series: choosing a form, and estimating a given form.

The only module that imports statsforecast, which is slow to load.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy
from statsforecast.ets import ets_f, forecast_ets
from statsforecast.models import ARIMA, AutoARIMA

from rome.common.arrays import Floats
from rome.models.fits import Fit
from rome.models.jobs import EXACT_UP_TO

# A second seasonal lag, or a longer search, would each double the cost, for no gain in accuracy
# that could be measured.
_QUICK_SEARCH = {"method": "CSS", "start_p": 1, "start_q": 1, "max_P": 1, "max_Q": 1, "nmodels": 11}


@dataclass(frozen=True)
class Model:
    """`choose` searches for a form, which is text; `estimate` fits that form.

    Where the search has already made the very fit that `estimate` would, `choose` gives it too.
    """

    choose: Callable[[Floats, int, int], tuple[str, Fit | None]]  # values, season, horizon
    estimate: Callable[[Floats, int, str, int], Fit]  # values, season, form, horizon


def _ets(values: Floats, season: int, **form: Any) -> dict[str, Any]:
    # This is what AutoETS calls. nmse=1 skips multi-step errors that the likelihood never uses,
    # which saves a third of the time and changes no number.
    return ets_f(values, season, nmse=1, **form)


def _choose_ets(values: Floats, season: int, horizon: int) -> tuple[str, Fit]:
    model = _ets(values, season)
    return str(model["components"]), _ets_fit(model, values, season, horizon)


def _estimate_ets(values: Floats, season: int, form: str, horizon: int) -> Fit:
    model = _ets(values, season, model=form[:3], damped=form[3] == "D")
    return _ets_fit(model, values, season, horizon)


def _ets_fit(model: dict[str, Any], values: Floats, season: int, horizon: int) -> Fit:
    error, trend, seasonal, damping = model["components"]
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
        name=f"ETS({error},{trend}{'d' if damping == 'D' else ''},{seasonal})",
    )


def _choose_arima(values: Floats, season: int, horizon: int) -> tuple[str, Fit | None]:
    quick = len(values) > EXACT_UP_TO
    arima = AutoARIMA(season_length=season, **(_QUICK_SEARCH if quick else {})).fit(values)
    p, q, P, Q, _, d, D = map(int, arima.model_["arma"])
    constants = [name in arima.model_["coef"] for name in ("intercept", "drift")]
    return json.dumps([p, d, q, P, D, Q, *constants]), None if quick else _arima_fit(arima, horizon)


def _estimate_arima(values: Floats, season: int, form: str, horizon: int) -> Fit:
    p, d, q, P, D, Q, mean, drift = json.loads(form)
    arima = partial(
        ARIMA,
        order=(p, d, q),
        season_length=season,
        seasonal_order=(P, D, Q),
        include_mean=mean,
        include_drift=drift,
    )
    if len(values) <= EXACT_UP_TO:
        return _arima_fit(arima(method="CSS-ML").fit(values), horizon)
    # A CSS fit leaves its state unfiltered, so it cannot forecast. One exact pass can.
    # It may also be explosive, and then the exact likelihood has to start from nothing.
    rough = arima(method="CSS").fit(values).model_
    stationary = np.all(np.abs(np.roots(np.r_[1, -rough["model"]["phi"]])) < 1)
    fixed = dict(rough["coef"]) if stationary else None
    return _arima_fit(arima(method="ML", fixed=fixed).fit(values), horizon)


def _arima_fit(arima: Any, horizon: int) -> Fit:
    p, q, P, Q, season, d, D = map(int, arima.model_["arma"])
    residuals = np.array(arima.model_["residuals"], dtype=np.float64)
    residuals[: d + D * season] = np.nan  # the warm-up's near-zeros would bias the covariance
    space = arima.model_["model"]
    autoregressive = np.convolve(np.r_[1, -space["phi"]], np.r_[1, -space["delta"]])
    name = f"ARIMA({p},{d},{q})" + (f"({P},{D},{Q})" if P or D or Q else "")
    return Fit(
        forecast=np.asarray(arima.predict(horizon)["mean"], dtype=np.float64),
        residuals=residuals,
        response=scipy.signal.lfilter(
            np.r_[1, space["theta"]], autoregressive, np.eye(1, horizon)[0]
        ),
        parameters=len(arima.model_["coef"]),
        name=f"{name} with drift" if "drift" in arima.model_["coef"] else name,
    )


MODELS = {"ets": Model(_choose_ets, _estimate_ets), "arima": Model(_choose_arima, _estimate_arima)}
