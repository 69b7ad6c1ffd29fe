"""What a worker process does with a chunk of jobs. It needs nothing but its arguments."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rome.common.arrays import Floats
from rome.common.linalg import one_thread
from rome.models.fallbacks import fall_back, unfit_for_models
from rome.models.fits import Fit
from rome.models.jobs import Job

_LONGEST_SEASON = 24  # a longer one is taken out first: it has too many states to estimate
_WILD = 100  # times the largest value in the history


def run_chunk(jobs: Sequence[Job], forms: dict[bytes, bytes]) -> list[tuple[bytes, bytes]]:
    """Fit each job, given the forms already known. Returns new cache entries: forms and fits."""
    known = dict(forms)
    with one_thread(), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        fits = [(job.fit_key, _fit(job, known).to_bytes()) for job in jobs]
    return fits + [(key, form) for key, form in known.items() if key not in forms]


def _fit(job: Job, forms: dict[bytes, bytes]) -> Fit:
    reason = unfit_for_models(job.values)
    if not reason:
        # A form can stop suiting its series, as a multiplicative one does at the first zero.
        for anchor in dict.fromkeys([job.anchor, len(job.values)]):
            try:
                fit = _estimate(job, _form(replace(job, anchor=anchor), forms))
            except Exception as error:  # statsforecast raises bare Exception, among others
                reason = f"the fit failed ({error})"
                continue
            if np.abs(fit.forecast).max() <= _WILD * np.abs(job.values).max() and _finite(fit):
                return fit
            reason = "the forecast was wild or not finite"
    return fall_back(job.values, job.season, job.horizon, reason)


def _finite(fit: Fit) -> bool:
    return bool(
        np.isfinite(fit.response).all()
        and np.isfinite(fit.residuals[-1])
        and not np.isinf(fit.residuals).any()
    )


def _form(job: Job, forms: dict[bytes, bytes]) -> str:
    from rome.models.classical import MODELS

    key = job.form_key
    if key not in forms:
        values = job.values[: job.anchor]
        if reason := unfit_for_models(values):
            raise ValueError(reason)
        season, pattern = _long_season(values, job.season, 0)
        forms[key] = MODELS[job.model].choose(values - pattern, season).encode()
    return forms[key].decode()


def _estimate(job: Job, form: str) -> Fit:
    from rome.models.classical import MODELS

    n = len(job.values)
    season, pattern = _long_season(job.values, job.season, job.horizon)
    fit = MODELS[job.model].estimate(job.values - pattern[:n], season, form, job.horizon)
    parameters = fit.parameters + (job.season - 1) * bool(pattern.any())
    return replace(fit, forecast=fit.forecast + pattern[n:], parameters=parameters)


def _long_season(values: Floats, season: int, horizon: int) -> tuple[int, Floats]:
    """The season left to the model, and the pattern to take out first, continued `horizon` on."""
    nothing = np.zeros(len(values) + horizon)
    if season <= _LONGEST_SEASON:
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
    trust = 1 - noise / signal if signal > 1.5 * noise else 0.0
    return 1, trust * pattern[time % season]
