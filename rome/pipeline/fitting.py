"""The step that fits the base models of some origins."""

from collections.abc import Callable, Sequence
from functools import partial

from rome.evaluate.origins import backtest_origins
from rome.forecast.executors import dask_cluster, local_pool
from rome.forecast.fits import BaseForecasts
from rome.forecast.fitting import fit_all
from rome.forecast.jobs import Job, make_job
from rome.pipeline.run import Run
from rome.pipeline.snapshot import Snapshot
from rome.settings import MEAN, Settings
from rome.store.fits import FitCache
from rome.store.loads import latest_load
from rome.store.warehouse import open_warehouse

Progress = Callable[[int, int], None]


class Fitted:
    """An origin, and each base model's forecasts from it.

    Not a dataclass: Prefect would search one, field by field, each time that a task is given it.
    """

    def __init__(self, snapshot: Snapshot, base: dict[str, BaseForecasts]) -> None:
        self.snapshot, self.base = snapshot, base


def fit_origin(run: Run, progress: Progress) -> Fitted:
    return _fit(run, [run.snapshot()], progress)[0]


def fit_backtest(run: Run, progress: Progress) -> list[Fitted]:
    settings, now = run.settings, run.snapshot()
    observations = now.repaired.observations
    origins = backtest_origins(
        observations.start,
        now.origin,
        count=settings.backtest,
        horizon=settings.horizon,
        season=now.frequency.season,
    )
    # A gap that was already checked at the run's own origin is no error at an earlier one.
    gaps = "zero" if settings.gaps == "error" else settings.gaps
    return _fit(
        run, [Snapshot.at(observations, origin, gaps, like=now) for origin in origins], progress
    )


def _fit(run: Run, snapshots: Sequence[Snapshot], progress: Progress) -> list[Fitted]:
    settings = run.settings
    series: dict[tuple[str, str], list[Job]] = {}
    for model in settings.models:
        for snapshot in snapshots:
            for name, job in zip(
                snapshot.hierarchy.ids, _jobs(model, snapshot, settings), strict=True
            ):
                series.setdefault((model, name), []).append(job)
    executor = (
        partial(dask_cluster, settings.dask)
        if settings.dask
        else partial(local_pool, settings.jobs)
    )
    with open_warehouse(run.workspace) as connection:
        cache = FitCache(connection, latest_load(connection)[0])
        fits = dict(
            zip(
                series,
                map(iter, fit_all(list(series.values()), cache, executor, progress)),
                strict=True,
            )
        )

    fitted = []
    for snapshot in snapshots:
        ids, periods = snapshot.hierarchy.ids, len(snapshot.past)
        base = {
            str(model): BaseForecasts.stack(
                model, [next(fits[model, name]) for name in ids], periods
            )
            for model in settings.models
        }
        if MEAN in settings.base_models:
            base[MEAN] = BaseForecasts.mean(list(base.values()))
        fitted.append(Fitted(snapshot, base))
    return fitted


def _jobs(model: str, snapshot: Snapshot, settings: Settings) -> list[Job]:
    frequency = snapshot.frequency
    return [
        make_job(
            model,
            0 * history
            if ended
            else history,  # an ended series is forecast as zero, and is certain
            snapshot.origin,
            season=frequency.season,
            horizon=settings.horizon,
            reselect=settings.reselect or frequency.per_year,
        )
        for history, ended in zip(snapshot.history, snapshot.ended, strict=True)
    ]
