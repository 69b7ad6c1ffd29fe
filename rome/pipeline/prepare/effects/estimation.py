"""Estimating the effects at one origin, from nothing later than it but what is known ahead."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.pipeline.prepare.effects.adjustment import Adjustment
from rome.pipeline.prepare.effects.causes import Cause, logs_by_cause
from rome.pipeline.prepare.effects.effect_sizes import Effect, closure_effects, read_effects
from rome.pipeline.prepare.effects.hierarchical_regression import regress
from rome.pipeline.prepare.effects.regressors import regressors
from rome.pipeline.prepare.status.cells import Statuses
from rome.pipeline.prepare.timeline import Timeline
from rome.series.exogenous import ExogenousInputs
from rome.series.snapshot import Snapshot
from rome.settings.schema import Settings

_MOSTLY_KNOWN = 0.8  # of a sum's size has to be observed, for the regression to learn from it


@dataclass(frozen=True, eq=False)
class Effects:
    """The effects at one origin: the adjustment that removes them, and their sizes to report."""

    adjustment: Adjustment
    sizes: list[Effect]
    capped: dict[str, Bools]  # by driver, bottom series x steps: far outside its history
    estimated: bool  # the adjusted history then changes from origin to origin
    logs: dict[Cause, Floats]  # nodes x steps: the logarithm of the factor, by cause


def estimate_effects(
    exogenous: ExogenousInputs, snapshot: Snapshot, statuses: Statuses, settings: Settings
) -> Effects | None:
    """Estimate the effects on every node, or return None if there is nothing to take out.

    `snapshot` is the like-for-like one.
    """
    start, (n, past) = snapshot.repaired.observations.start, snapshot.history.shape
    timeline = Timeline(snapshot.frequency, start, past, settings.horizon)
    wanted = timeline.has_years or any(vars(exogenous).values())
    closed, closed_on = _closed_nodes(snapshot, statuses)
    exposure = _exposure(snapshot, timeline)
    if not (wanted or closed_on or np.ptp(exposure)):
        return None
    history = np.where(closed[:, :past], np.nan, snapshot.history / exposure[:past])
    zero_runs = _out_of_stock(snapshot, statuses)
    factor, offset, parameters = np.broadcast_to(1.0, closed.shape), np.zeros((n, 1)), np.zeros(n)
    sizes, capped, logs = closure_effects(closed_on), {}, {}
    given = regressors(exogenous, snapshot, timeline) if wanted else None
    estimated = given is not None and (timeline.has_years or bool(given.terms))
    if given and estimated:
        guessed = snapshot.repaired.unknown | statuses.long_stock_outs
        history[zero_runs | _mostly_imputed(snapshot, guessed)] = np.nan
        fit = regress(history, given, snapshot.hierarchy, timeline, settings.cores)
        factor, offset, parameters = fit.factor, fit.offset, fit.parameters
        estimates = read_effects(fit, given.terms, snapshot.hierarchy, timeline)
        sizes += [effect.unless(closed_on.get(effect.name)) for effect in estimates]
        capped, logs = given.capped, logs_by_cause(fit, given.terms, snapshot.hierarchy, past)
    adjustment = Adjustment(factor, offset, exposure, closed, zero_runs, parameters)
    return Effects(adjustment, sizes, capped, estimated, logs)


def _exposure(snapshot: Snapshot, timeline: Timeline) -> Floats:
    """Return each period's relative length, or ones where the length does not matter.

    A period of five weeks sells more than one of four, unless the values are levels.
    """
    lengths = timeline.lengths / timeline.lengths.min()
    if not snapshot.frequency.week_years:
        return np.ones(len(lengths))
    total = np.nansum(np.abs(snapshot.repaired.values), axis=0)
    weekly = total / lengths[: timeline.past]
    rough, as_rates = (
        np.abs(np.diff(values)).sum() / (values.sum() or 1) for values in (total, weekly)
    )
    return lengths if as_rates <= rough else np.ones(len(lengths))


def _mostly_imputed(snapshot: Snapshot, missing: Bools) -> Bools:
    size = np.abs(snapshot.repaired.values).mean(axis=1, keepdims=True)
    imputed, whole = (
        snapshot.hierarchy.aggregate(size * cells) for cells in (missing, snapshot.repaired.started)
    )
    return imputed > (1 - _MOSTLY_KNOWN) * whole


def _out_of_stock(snapshot: Snapshot, statuses: Statuses) -> Bools:
    """Mark the cells of nodes that are zero because none of their series was in stock."""
    out, aggregate = statuses.shutdowns | statuses.routine_stock_outs, snapshot.hierarchy.aggregate
    if not out.any():
        return np.broadcast_to(False, snapshot.history.shape)
    on_sale = snapshot.repaired.started & ~snapshot.repaired.ended & ~out
    return (snapshot.history == 0) & (aggregate(out) > 0) & (aggregate(on_sale) == 0)


def _closed_nodes(snapshot: Snapshot, statuses: Statuses) -> tuple[Bools, dict[str, Bools]]:
    """Mark the closed days, nodes x periods, and by weekday or holiday the nodes it closes.

    A sum is closed when all of its series that still sell are.
    """
    if not statuses.closed_on:
        return np.broadcast_to(False, (len(snapshot.hierarchy), statuses.codes.shape[1])), {}
    selling = snapshot.repaired.values[:, -365:].any(axis=1)

    def for_all(bottom: Bools) -> Bools:
        counted = selling.reshape(-1, *[1] * (bottom.ndim - 1))
        aggregate = snapshot.hierarchy.aggregate
        return (aggregate(counted & ~bottom) == 0) & (aggregate(counted) > 0)

    named = {name: for_all(series) for name, series in statuses.closed_on.items()}
    return for_all(statuses.closed_days), named
