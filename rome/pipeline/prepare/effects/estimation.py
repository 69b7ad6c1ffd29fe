"""Estimating the effects at one origin, from nothing later than it but what is known ahead."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.pipeline.prepare.effects.adjustment import Adjustment
from rome.pipeline.prepare.effects.closed_days import closures
from rome.pipeline.prepare.effects.effect_sizes import Effect, closure_effects, read_effects
from rome.pipeline.prepare.effects.hierarchical_regression import regress
from rome.pipeline.prepare.effects.regressors import regressors
from rome.pipeline.prepare.effects.timeline import Timeline
from rome.series.exogenous import ExogenousInputs
from rome.series.snapshot import Snapshot
from rome.settings.schema import Settings

_MOSTLY_KNOWN = 0.8  # of a sum's size has to be observed, for the regression to learn from it
_CHANCE = 1e-4  # a run of zeros that is less likely than this is not ordinary demand


@dataclass(frozen=True, eq=False)
class Effects:
    """The effects at one origin: the adjustment that removes them, and their sizes to report."""

    adjustment: Adjustment
    sizes: list[Effect]
    capped: dict[str, Bools]  # by driver, bottom series x steps: far outside its history
    estimated: bool  # the adjusted history then changes from origin to origin


def estimate_effects(
    exogenous: ExogenousInputs, snapshot: Snapshot, missing: Bools, settings: Settings
) -> Effects | None:
    """Estimate the effects on every node, or return None if there is nothing to take out.

    `missing` marks the bottom cells not to learn from.
    """
    start, (n, past) = snapshot.repaired.observations.start, snapshot.history.shape
    timeline = Timeline(snapshot.frequency, start, past, settings.horizon)
    wanted = timeline.has_years or any(vars(exogenous).values())
    closed, closed_on = closures(exogenous, snapshot, timeline)
    exposure = _exposure(snapshot, timeline)
    if not (wanted or closed_on or np.ptp(exposure)):
        return None
    history = np.where(closed[:, :past], np.nan, snapshot.history / exposure[:past])
    zero_runs = _long_zeros(history)
    factor, offset, parameters = np.broadcast_to(1.0, closed.shape), np.zeros((n, 1)), np.zeros(n)
    sizes, capped = closure_effects(closed_on), {}
    given = regressors(exogenous, snapshot, timeline) if wanted else None
    estimated = given is not None and (timeline.has_years or bool(given.terms))
    if given and estimated:
        history[zero_runs | _mostly_imputed(snapshot, missing)] = np.nan
        fit = regress(history, given, snapshot.hierarchy, timeline, settings.cores)
        factor, offset, parameters = fit.factor, fit.offset, fit.parameters
        estimates = read_effects(fit, given.terms, snapshot.hierarchy, timeline)
        sizes += [effect.unless(closed_on.get(effect.name)) for effect in estimates]
        capped = given.capped
    adjustment = Adjustment(factor, offset, exposure, closed, zero_runs, parameters)
    return Effects(adjustment, sizes, capped, estimated)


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


def _long_zeros(history: Floats) -> Bools:
    """Mark runs of zeros too long for the series' own share of them, as when it is not sold."""
    zero_runs = np.zeros(history.shape, dtype=bool)
    for row in np.flatnonzero((history == 0).any(axis=1)):
        columns = np.flatnonzero(~np.isnan(history[row]))
        zero = history[row, columns] == 0
        run = np.cumsum(~zero)
        length = np.bincount(run, zero)[run]
        share = (zero.sum() - length + 1) / (len(zero) - length + 2)
        zero_runs[row, columns] = zero & (length >= 3) & (share**length < _CHANCE)
    return zero_runs
