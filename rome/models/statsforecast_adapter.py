"""Any of statsforecast's models, as a `Model`.

Its `fitted` values are one-step forecasts only where a model is a recursive filter. Those of MSTL,
MFLES and the Theta models rest on a decomposition of the whole series, CES's on states that were
backcast from it, and HistoricAverage's on its mean; GARCH's are random draws. Such a model gives
no residuals here, and `CustomModel` finds them by refitting it at past origins.
"""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rome.common.arrays import Floats
from rome.models.interface import BaseForecasts, History, Model
from rome.models.series_fits import Fit, each_series, fall_back, stack

_MODULE = "statsforecast.models"
# The recursive models, each with the number of parameters and initial states that a fit estimates.
# Their subclasses are not included, as one may have other fitted values.
_RECURSIVE: dict[str, Callable[[Any], int]] = {
    name: parameters
    for names, parameters in {
        "Naive SeasonalNaive SimpleExponentialSmoothing SeasonalExponentialSmoothing": lambda _: 0,
        "ADIDA IMAPA CrostonClassic CrostonOptimized CrostonSBA TSB": lambda _: 0,
        "RandomWalkWithDrift SimpleExponentialSmoothingOptimized": lambda _: 1,
        "SeasonalExponentialSmoothingOptimized": lambda model: model.season_length,
        "ARIMA AutoARIMA AutoRegressive": lambda model: int(np.sum(model.model_["mask"])),
        "AutoETS Holt HoltWinters": lambda model: int(model.model_["n_params"]) - 1,
        "AutoTBATS TBATS": lambda model: sum(
            np.size(model.model_[part]) for part in ("optim_params", "seed_states")
        ),
    }.items()
    for name in names.split()
}


def is_statsforecast_model(candidate: object) -> bool:
    """Whether it is one, or of a subclass, without the seconds that importing the library takes."""
    return any(kind.__module__ == _MODULE for kind in type(candidate).__mro__)


class StatsforecastModel(Model):
    """It goes by its alias. A series that it cannot fit gets a simple model, and a flag."""

    without_effects = True
    is_univariate = True  # so the nodes can be split among the workers

    def __init__(self, model: Any) -> None:
        self.model, self.name = model, getattr(model, "alias", None) or type(model).__name__
        self.description = f"statsforecast's {type(model).__name__}."
        self.is_recursive = type(model).__module__ == _MODULE and type(model).__name__ in _RECURSIVE
        self._seconds_a_series: float | None = None

    def forecast(self, history: History, horizon: int) -> BaseForecasts:
        fits = [self._fit(values, history.season, horizon) for values in each_series(history)]
        base = stack(fits, history, self.name, lambda _: self.description)
        return base if self.is_recursive else replace(base, residuals=np.empty(0))

    def cpu_seconds(self, history: History, horizon: int) -> float:
        """Going by the time of one fit: these models' costs differ ten thousandfold."""
        if self._seconds_a_series is None:
            started = time.perf_counter()
            self._fit(each_series(history)[0], history.season, horizon)
            self._seconds_a_series = time.perf_counter() - started
        return self._seconds_a_series * len(history.values)

    def _fit(self, values: Floats, season: int, horizon: int) -> Fit:
        if not values.any():
            return fall_back(values, season, horizon, "all values are zero")
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                forecast, residuals, parameters = self._forecast(values, season, horizon)
        except Exception as error:  # statsforecast raises bare Exception, among others
            return fall_back(values, season, horizon, f"the fit failed ({error})")
        if forecast.shape != (horizon,) or not np.isfinite(forecast).all():
            return fall_back(values, season, horizon, "the forecast was not finite")
        return Fit(forecast, residuals, np.eye(1, horizon)[0], parameters, self.name)

    def _forecast(self, values: Floats, season: int, horizon: int) -> tuple[Floats, Floats, int]:
        """The forecast; and of a recursive model, the residuals and the number of parameters."""
        model = self.model.new()
        if not self.is_recursive:
            return np.asarray(model.forecast(values.copy(), horizon)["mean"], float), np.empty(0), 0
        model.prediction_intervals = None  # conformal ones would be fitted, and never used
        model.fit(values.copy())
        residuals = values - np.asarray(model.predict_in_sample()["fitted"], float)
        # A model's first fitted values copy the series, or come from states fitted to all of it.
        residuals[: min(season + 1, len(values) // 2)] = np.nan
        return (
            np.asarray(model.predict(horizon)["mean"], float),
            np.where(np.isfinite(residuals), residuals, np.nan),
            _RECURSIVE[type(model).__name__](model),
        )
