"""The bank behind the interface that all base models share."""

from dataclasses import replace

import numpy as np

from rome.common.linalg import one_thread
from rome.pipeline.fit.interface import BaseForecasts, History
from rome.pipeline.fit.models.bank.averaging import fit_bank
from rome.pipeline.fit.models.bank.description import describe
from rome.pipeline.fit.workers import ManagedModel, Workers
from rome.statespace.panel import window

_SECONDS_A_CELL = 2.5e-6  # on a recent server


class Bank(ManagedModel):
    """A Bayesian average over fixed state-space models, computed for all nodes at once.

    It states no cost in memory: its work is in chunks, and the cleaning before it takes more.
    """

    name, label = "bank", "the bank"
    description = "An average over a fixed bank of ETS- and ARIMA-type models."
    without_effects = runs_anywhere = True
    prior_weight = 2.0  # it is an average already, and the most accurate model on most data

    def cpu_seconds(self, history: History, horizon: int) -> float:
        return _SECONDS_A_CELL * history.values[:, -window(history.season) :].size

    def forecast(
        self, history: History, horizon: int, workers: Workers | None = None
    ) -> BaseForecasts:
        """Forecast every series of `history`, no lower than its floor, and describe each."""
        workers = workers or Workers()
        with one_thread():
            base, shape = fit_bank(
                history.values,
                history.known,
                season=history.season,
                per_year=history.per_year,
                horizon=horizon,
                threads=workers.threads,
            )
        return replace(
            base,
            forecasts=np.maximum(base.forecasts, history.floor[:, None]),
            descriptions=describe(shape, history),
        )
