"""The one place where effects come off a model's input, and go back onto its forecasts.

A model asks for that with `without_effects`. Either way its forecasts leave here in the data's own
unit, and its residuals at the size that they would have in a period without any effect, which is
what the origin's `ErrorScale` multiplies.
"""

from dataclasses import replace

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, by_rows
from rome.pipeline.fit.interface import BaseForecasts, History
from rome.pipeline.fit.known_ahead import KnownAhead
from rome.pipeline.fit.parts import Part
from rome.pipeline.fit.workers import ManagedModel, Workers
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.pipeline.prepare.effects.adjustment import Adjustment
from rome.settings.schema import Settings

_ROUNDING = 1e-10  # of a series' size: a smaller residual is rounding error


def history_for(model: ManagedModel, origin: Prepared, settings: Settings) -> History:
    """The cleaned history as this model wants it: with the effects and the drivers, or neither."""
    snapshot, effects = origin.snapshot, origin.effects
    floor = snapshot.floor(settings.nonnegative)
    if not model.without_effects:
        values, drivers = origin.cleaned, snapshot.drivers(settings.horizon)
    else:
        values, drivers = origin.adjusted, {}
        floor = floor - effects.adjustment.offset[:, 0] if effects else floor
    return History(
        values,
        origin.known,
        snapshot.nodes.by_row,
        drivers,
        floor=floor,
        frequency=snapshot.frequency,
        origin=snapshot.origin,
        reestimated=bool(effects and effects.estimated),
        known_ahead=KnownAhead.at(origin, settings.horizon) if model.uses_known_ahead else None,
    )


def base_forecasts(
    model: ManagedModel, origin: Prepared, settings: Settings, workers: Workers
) -> BaseForecasts:
    """Run one model at one origin."""
    base = model.forecast(history_for(model, origin, settings), settings.horizon, workers)
    forecasts, residuals, parts = base.forecasts, base.residuals, base.parts
    if origin.effects and model.without_effects:
        restored = origin.effects.adjustment.restore_forecasts(forecasts)
        forecasts = np.where(origin.at_zero[:, None], forecasts, restored)
        parts = _restored_parts(base, origin.effects.adjustment, origin.at_zero)
    elif origin.effects:
        residuals = residuals / origin.effects.adjustment.past_scale
        parts = {**parts, Part.ORDINARY: forecasts}
    residuals = by_rows(_true_errors, residuals, origin.snapshot.sizes[:, None], origin.known)
    return replace(
        base,
        forecasts=forecasts,
        residuals=residuals,
        parts=parts,
        has_estimated_effects=model.without_effects or model.uses_known_ahead,
    )


def point_forecasts(
    model: ManagedModel, origin: Prepared, rows: Ints, settings: Settings, workers: Workers
) -> Floats:
    """One model's forecasts of some nodes, without residuals."""
    history = history_for(model, origin, settings)
    if model.is_univariate:
        forecasts = model.point_forecasts(history.take(rows), settings.horizon, workers)
    else:
        forecasts = model.point_forecasts(history, settings.horizon, workers)[rows]
    if origin.effects and model.without_effects:
        forecasts = origin.effects.adjustment[rows].restore_forecasts(forecasts)
    return np.maximum(forecasts, origin.snapshot.floor(settings.nonnegative)[rows, None])


def _restored_parts(
    base: BaseForecasts, adjustment: Adjustment, at_zero: Bools
) -> dict[Part, Floats]:
    """The parts of forecasts without effects, in the data's unit. A period's length is seasonal."""
    exposure, seasonal = adjustment.exposure[adjustment.future], base.parts.get(Part.SEASONAL, 0.0)
    longer = exposure - adjustment.exposure.mean()
    return {
        Part.SEASONAL: seasonal * exposure + (base.forecasts - seasonal) * longer,
        Part.ORDINARY: base.forecasts * exposure,
        Part.EXPOSED: (base.forecasts + adjustment.offset) * exposure * ~at_zero[:, None],
    }


def _true_errors(residuals: Floats, size: Floats, known: Bools) -> Floats:
    """The residuals without those on guesses, which would flatter the model, and without rounding.

    A variance of 1e-35 is not taken for zero, and would leave the solvers no digits to work with.
    """
    exact = np.abs(residuals) < _ROUNDING * size
    errors = np.where(known, np.where(exact, 0.0, residuals), np.nan)
    # With no error at all, a series would be left to take the whole hierarchy's incoherence.
    blank = np.isnan(errors).all(axis=1)
    errors[blank, -1] = size[blank, 0]
    return errors
