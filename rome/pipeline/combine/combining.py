"""From each model's base forecasts to those that can be reconciled and published."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rome.pipeline.combine.mean import mean_of
from rome.pipeline.fit.fitting import Fitted
from rome.pipeline.fit.interface import BaseForecasts
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.settings.schema import MEAN, Settings


def combine(origins: Sequence[Fitted], settings: Settings) -> list[Fitted]:
    """Add the models' mean at each origin, where there are several, under the name `mean`."""
    combined = []
    for fitted in origins:
        prepared, base = fitted.prepared, dict(fitted.base)
        if len(base) > 1:
            scale = prepared.error_scale.scale if prepared.error_scale else 1.0
            base[MEAN] = mean_of(fitted.base, fitted.snapshot.frequency.season, scale)
        base = {name: _possible(found, prepared, settings) for name, found in base.items()}
        combined.append(Fitted(prepared, base, fitted.totals))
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
