"""Forecast combination: the weighted mean of the base models, which is what gets reconciled.

Each level has its weights, from `weights.py`. They cannot show that a model has failed one node, so
there it is left out, and the others share its weight, if:

1. it used a fallback, and another model did not;
2. its recent one-step errors are far above the best comparable ones; or
3. it is an outlier among three or more forecasts.

The mean's residuals and psi weights are the same mix of the models'.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools, Floats, known_mean, ratio
from rome.common.errors import and_list
from rome.history.preparation import Prepared
from rome.models.fitting import Fitted
from rome.models.interface import BaseForecasts, ResidualKind
from rome.models.loading import in_words
from rome.models.weights import PastForecasts, errors_known_at, learn_weights
from rome.models.workers import ManagedModel
from rome.settings.schema import MEAN, Settings


@dataclass(frozen=True)
class _Failure:
    """When a model has plainly failed one series, which its level's weights cannot show."""

    # Its recent one-step error, over the best comparable one. Missing a season is worse.
    worse_fit: float = 1.6
    # Standard errors between its forecast and the median, as when a trend has exploded.
    far_out: float = 4.0
    least_residuals: int = 8  # fewer cannot tell two models' errors apart
    # A model with less weight has failed the whole level. It is no benchmark for the others, and
    # must not take their place.
    least_weight: float = 0.05


_FAILURE = _Failure()
_MATERIAL_WEIGHT = 0.25  # models with less together say little of the mean's errors


def combine(
    fitted: Fitted,
    record: Sequence[PastForecasts],
    models: Sequence[ManagedModel],
    settings: Settings,
) -> Fitted:
    """Add the models' mean, where there are several, under the name `mean`.

    The weights come from the errors in the `record` that this origin could have known.
    """
    prepared, base, nodes = fitted.prepared, dict(fitted.base), fitted.snapshot.nodes
    weights = np.ones((1, len(prepared.known)))
    if len(base) > 1:
        prior = np.array([model.prior_weight for model in models])
        errors = errors_known_at(prepared, record, settings)
        by_level = learn_weights(errors, prior, len(nodes.formula.levels))
        scale = prepared.error_scale.scale if prepared.error_scale else 1.0
        season = fitted.snapshot.frequency.season
        weights = node_weights(fitted.base, by_level[nodes.level_of_row].T, season, scale)
        base[MEAN] = mean_of(fitted.base, weights)
    base = {name: _feasible(found, prepared, settings) for name, found in base.items()}
    return replace(fitted, base=base, weights=dict(zip(fitted.base, weights, strict=True)))


def node_weights(
    models: Mapping[str, BaseForecasts], weights: Floats, season: int, scale: Floats | float = 1.0
) -> Floats:
    """Models x nodes: the `weights` of each node's level, shared among the models that suit it.

    `scale`, nodes x horizon, is the size of each step's errors against the residuals'.
    """
    kept = weights * ~_failing(list(models.values()), weights, season, scale)
    return kept / kept.sum(axis=0)


def mean_of(models: Mapping[str, BaseForecasts], weights: Floats) -> BaseForecasts:
    """The mean of the models' forecasts, and that mean's errors. `weights` is models x nodes."""
    parts = list(models.values())

    def mean(values: list[Floats]) -> Floats:
        return np.einsum("mn,mn...->n...", weights, np.array(values))

    def is_material(marked: list[bool]) -> bool:
        return bool(weights.mean(axis=1) @ marked >= _MATERIAL_WEIGHT)

    # A period that one model has no residual for, as in its warm-up, rests on the others.
    residuals = np.array([part.residuals for part in parts])
    total, counted = mean(list(np.nan_to_num(residuals))), mean(list(~np.isnan(residuals)))
    least = _MATERIAL_WEIGHT * counted.max(axis=1, keepdims=True)
    return BaseForecasts(
        forecasts=mean([part.forecasts for part in parts]),
        residuals=np.where(counted >= least, ratio(total, counted, np.nan), np.nan),
        psi_weights=mean([part.psi_weights for part in parts]),
        parameters=mean([part.parameters for part in parts]),
        parts={
            name: mean([part.parts.get(name, np.zeros(part.forecasts.shape)) for part in parts])
            for name in {name for part in parts for name in part.parts}
        },
        fallbacks=[
            fallback
            for part, shares in zip(parts, weights, strict=True)
            for fallback in part.fallbacks
            if shares[fallback.row] >= _FAILURE.least_weight
        ],
        descriptions=_describe([in_words([name]) for name in models], weights),
        has_estimated_effects=is_material([part.has_estimated_effects for part in parts]),
        may_be_biased=is_material([part.may_be_biased for part in parts]),
    )


