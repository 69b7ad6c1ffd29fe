"""What a worker process does with a chunk of jobs. It needs nothing but its arguments."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Floats
from rome.common.linalg import one_thread
from rome.pipeline.fit.models.univariate.fallbacks import fall_back, unfit_for_models
from rome.pipeline.fit.models.univariate.fits import Fit
from rome.pipeline.fit.models.univariate.jobs import LONGEST_SEASON, Job, in_own_unit


@dataclass(frozen=True)
class _Rejection:
    """When a fit is not believed, and its form is chosen afresh or a simple model stands in."""

    # Standard errors by which the errors since the form was chosen may grow, or lean to one side.
    # Chance passes this seldom, so few series pay for a needless search.
    outgrown: float = 3.0
    reference_periods: int = 36  # before the choice, whose errors those are held against
    wild: float = 100  # times the largest value in the history: the model has exploded


_REJECTION = _Rejection()


def run_chunk(jobs: Sequence[Job], forms: dict[bytes, bytes]) -> list[tuple[bytes, bytes]]:
    """Fit each job, given the forms already known. Returns new cache entries: forms and fits."""
    known = dict(forms)
    with one_thread(), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        fits = [(job.fit_key, _fit(job, known).to_bytes()) for job in jobs]
    return fits + [(key, form) for key, form in known.items() if key not in forms]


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
            sane = np.abs(fit.forecast).max() <= _REJECTION.wild * np.abs(
                job.values
            ).max() and _finite(fit)
            if sane and not _outgrown(fit.residuals, anchor):
                return fit
            reason = "the forecast was wild or not finite"
    return fall_back(job.values, job.season, job.horizon, reason)


def _outgrown(residuals: Floats, anchor: int) -> bool:
    """Whether the errors since the form was chosen are too large, or lean too far to one side."""
    since, before = (
        residuals[anchor:],
        residuals[max(0, anchor - _REJECTION.reference_periods) : anchor],
    )
    if not since.size:
        return False
    scaled = since / np.sqrt(np.nanmean(before**2))
    # The mean of n squares is 1, give or take the root of 2 / n.
    too_large = np.mean(scaled**2) > 1 + 2 * _REJECTION.outgrown * np.sqrt(2 / len(since))
    return bool(too_large or abs(scaled.sum()) > _REJECTION.outgrown * np.sqrt(len(since)))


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
    trust = 1 - noise / signal if signal > 1.5 * noise else 0.0
    return 1, trust * pattern[time % season]
