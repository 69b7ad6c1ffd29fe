"""A model that searches for a form for each series, such as ARIMA's orders, and estimates it."""

import time
from abc import abstractmethod
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Floats
from rome.pipeline.fit.interface import BaseForecasts, History
from rome.pipeline.fit.models.univariate.fallbacks import unfit_for_models
from rome.pipeline.fit.models.univariate.fits import Fit, each_series, stack
from rome.pipeline.fit.models.univariate.jobs import LONGEST_SEASON, Job, make_job
from rome.pipeline.fit.models.univariate.worker import run_chunk
from rome.pipeline.fit.parts import Part, seasonal_part
from rome.pipeline.fit.workers import Cache, Entries, ManagedModel, MemoryCache, Workers, Workload

NO_SEASON = "no season"  # the trait of a form without one
_SAVE_EVERY = 2.0  # seconds of finished work that a kill can lose
_CHUNKS, _MOST_JOBS_IN_CHUNK = 100, 48  # enough chunks that the workers end together


@dataclass(frozen=True)
class FitCost:
    """CPU seconds on a recent server."""

    fixed: float
    per_state: float  # for each period, times each place in the season

    def of(self, job: Job) -> float:
        states = len(job.values) * (job.season if job.season <= LONGEST_SEASON else 1)
        return self.fixed + self.per_state * states


_ESTIMATING = FitCost(0.003, 4e-6)


class UnivariateModel(ManagedModel):
    """A subclass fits one series. This class spreads the series over the workers, and caches."""

    without_effects = is_univariate = runs_anywhere = True
    prior_weight = 2 / 3  # the bank has models of these kinds too, so they add less than others
    cost_of_choosing: FitCost

    def __init__(self, reselect: int | None = None) -> None:
        self._reselect = reselect  # the periods for which a form is kept; by default a year's

    @abstractmethod
    def choose(self, values: Floats, season: int, horizon: int) -> tuple[str, Fit | None]:
        """Search for a form. Also gives the fit, if the search made the one `estimate` would."""

    @abstractmethod
    def estimate(self, values: Floats, season: int, form: str, horizon: int) -> Fit:
        """Fit a form that `choose` gave."""

    @abstractmethod
    def traits(self, fit_name: str) -> tuple[str, str, str]:
        """The trend, the season and the scale that the name of a fit stands for, in words."""

    def forecast(
        self, history: History, horizon: int, workers: Workers | None = None
    ) -> BaseForecasts:
        workers, jobs = workers or Workers(), self._jobs(history, horizon)
        found = workers.cache.get(job.fit_key for job in jobs)
        found.update(_run(_pending(jobs, found), workers))
        fits = [Fit.from_bytes(found[job.fit_key]) for job in jobs]
        base = stack(fits, history, self.label, self._describe)
        is_seasonal = np.array([[self._has_season(fit)] for fit in fits])
        seasonal = is_seasonal * seasonal_part(base.forecasts, history.season, horizon)
        return replace(
            base,
            forecasts=base.forecasts[:, :horizon],
            psi_weights=base.psi_weights[:, :horizon],
            parts={Part.SEASONAL: seasonal},
        )

    def workload(self, histories: Iterable[History], horizon: int, cache: Cache) -> Workload:
        jobs = [job for history in histories for job in self._jobs(history, horizon)]
        jobs = _pending(jobs, cache.get(job.fit_key for job in jobs))
        seconds, chosen = 0.0, set(cache.get(job.form_key for job in jobs))
        for job in jobs:
            if not unfit_for_models(job.values):
                seconds += _ESTIMATING.of(job)
                if job.form_key not in chosen:
                    seconds += self.cost_of_choosing.of(job)
                    chosen.add(job.form_key)
        return Workload(len(jobs), seconds)

    def cpu_seconds(self, history: History, horizon: int) -> float:
        return self.workload([history], horizon, MemoryCache()).cpu_seconds

    def memory_bytes(self, nodes: int, periods: int, horizon: int) -> float:
        return nodes * (1500 + 16 * periods)  # each series' job, and its stored fit

    def _jobs(self, history: History, horizon: int) -> list[Job]:
        season, reselect = history.season, self._reselect or history.per_year
        horizon = max(horizon, season + 1)  # a whole season, to tell it from the trend
        return [
            make_job(
                self, values, history.origin, season=season, horizon=horizon, reselect=reselect
            )
            for values in each_series(history)
        ]

    def _has_season(self, fit: Fit) -> bool:
        """Whether its forecasts may hold one. A model that stands in is flat, or all season."""
        if fit.fallback or "fixed season" in fit.name:
            return True
        return self.traits(fit.name)[1] != NO_SEASON

    def _describe(self, fit_name: str) -> str:
        trend, season, scale = self.traits(fit_name)
        season = "a season of fixed size" if "fixed season" in fit_name else season
        return f"{trend}; {season}; {scale}: {fit_name}."


def _pending(jobs: Sequence[Job], stored: Container[bytes]) -> list[Job]:
    """The distinct jobs whose fit is not stored."""
    return list({job.fit_key: job for job in jobs if job.fit_key not in stored}.values())


def _run(jobs: Sequence[Job], workers: Workers) -> Iterator[tuple[bytes, bytes]]:
    """Fit the jobs in chunks. Gives the new cache entries, which are stored as they come."""
    forms = workers.cache.get(job.form_key for job in jobs)
    size = max(1, min(_MOST_JOBS_IN_CHUNK, len(jobs) // _CHUNKS))
    chunks = [jobs[k : k + size] for k in range(0, len(jobs), size)]
    tasks = [
        (chunk, {job.form_key: forms[job.form_key] for job in chunk if job.form_key in forms})
        for chunk in chunks
    ]
    unsaved: Entries = []
    saved_at = time.monotonic()
    for finished, (k, entries) in enumerate(workers.run(run_chunk, tasks), 1):
        yield from entries
        unsaved += entries
        if finished == len(tasks) or time.monotonic() - saved_at > _SAVE_EVERY:
            workers.cache.put(unsaved)
            unsaved, saved_at = [], time.monotonic()
        workers.advance(len(chunks[k]))