def _describe(labels: Sequence[str], weights: Floats) -> list[str]:
    """For each node, which of the models its mean has, and with what weights."""
    patterns, which = np.unique(weights.T, axis=0, return_inverse=True)
    texts = []
    for pattern in patterns:
        kept = {label: share for label, share in zip(labels, pattern, strict=True) if share}
        shares = and_list(f"{label} ({share:.0%})" for label, share in kept.items())
        text = f"The mean of {shares}" if len(kept) > 1 else f"Only {and_list(kept)}"
        out = and_list(label for label in labels if label not in kept)
        texts.append(f"{text}: {out} failed this series." if out else f"{text}.")
    return [texts[k] for k in which.ravel()]


def _failing(
    parts: list[BaseForecasts], weights: Floats, season: int, scale: Floats | float
) -> Bools:
    """Models x nodes: which fail. Each test is of those that passed the last, and spares one."""
    failing, is_negligible = np.zeros(weights.shape, dtype=bool), weights < _FAILURE.least_weight

    def leave_out(more: Bools) -> None:
        np.logical_or(failing, more & ~(failing | more | is_negligible).all(axis=0), out=failing)

    fell_back = np.zeros_like(failing)
    for rows, part in zip(fell_back, parts, strict=True):
        rows[[row for row, *_ in part.fallbacks]] = True
    leave_out(fell_back)

    errors = _recent_errors(parts, season)
    eligible = np.where(failing | is_negligible, np.nan, errors)
    best = np.array([np.fmin.reduce(eligible[rows]) for rows in _benchmarks(parts)])
    leave_out(errors > _FAILURE.worse_fit * best)

    if len(parts) > 2:
        forecasts = np.array([part.forecasts for part in parts])
        growth = np.median(
            [np.sqrt(np.cumsum(part.psi_weights**2, axis=1)) for part in parts], axis=0
        )
        apart = np.abs(forecasts - np.median(forecasts, axis=0)) / (scale * growth)
        # Two that have missed the same thing must not outvote the one that found it.
        leave_out((apart.mean(axis=2) > _FAILURE.far_out * best) & ~failing.any(axis=0))
    return failing


def _benchmarks(parts: list[BaseForecasts]) -> Bools:
    """Models x models: in each row, those whose errors that model's may be compared with.

    Optimistic errors would make a sound model look poor. Even with the allowance for parameters,
    ETS's in-sample errors on three years of months can be half of its own held-out ones. So they
    are no benchmark for held-out errors, and unverified residuals are none for any other model.
    """
    kinds = np.array([part.residual_kind for part in parts])
    too_optimistic = (kinds == ResidualKind.UNVERIFIED) | np.outer(
        kinds == ResidualKind.HELD_OUT, kinds == ResidualKind.IN_SAMPLE
    )
    return np.asarray(~too_optimistic | np.eye(len(parts), dtype=bool))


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


def _feasible(base: BaseForecasts, origin: Prepared, settings: Settings) -> BaseForecasts:
    """The forecasts at zero on closed days, and at their floor where an effect took them below it.

    This comes after the mean, which would be lifted if each model's forecasts were raised first.
    """
    if origin.effects is None:
        return base
    forecasts = np.where(origin.closed(settings.horizon), 0.0, base.forecasts)
    floor = origin.snapshot.floor(settings.nonnegative)
    return replace(base, forecasts=np.maximum(forecasts, floor[:, None]))
