"""Fitting the base models at some origins."""

from collections.abc import Sequence

import numpy as np

from rome.core.snapshot import Snapshot
from rome.models.fits import BaseForecasts
from rome.models.fitting import Resources, fit_all
from rome.models.jobs import Job, make_job
from rome.settings.schema import MEAN, Settings


class Fitted:
    """An origin, and each base model's forecasts from it.

    Not a dataclass: Prefect would search one, field by field, each time that a task is given it.
    """

    def __init__(self, snapshot: Snapshot, base: dict[str, BaseForecasts]) -> None:
        self.snapshot, self.base = snapshot, base


def fit(snapshots: Sequence[Snapshot], settings: Settings, resources: Resources) -> list[Fitted]:
    series: dict[tuple[str, str], list[Job]] = {}
    for model in settings.models:
        for snapshot in snapshots:
            for name, job in zip(
                snapshot.hierarchy.ids, _jobs(model, snapshot, settings), strict=True
            ):
                series.setdefault((model, name), []).append(job)
    fits = dict(zip(series, map(iter, fit_all(list(series.values()), resources)), strict=True))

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
    # An ended series is forecast as zero, and is certain.
    histories = np.where(
        snapshot.ended[:, None] & ~np.isnan(snapshot.history), 0.0, snapshot.history
    )
    return [
        make_job(
            model,
            history,
            snapshot.origin,
            season=frequency.season,
            horizon=settings.horizon,
            reselect=settings.reselect or frequency.per_year,
        )
        for history in histories
    ]
