"""Fitting the base models at some origins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rome.common.linalg import one_thread
from rome.core.preparation import Prepared
from rome.models.bank.fitting import fit_bank
from rome.models.bank.panel import launches
from rome.models.combining import mean_of
from rome.models.costs import expected_seconds
from rome.models.fits import BaseForecasts
from rome.models.fitting import Cache, Resources, fit_all, owed_jobs
from rome.models.jobs import Job, make_job
from rome.settings.schema import BANK, MEAN, Settings


class Fitted:
    """An origin, and each base model's forecasts from it.

    Not a dataclass: Prefect would search one, field by field, each time that a task is given it.
    """

    def __init__(self, prepared: Prepared, base: dict[str, BaseForecasts]) -> None:
        self.prepared, self.snapshot, self.base = prepared, prepared.snapshot, base


def fit(origins: Sequence[Prepared], settings: Settings, resources: Resources) -> list[Fitted]:
    series = _jobs(origins, settings)
    fits = dict(zip(series, map(iter, fit_all(list(series.values()), resources)), strict=True))
    fitted = []
    for origin in origins:
        base: dict[str, BaseForecasts] = {}
        for model in settings.models:
            if model == BANK:
                base[model] = _bank(origin, settings)
                continue
            own = [next(fits[model, name]) for name in origin.snapshot.hierarchy.ids]
            stacked = BaseForecasts.stack(model, own, origin.history.shape[1])
            # The errors on guesses would flatter the model.
            base[model] = replace(
                stacked, residuals=np.where(origin.known, stacked.residuals, np.nan)
            )
        if MEAN in settings.base_models:
            base[MEAN] = mean_of(base, origin.snapshot.frequency.season)
        fitted.append(Fitted(origin, base))
    return fitted


def fitting_seconds(origins: Sequence[Prepared], settings: Settings, cache: Cache) -> float:
    """About how long ETS and ARIMA will take here, for what the cache lacks."""
    owed, _ = owed_jobs(list(_jobs(origins, settings).values()), cache)
    jobs = [job for group in owed for job in group]
    return expected_seconds(jobs, cache.get(job.form_key for job in jobs)) / settings.cores


@one_thread()
def _bank(origin: Prepared, settings: Settings) -> BaseForecasts:
    frequency = origin.snapshot.frequency
    base = fit_bank(
        origin.history,
        origin.known,
        season=frequency.season,
        per_year=frequency.per_year,
        horizon=settings.horizon,
        threads=settings.cores,
    )
    floor = np.where(origin.snapshot.never_negative(settings), 0.0, -np.inf)
    return replace(base, forecasts=np.maximum(base.forecasts, floor[:, None]))


def _jobs(origins: Sequence[Prepared], settings: Settings) -> dict[tuple[str, str], list[Job]]:
    """For each of the models that fit one series at a time, and each node: a job an origin."""
    series: dict[tuple[str, str], list[Job]] = {}
    for model in (model for model in settings.models if model != BANK):
        for origin in origins:
            snapshot, season = origin.snapshot, origin.snapshot.frequency.season
            rows = zip(origin.history, launches(origin.history, season), strict=True)
            for name, (history, start) in zip(snapshot.hierarchy.ids, rows, strict=True):
                job = make_job(
                    model,
                    history[start:],
                    snapshot.origin,
                    season=season,
                    horizon=settings.horizon,
                    reselect=settings.reselect or snapshot.frequency.per_year,
                )
                series.setdefault((model, name), []).append(job)
    return series
