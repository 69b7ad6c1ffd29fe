"""Fitting every base model at one origin.

This is the one place where effects come off a model's input, and go back onto its forecasts. A
model asks for that with `without_effects`. Either way its forecasts leave here in the data's own
unit, and its residuals at the size that they would have in a period without any effect, which is
what the origin's `ErrorScale` multiplies.

For temporal reconciliation, each node's blocks of periods, such as quarters, are forecast too.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.calendars.reporting_periods import Aggregate, block_aggregates, block_lengths
from rome.common.arrays import Bools, Floats, Ints, by_rows
from rome.history.effects.adjustment import Adjustment, ErrorScale
from rome.history.preparation import Prepared
from rome.history.snapshot import Snapshot
from rome.models.interface import BaseForecasts, History, Part
from rome.models.known_ahead import KnownAhead
from rome.models.loading import QUICKEST
from rome.models.workers import ManagedModel, Progress, Resources, Workers, Workload
from rome.settings.schema import Settings

_ROUNDING = 1e-10  # of a series' size: a smaller residual is rounding error
_FEWEST_BLOCKS, _FEWEST_SEASONS = 6, 3  # of history, to forecast blocks from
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
    origin: Prepared, models: Sequence[ManagedModel], settings: Settings, resources: Resources
) -> Fitted:
    """Return each model's base forecasts of every node, from one origin."""
    loads = [
        model.workload([history_for(model, origin, settings)], settings.horizon, resources.cache)
        for model in models
    ]
    resources.monitor.before_fitting(sum(load.cpu_seconds for load in loads))
    with workers_for(loads, settings, resources) as by_model:
        base = {
            model.name: base_forecasts(model, origin, settings, workers)
            for model, workers in zip(models, by_model, strict=True)
        }
    return Fitted(
        origin, base, block_forecasts(origin, settings) if settings.may_be_temporal else {}
    )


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


def usable_blocks(frequency: Frequency, periods: int, horizon: int) -> list[int]:
    """The lengths of the blocks, such as 3 and 12 months, that the horizon and history allow."""
    return [
        length
        for length in block_lengths(frequency).values()
        if length <= horizon and periods // length >= _fewest_blocks(frequency, length)
    ]


def block_forecasts(origin: Prepared, settings: Settings) -> dict[int, Floats]:
    """By length, nodes x blocks, without effects; NaN for a node that is too young.

    Blocks are counted from the origin, so that the latest periods are in a whole one. The quickest
    model forecasts them, whatever the run's models are.
    """
    history = history_for(QUICKEST, origin, settings)
    periods, found = history.values.shape[1], {}
    # How the periods that are known make up the known share of a block.
    share: Aggregate = "last" if settings.aggregate == "last" else "mean"
    if origin.effects:  # a period's floor, once effects are off, is not that of a block
        history = replace(history, floor=np.full(len(history.floor), -np.inf))
    for length in usable_blocks(history.frequency, periods, settings.horizon):
        whole, horizon = slice(periods % length, None), settings.horizon // length
        values = block_aggregates(history.values[:, whole], length, settings.aggregate)
        known = block_aggregates(history.known[:, whole].astype(np.float64), length, share) > 0.5
        known &= ~np.isnan(values)
        rows = np.flatnonzero(known.sum(axis=1) >= _fewest_blocks(history.frequency, length))
        found[length] = np.full((len(values), horizon), np.nan)
        if rows.size:
            blocks = replace(history, values=values, known=known, block=length).take(rows)
            found[length][rows] = QUICKEST.forecast(
                blocks, horizon, Workers(threads=settings.cores)
            ).forecasts
    return found


@contextmanager
def workers_for(
    loads: Sequence[Workload], settings: Settings, resources: Resources
) -> Iterator[list[Workers]]:
    """Open the display of progress, and give the workers for each model's load."""
    spread = resources.spread_for(sum(load.cpu_seconds for load in loads))
    is_asked = bool(settings.jobs or settings.dask)
    with resources.monitor.fitting() as progress:
        advance = _counting(progress, sum(load.fits for load in loads))
        # A model that costs nothing is not sent to a pool which was started only for the others.
        yield [
            Workers(
                resources.cache,
                spread if is_asked or load.cpu_seconds else None,
                settings.cores,
                advance,
            )
            for load in loads
        ]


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
    """The residuals without rounding, or those of imputed values, which would flatter the model.

    A variance of 1e-35 is not taken for zero, and would leave the solvers no digits to work with.
    """
    exact = np.abs(residuals) < _ROUNDING * size
    errors = np.where(known, np.where(exact, 0.0, residuals), np.nan)
    # With no error at all, a series would be left to take the whole hierarchy's incoherence.
    blank = np.isnan(errors).all(axis=1)
    errors[blank, -1] = size[blank, 0]
    return errors


def _fewest_blocks(frequency: Frequency, length: int) -> int:
    return max(_FEWEST_BLOCKS, _FEWEST_SEASONS * (frequency.season // length))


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
