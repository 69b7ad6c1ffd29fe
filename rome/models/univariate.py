"""What ETS and ARIMA share: selecting a form for each series, estimating it, and caching both.

A form is a model without its parameters' values, such as ARIMA's orders. Selecting it costs over
ten times as much as estimating it. So it is selected at an anchor, from the data up to that anchor,
and only re-estimated at the origins that follow.

A `Job` is one series at one origin. Its form and its fit are cached under hashes of all that
decides them. Worker processes are sent jobs in chunks, and need nothing but those.
"""

import time
import warnings
import zlib
from abc import abstractmethod
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from hashlib import blake2b
from importlib.metadata import version

import numpy as np

from rome.common.arrays import Floats
from rome.common.threads import one_thread
from rome.models.interface import BaseForecasts, History, Part, seasonal_part
from rome.models.series_fits import Fit, each_series, fall_back, stack, unfit_for_models
from rome.models.workers import Cache, Entries, ManagedModel, MemoryCache, Workers, Workload
from rome.statespace import window

# Raise this with any change that alters a fit, so that no cache serves the old numbers.
_RECIPE = 3

LONGEST_SEASON = 24  # a longer one is taken out first: it has too many states to estimate
NO_SEASON = "no season"  # the trait of a form without one
_SAVE_EVERY = 2.0  # seconds of finished work that a kill can lose
_CHUNKS, _MOST_JOBS_IN_CHUNK = 100, 48  # enough chunks that the workers end together


@dataclass(frozen=True)
class _Rejection:
    """When a fit is rejected, and its form is chosen afresh or a fallback is used."""

    # Standard errors by which the errors since the form was chosen may grow, or be biased.
    # Chance passes this seldom, so few series pay for a needless search.
    standard_errors: float = 3.0
    reference_periods: int = 36  # before the choice, whose errors those are held against
    explosive: float = 100  # times the largest value in the history: the model has exploded


@dataclass(frozen=True)
class FitCost:
    """CPU seconds on a recent server."""

    fixed: float
    per_state: float  # for each period, times each place in the season

    def of(self, job: "Job") -> float:
        states = len(job.values) * (job.season if job.season <= LONGEST_SEASON else 1)
        return self.fixed + self.per_state * states


_REJECTION = _Rejection()
_ESTIMATING = FitCost(0.003, 4e-6)


@dataclass(frozen=True, eq=False)
class Job:
    """Fit `model` to `values`, in the form chosen from the first `anchor` of them."""

    model: "UnivariateModel"
    values: Floats
    anchor: int
    season: int
    horizon: int

    @cached_property
    def form_key(self) -> bytes:
        return _key(self.values[: self.anchor], "form", self.model.name, self.season)

    @cached_property
    def fit_key(self) -> bytes:
        return _key(self.values, "fit", self.model.name, self.season, self.anchor, self.horizon)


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
        """Whether its forecasts may hold one. A fallback is flat, or all season."""
        if fit.fallback or "fixed season" in fit.name:
            return True
        return self.traits(fit.name)[1] != NO_SEASON

    def _describe(self, fit_name: str) -> str:
        trend, season, scale = self.traits(fit_name)
        season = "a season of fixed size" if "fixed season" in fit_name else season
        return f"{trend}; {season}; {scale}: {fit_name}."


def make_job(
    model: "UnivariateModel",
    values: Floats,
    origin: int,
    *,
    season: int,
    horizon: int,
    reselect: int,
) -> Job:
    """The job for a series whose last value is at period `origin`.

    Old values describe another series, so it keeps only a window before its anchor.
    """
    anchor = _anchor(values, origin, season, reselect)
    start = max(0, anchor - window(season))
    return Job(model, values[start:], anchor - start, season, horizon)


def run_chunk(jobs: Sequence[Job], forms: dict[bytes, bytes]) -> list[tuple[bytes, bytes]]:
    """Fit each job, given the forms already known. Returns new cache entries: forms and fits."""
    known = dict(forms)
    with one_thread(), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        fits = [(job.fit_key, _fit(job, known).to_bytes()) for job in jobs]
    return fits + [(key, form) for key, form in known.items() if key not in forms]


def in_own_unit(values: Floats) -> tuple[Floats, float]:
    """The values in a unit that follows from them, and that unit.

    statsforecast's optimisers have absolute tolerances, and can turn a difference in the last digit
    into another model. So the unit is a tenth of the mean change, and what is finer than a
    millionth of it is rounded off: pounds and thousands of pounds then give the same numbers.
    """
    unit = float(np.abs(np.diff(values)).mean()) / 10 if len(values) > 1 else 0.0
    if not unit:
        return values, 1.0
    rounded = np.round(values / unit * 2**20) / 2**20
    return np.where((rounded == 0) & (values != 0), np.sign(values) / 2**20, rounded), unit


