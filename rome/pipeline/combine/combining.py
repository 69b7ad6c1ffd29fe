"""From each model's base forecasts to those that can be reconciled and published."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rome.pipeline.combine.mean import mean_of, node_weights
from rome.pipeline.combine.track_record import PastForecasts, errors_known_at
from rome.pipeline.combine.weights import learn_weights
from rome.pipeline.fit.fitting import Fitted
from rome.pipeline.fit.interface import BaseForecasts
from rome.pipeline.fit.workers import ManagedModel
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.settings.schema import MEAN, Settings


def combine(
    origins: Sequence[Fitted],
    record: Sequence[PastForecasts],
    models: Sequence[ManagedModel],
    settings: Settings,
) -> list[Fitted]:
    """Add the models' mean at each origin, where there are several, under the name `mean`.

    An origin's weights come from the errors in the `record` that it could have known.
    """
    prior, combined = np.array([model.prior_weight for model in models]), []
    for fitted in origins:
        prepared, base, nodes = fitted.prepared, dict(fitted.base), fitted.snapshot.nodes
        weights = np.ones((1, len(prepared.known)))
        if len(base) > 1:
            errors = errors_known_at(prepared, record, settings)
            by_level = learn_weights(errors, prior, len(nodes.formula.levels))
            scale = prepared.error_scale.scale if prepared.error_scale else 1.0
            season = fitted.snapshot.frequency.season
            weights = node_weights(fitted.base, by_level[nodes.level_of_row].T, season, scale)
            base[MEAN] = mean_of(fitted.base, weights)
        base = {name: _possible(found, prepared, settings) for name, found in base.items()}
        by_model = dict(zip(fitted.base, weights, strict=True))
        combined.append(replace(fitted, base=base, weights=by_model))
    return combined


def _possible(base: BaseForecasts, origin: Prepared, settings: Settings) -> BaseForecasts:
    """The forecasts at zero on closed days, and at their floor where an effect took them below it.

    This comes after the mean, which would be lifted if each model's forecasts were raised first.
    """
    if origin.effects is None:
        return base
    forecasts = np.where(origin.closed(settings.horizon), 0.0, base.forecasts)
    floor = origin.snapshot.floor(settings.nonnegative)
    return replace(base, forecasts=np.maximum(forecasts, floor[:, None]))
