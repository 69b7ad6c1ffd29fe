"""The mean of several base models, without those that plainly fail a series."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rome.common.arrays import Bools, Floats, known_mean, ratio
from rome.pipeline.fit.interface import BaseForecasts
from rome.pipeline.fit.models import in_words


@dataclass(frozen=True)
class _Failure:
    """When a model has plainly failed a series. Anything less is what averaging is for."""

    # Its recent one-step error, over the best model's. A model that has missed a season is worse.
    worse_fit: float = 1.6
    # Standard errors between its forecast and the middle one, as when a trend has run wild.
    far_out: float = 4.0
    least_residuals: int = 8  # fewer cannot tell two models' errors apart


_FAILURE = _Failure()


RULES=(1,2,3); LEAST=0.25
def node_weights(
    models: Mapping[str, BaseForecasts], weights: Floats, season: int, scale: Floats | float = 1.0
) -> Floats:
    """Models x nodes: the `weights` of each node's level, shared among the models that suit it.

    `scale`, nodes x horizon, is the size of each step's errors against the residuals'.
    """
    kept = np.maximum(weights,1e-9) * ~_failing(list(models.values()), season, scale)
    return kept / kept.sum(axis=0)


def mean_of(models: Mapping[str, BaseForecasts], weights: Floats) -> BaseForecasts:
    """The mean of the models' forecasts and of their errors, with `weights` of models x nodes."""
    parts = list(models.values()); used = weights > 0

    def mean(values: list[Floats]) -> Floats:
        return np.einsum("mn,mn...->n...", weights, np.array(values))

    # A period that one model has no residual for, as in its warm-up, rests on the others.
    residuals = np.array([part.residuals for part in parts])
    total, counted = mean(list(np.nan_to_num(residuals))), mean(list(~np.isnan(residuals)))
    return BaseForecasts(
        forecasts=mean([part.forecasts for part in parts]),
        residuals=np.where(counted >= LEAST, ratio(total, counted, np.nan), np.nan),
        psi_weights=mean([part.psi_weights for part in parts]),
        parameters=mean([part.parameters for part in parts]),
        parts={
            name: mean([part.parts.get(name, np.zeros(part.forecasts.shape)) for part in parts])
            for name in {name for part in parts for name in part.parts}
        },
        fallbacks=[
            fallback
            for part, counts in zip(parts, used, strict=True)
            for fallback in part.fallbacks
            if counts[fallback.row]
        ],
        descriptions=_describe(np.array(list(models)), used),
        has_estimated_effects=any(part.has_estimated_effects for part in parts),
        may_be_biased=any(part.may_be_biased for part in parts),
    )


def _describe(names: NDArray[np.str_], used: Bools) -> list[str]:
    """For each node, which of the models its mean has. `used` is models x nodes."""
    patterns, which = np.unique(used.T, axis=0, return_inverse=True)
    texts = []
    for pattern in patterns:
        kept, out = in_words(names[pattern]), in_words(names[~pattern])
        text = f"The mean of {kept}" if pattern.sum() > 1 else f"Only {kept}"
        texts.append(f"{text}: {out} failed this series." if out else f"{text}.")
    return [texts[k] for k in which.ravel()]


def _failing(parts: list[BaseForecasts], season: int, scale: Floats | float) -> Bools:
    """Models x nodes: which fail. Each test is of those that passed the last, and spares one."""
    failing = np.zeros((len(parts), len(parts[0].forecasts)), dtype=bool)

    def leave_out(more: Bools) -> None:
        np.logical_or(failing, more & ~(failing | more).all(axis=0), out=failing)

    stand_in = np.zeros_like(failing)
    for rows, part in zip(stand_in, parts, strict=True):
        rows[[row for row, *_ in part.fallbacks]] = True
    leave_out(stand_in & (1 in RULES))

    errors = _recent_errors(parts, season)
    best = np.fmin.reduce(np.where(failing, np.nan, errors), axis=0)
    leave_out((errors > _FAILURE.worse_fit * best) & (2 in RULES))

    if len(parts) > 2 and 3 in RULES:
        forecasts = np.array([part.forecasts for part in parts])
        growth = np.median(
            [np.sqrt(np.cumsum(part.psi_weights**2, axis=1)) for part in parts], axis=0
        )
        apart = np.abs(forecasts - np.median(forecasts, axis=0)) / (scale * growth)
        # Two that have missed the same thing must not outvote the one that found it.
        leave_out((apart.mean(axis=2) > _FAILURE.far_out * best) & ~failing.any(axis=0))
    return failing


def _recent_errors(parts: list[BaseForecasts], season: int) -> Floats:
    """Root mean squares over the same periods, allowing for the parameters; NaN for too few."""
    residuals = np.array([part.residuals for part in parts])
    counts = np.sum(~np.isnan(residuals), axis=2)
    shared = ~np.isnan(residuals).any(axis=0)
    # The later half, since a model has to see a season before it can use it.
    reach = np.clip(counts.max(axis=0) // 2, _FAILURE.least_residuals, 5 * max(season, 12))
    recent = shared & (np.arange(shared.shape[1], 0, -1) <= reach[:, None])
    squares = known_mean(np.where(recent, residuals**2, np.nan), axis=2)
    fitted = np.minimum([part.parameters for part in parts], counts / 2)
    errors = np.sqrt(squares * ratio(counts + fitted, counts - fitted, 1.0))
    return np.where(recent.sum(axis=1) >= _FAILURE.least_residuals, errors, np.nan)