def _anchor(values: Floats, origin: int, season: int, reselect: int) -> int:
    """How many values there were at the series' last anchor.

    Each series has its own fixed calendar, so that a twelfth of them choose in each month and no
    month is slow. It follows from the ranks of the first values: not from names, nor from the unit.
    """
    settled = max(3 * season, 24)
    ranks = np.argsort(in_own_unit(values[:settled])[0], kind="stable").astype("<i4")
    anchor = len(values) - (origin - zlib.crc32(ranks.tobytes())) % reselect
    young = anchor < settled
    dormant = not values[anchor - max(season, 4) : anchor].any()
    return len(values) if young or dormant else anchor


def _key(values: Floats, *settings: object) -> bytes:
    digest = blake2b(repr((_RECIPE, _library(), *settings)).encode(), digest_size=16)
    digest.update(values.astype("<f8").tobytes())
    return digest.digest()


@cache
def _library() -> str:
    return version("statsforecast")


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


def _fit(job: Job, forms: dict[bytes, bytes]) -> Fit:
    """Fit the anchor's form; failing that, a form chosen now; failing that, a simple model."""
    reason = unfit_for_models(job.values)
    if not reason:
        # A form can stop suiting its series, as a multiplicative one does at the first zero.
        for anchor in dict.fromkeys([job.anchor, len(job.values)]):
            try:
                fit = _model_fit(replace(job, anchor=anchor), forms)
            except Exception as error:  # statsforecast raises bare Exception, among others
                reason = f"the fit failed ({error})"
                continue
            is_bounded = (
                np.abs(fit.forecast).max() <= _REJECTION.explosive * np.abs(job.values).max()
            )
            if is_bounded and _finite(fit) and not _has_degraded(fit.residuals, anchor):
                return fit
            reason = "the forecast was wild or not finite"
    return fall_back(job.values, job.season, job.horizon, reason)


def _has_degraded(residuals: Floats, anchor: int) -> bool:
    """Whether the errors since the form was chosen are too large, or biased."""
    since, before = (
        residuals[anchor:],
        residuals[max(0, anchor - _REJECTION.reference_periods) : anchor],
    )
    if not since.size:
        return False
    scaled = since / np.sqrt(np.nanmean(before**2))
    # The mean of n squares is 1, give or take the root of 2 / n.
    too_large = np.mean(scaled**2) > 1 + 2 * _REJECTION.standard_errors * np.sqrt(2 / len(since))
    return bool(too_large or abs(scaled.sum()) > _REJECTION.standard_errors * np.sqrt(len(since)))


def _finite(fit: Fit) -> bool:
    return bool(
        np.isfinite(fit.psi_weights).all()
        and np.isfinite(fit.residuals[-1])
        and not np.isinf(fit.residuals).any()
    )


def _model_fit(job: Job, forms: dict[bytes, bytes]) -> Fit:
    """Estimate the job's form, which is first chosen and added to `forms` if they lack it."""
    model, fit, n = job.model, None, len(job.values)
    if job.form_key not in forms:
        if reason := unfit_for_models(job.values[: job.anchor]):
            raise ValueError(reason)
        early, _ = in_own_unit(job.values[: job.anchor])
        season, pattern = _long_season(early, job.season, 0)
        form, fit = model.choose(early - pattern, season, job.horizon)
        forms[job.form_key] = form.encode()
    values, unit = in_own_unit(job.values)
    season, pattern = _long_season(values, job.season, job.horizon)
    if fit is None or job.anchor < n:
        fit = model.estimate(
            values - pattern[:n], season, forms[job.form_key].decode(), job.horizon
        )
    if pattern.any():
        name = f"{fit.name} after a fixed season"
        fit = replace(fit, parameters=fit.parameters + job.season - 1, name=name)
    return replace(
        fit, forecast=unit * (fit.forecast + pattern[n:]), residuals=unit * fit.residuals
    )


def _long_season(values: Floats, season: int, horizon: int) -> tuple[int, Floats]:
    """The season left to the model, and the pattern to take out first, continued `horizon` on."""
    nothing = np.zeros(len(values) + horizon)
    if season <= LONGEST_SEASON:
        return season, nothing
    if len(values) < 2 * season:
        return 1, nothing
    # One regression on a trend and a dummy for each place in the season.
    time = np.arange(len(values) + horizon)
    design = np.column_stack([np.eye(season)[time % season], time])[: len(values)]
    coefficients = np.linalg.lstsq(design, values)[0]
    pattern = coefficients[:season] - coefficients[:season].mean()
    # Each place rests on a few years only, so shrink by the share of the pattern that is noise.
    noise = np.sum((values - design @ coefficients) ** 2) / (len(values) - season - 1)
    signal = np.var(pattern) * len(values) / season
    shrinkage = 1 - noise / signal if signal > 1.5 * noise else 0.0
    return 1, shrinkage * pattern[time % season]
