"""Automatic exponential smoothing (ETS), by statsforecast, which selects a form by AICc.

The library is imported late, because it is slow to load. The psi weights are those of the additive
form: alpha + beta (phi + ... + phi^j), plus gamma where the lag j is a whole number of seasons.
"""

from typing import Any

import numpy as np

from rome.common.arrays import Floats
from rome.models.series_fits import Fit
from rome.models.univariate import NO_SEASON, FitCost, UnivariateModel

_TRENDS = {"N": "No trend", "A": "A steady trend", "Ad": "A trend that fades"}
_SEASONS = {
    "N": NO_SEASON,
    "A": "a season of fixed size",
    "M": "a season in proportion to the level",
}
_ERRORS = {"A": "errors of one size", "M": "errors in proportion to the level"}


class ETS(UnivariateModel):
    """A form is the error, trend, season and damping as four letters, such as MAND."""

    name, label = "ets", "ETS"
    description = "Automatic exponential smoothing, fitted to one series at a time."
    cost_of_choosing = FitCost(0.01, 3e-5)

    def choose(self, values: Floats, season: int, horizon: int) -> tuple[str, Fit]:
        model = _ets(values, season)
        return str(model["components"]), _as_fit(model, values, season, horizon)

    def estimate(self, values: Floats, season: int, form: str, horizon: int) -> Fit:
        model = _ets(values, season, model=form[:3], damped=form[3] == "D")
        return _as_fit(model, values, season, horizon)

    def traits(self, fit_name: str) -> tuple[str, str, str]:
        error, trend, season = fit_name[fit_name.index("(") + 1 : fit_name.index(")")].split(",")
        return _TRENDS[trend], _SEASONS[season], _ERRORS[error]


def _ets(values: Floats, season: int, **form: Any) -> dict[str, Any]:
    from statsforecast.ets import ets_f

    # This is what AutoETS calls. nmse=1 skips multi-step errors that the likelihood never uses,
    # which saves a third of the time and changes no number.
    return ets_f(values, season, nmse=1, **form)


def _as_fit(model: dict[str, Any], values: Floats, season: int, horizon: int) -> Fit:
    from statsforecast.ets import forecast_ets

    error, trend, seasonal, damping = model["components"]
    alpha, beta, gamma, phi = np.nan_to_num(model["par"][:4])
    lags = np.arange(1, horizon)
    psi_weights = (
        alpha
        + (trend != "N") * beta * np.cumsum((phi if damping == "D" else 1.0) ** lags)
        + (seasonal != "N") * gamma * (lags % season == 0)
    )
    return Fit(
        forecast=forecast_ets(model, horizon)["mean"],
        residuals=values - model["fitted"],
        psi_weights=np.concatenate([[1.0], psi_weights]),
        parameters=int(model["n_params"]) - 1,
        name=f"ETS({error},{trend}{'d' if damping == 'D' else ''},{seasonal})",
    )
