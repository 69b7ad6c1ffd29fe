"""Any of statsforecast's models, as a `Model`."""

import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from rome.common.arrays import Floats
from rome.models.interface import BaseForecasts, History, Model
from rome.models.series_fits import Fit, each_series, fall_back, stack


def is_statsforecast_model(candidate: object) -> bool:
    """Whether it is one, or of a subclass, without the seconds that importing the library takes."""
    return any(kind.__module__ == "statsforecast.models" for kind in type(candidate).__mro__)


class StatsforecastModel(Model):
    """It goes by its alias. A series that it cannot fit gets a simple model, and a flag."""

    without_effects = True
    is_univariate = True  # so the nodes can be split among the workers

    def __init__(self, model: Any) -> None:
        self.model, self.name = model, getattr(model, "alias", None) or type(model).__name__
        self.description = f"statsforecast's {type(model).__name__}."
        self._seconds_a_series: float | None = None

    def forecast(self, history: History, horizon: int) -> BaseForecasts:
        fits = [self._fit(values, history.season, horizon) for values in each_series(history)]
        base = stack(fits, history, self.name, lambda _: self.description)
        has_residuals = all(fit.residuals.size for fit in fits)
        return base if has_residuals else replace(base, residuals=np.empty(0))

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
                forecast, residuals = self._forecast(values, season, horizon)
        except Exception as error:  # statsforecast raises bare Exception, among others
            return fall_back(values, season, horizon, f"the fit failed ({error})")
        if forecast.shape != (horizon,) or not np.isfinite(forecast).all():
            return fall_back(values, season, horizon, "the forecast was not finite")
        return Fit(forecast, residuals, np.eye(1, horizon)[0], 0, self.name)

    def _forecast(self, values: Floats, season: int, horizon: int) -> tuple[Floats, Floats]:
        """The forecast, and the residuals, which are empty if the model has no fitted values."""
        try:
            found = self.model.new().forecast(values.copy(), horizon, fitted=True)
        except NotImplementedError:
            found = self.model.new().forecast(values.copy(), horizon)
        forecast = np.asarray(found["mean"], dtype=np.float64)
        if "fitted" not in found:
            return forecast, np.empty(0)
        residuals = values - np.asarray(found["fitted"], dtype=np.float64)
        # A model's first fitted values copy the series, or come from states fitted to all of it.
        residuals[: min(season + 1, len(values) // 2)] = np.nan
        return forecast, np.where(np.isfinite(residuals), residuals, np.nan)
