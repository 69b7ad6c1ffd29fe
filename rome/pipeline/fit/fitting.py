"""Fitting every base model at some origins."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from rome.common.arrays import Floats
from rome.pipeline.fit.effects_wrapper import base_forecasts, history_for
from rome.pipeline.fit.interface import BaseForecasts
from rome.pipeline.fit.temporal_aggregates import block_forecasts
from rome.pipeline.fit.workers import Cache, ManagedModel, Progress, Resources, Workers, Workload
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.pipeline.prepare.error_scale import ErrorScale
from rome.series.snapshot import Snapshot
from rome.settings.schema import Settings

_SHOW_EVERY = 2.0  # seconds; in a flow, each update of the progress is a call to Prefect's server


@dataclass(frozen=True, eq=False)
class Fitted:
    """An origin, and the base forecasts from it."""

    prepared: Prepared
    base: dict[str, BaseForecasts]  # by the name of the model
    totals: dict[int, Floats]  # by length, the forecasts of blocks of periods
    # Once they are combined: by model, its share of each node's mean.
    weights: dict[str, Floats] = field(default_factory=dict)

    @property
    def snapshot(self) -> Snapshot:
        return self.prepared.snapshot

    def error_scale(self, model: str) -> ErrorScale | None:
        """The origin's, without the error of rome's effects for a model that did not use them."""
        scale = self.prepared.error_scale
        if scale is None or self.base[model].has_estimated_effects:
            return scale
        return replace(scale, standard_error=np.zeros(scale.scale.shape))


def fit(
    origins: Sequence[Prepared],
    models: Sequence[ManagedModel],
    settings: Settings,
    resources: Resources,
) -> list[Fitted]:
    """Each model's base forecasts of every node, from each origin."""
    if not origins:
        return []
    loads = workloads(origins, models, settings, resources.cache)
    with lend_workers(loads, settings, resources) as (shared, lent):
        return [
            Fitted(
                origin,
                {
                    model.name: base_forecasts(model, origin, settings, workers)
                    for model, workers in zip(models, lent, strict=True)
                },
                block_forecasts(origin, settings, shared) if settings.may_be_temporal else {},
            )
            for origin in origins
        ]


@contextmanager
def lend_workers(
    loads: Sequence[Workload], settings: Settings, resources: Resources
) -> Iterator[tuple[Workers, list[Workers]]]:
    """Open the executor and the progress display. Gives all the workers, and those of each load."""
    with (
        resources.open_progress() as progress,
        resources.open_executor(sum(load.cpu_seconds for load in loads)) as executor,
    ):
        advance = _counting(progress, sum(load.fits for load in loads))
        shared = Workers(resources.cache, executor, settings.cores, advance)
        # A model that costs nothing is not sent to a pool which was opened only for the others.
        lent = [
            shared
            if settings.jobs or settings.dask or load.cpu_seconds
            else replace(shared, executor=None)
            for load in loads
        ]
        yield shared, lent


def workloads(
    origins: Sequence[Prepared], models: Sequence[ManagedModel], settings: Settings, cache: Cache
) -> list[Workload]:
    """What each model says that it has to do at these origins."""
    return [
        model.workload(
            (history_for(model, origin, settings) for origin in origins), settings.horizon, cache
        )
        for model in models
    ]


def _counting(progress: Progress, total: int) -> Callable[[int], None]:
    """A function that adds up finished fits, and now and then shows how many of `total` are."""
    done, shown_at = 0, time.monotonic()

    def advance(fits: int) -> None:
        nonlocal done, shown_at
        done = min(done + fits, total)
        if done and time.monotonic() - shown_at > _SHOW_EVERY:
            progress(done, total)
            shown_at = time.monotonic()

    if total:
        progress(0, total)
    return advance
