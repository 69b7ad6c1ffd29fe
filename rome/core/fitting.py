"""Fitting the base models at some origins."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Bools, Floats, blockwise, known_mean
from rome.common.linalg import one_thread
from rome.core.preparation import Prepared
from rome.core.temporal import block_forecasts
from rome.models.bank.fitting import fit_bank, window
from rome.models.bank.panel import launches
from rome.models.combining import mean_of
from rome.models.fits import BaseForecasts
from rome.models.fitting import Resources, fit_all
from rome.models.jobs import Job, make_job
from rome.settings.schema import BANK, MEAN, Settings


class Fitted:
    """An origin, and each base model's forecasts from it.

    Not a dataclass: Prefect would search one, field by field, each time that a task is given it.
    """

    def __init__(
        self, prepared: Prepared, base: dict[str, BaseForecasts], totals: dict[int, Floats]
    ) -> None:
        self.prepared, self.snapshot, self.base = prepared, prepared.snapshot, base
        self.totals = totals  # by length, the forecasts of blocks of periods


def fit(origins: Sequence[Prepared], settings: Settings, resources: Resources) -> list[Fitted]:
    series = series_jobs(origins, settings)
    fits = dict(zip(series, map(iter, fit_all(list(series.values()), resources)), strict=True))

    def fit_origin(origin: Prepared, cluster: Executor | None) -> Fitted:
        base: dict[str, BaseForecasts] = {}
        for model in settings.models:
            if model == BANK:
                own = _bank(origin, settings, cluster)
            else:
                each = [next(fits[model, name]) for name in origin.snapshot.hierarchy.ids]
                own = BaseForecasts.stack(model, each, origin.history.shape[1])
            arrays = own.residuals, origin.snapshot.history, origin.known
            base[model] = replace(own, residuals=blockwise(_true_errors, *arrays)[0])
        if MEAN in settings.base_models:
            base[MEAN] = mean_of(base, origin.snapshot.frequency.season)
        if origin.effects:
            restore, floor = origin.effects.adjustment.restore_forecasts, _floor(origin, settings)
            base = {model: restore(own, floor, origin.at_zero) for model, own in base.items()}
        totals = block_forecasts(origin, settings, cluster) if settings.may_be_temporal else {}
        return Fitted(origin, base, totals)

    # The bank's arrays keep this machine's cores busy in threads, so only a cluster is of use.
    sent = origins and settings.dask and (BANK in settings.models or settings.may_be_temporal)
    with resources.open_executor(0.0) if sent else nullcontext() as cluster:
        return [fit_origin(origin, cluster) for origin in origins]


def _true_errors(residuals: Floats, history: Floats, known: Bools) -> list[Floats]:
    """Without those on guesses, which would flatter the model, and without rounding error.

    A variance of 1e-35 is not taken for zero, and would leave the solvers no digits to work with.
    """
    size = np.nan_to_num(known_mean(np.abs(history), axis=1))[:, None]
    exact = np.abs(residuals) < 1e-10 * size
    errors = np.where(known, np.where(exact, 0.0, residuals), np.nan)
    # With no error at all, a series would be left to take the whole hierarchy's incoherence.
    blank = np.isnan(errors).all(axis=1)
    errors[blank, -1] = size[blank, 0]
    return [errors]


@one_thread()
def _bank(origin: Prepared, settings: Settings, cluster: Executor | None) -> BaseForecasts:
    frequency = origin.snapshot.frequency
    base = fit_bank(
        origin.history,
        origin.known,
        season=frequency.season,
        per_year=frequency.per_year,
        horizon=settings.horizon,
        threads=settings.cores,
        cluster=cluster,
    )
    offset = origin.effects.adjustment.offset if origin.effects else 0.0
    floor = _floor(origin, settings)[:, None] - offset
    return replace(base, forecasts=np.maximum(base.forecasts, floor))


def _floor(origin: Prepared, settings: Settings) -> Floats:
    return np.where(origin.snapshot.never_negative(settings), 0.0, -np.inf)


def series_jobs(
    origins: Sequence[Prepared], settings: Settings
) -> dict[tuple[str, str], list[Job]]:
    """By model and node, a job for each origin."""
    series: dict[tuple[str, str], list[Job]] = {}
    for model in settings.one_at_a_time:
        for origin in origins:
            snapshot, history = origin.snapshot, origin.history
            if origin.effects and origin.effects.estimated:
                history = recent(history, snapshot.frequency)
            jobs = jobs_of(model, history, snapshot.origin, snapshot.frequency, settings)
            for name, job in zip(snapshot.hierarchy.ids, jobs, strict=True):
                series.setdefault((model, name), []).append(job)
    return series


def recent(history: Floats, frequency: Frequency) -> Floats:
    """What ETS and ARIMA see once effects are out. No fit can then be reused, so it is short."""
    return history[:, -window(frequency.season) :]


def jobs_of(
    model: str, history: Floats, origin: int, frequency: Frequency, settings: Settings
) -> list[Job]:
    season, reselect = frequency.season, settings.reselect or frequency.per_year
    return [
        make_job(
            model, own[start:], origin, season=season, horizon=settings.horizon, reselect=reselect
        )
        for own, start in zip(history, launches(history, season), strict=True)
    ]
