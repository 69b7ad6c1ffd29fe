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

_MOSTLY_KNOWN = 0.8  # of a sum
_CHANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Effects:
    adjustment: Adjustment
    found: list[Effect]
    capped: dict[str, Bools]  # by driver, bottom series x steps: far outside its history
    estimated: bool  # the adjusted history then changes from origin to origin


def estimate_effects(
    exogenous: ExogenousInputs, snapshot: Snapshot, holes: Bools, settings: Settings
) -> Effects | None:
    """None where there is nothing to take out. `holes` are the bottom cells not to learn from."""
    start, (n, past) = snapshot.repaired.observations.start, snapshot.history.shape
    timeline = Timeline(snapshot.frequency, start, past, settings.horizon)
    wanted = timeline.has_years or any(vars(exogenous).values())
    closed, closed_on = closures(exogenous, snapshot, timeline)
    exposure = _exposure(snapshot, timeline)
    if not (wanted or closed_on or np.ptp(exposure)):
        return None
    history = np.where(closed[:, :past], np.nan, snapshot.history / exposure[:past])
    silent = _long_zeros(history)
    factor, offset, parameters = np.broadcast_to(1.0, closed.shape), np.zeros((n, 1)), np.zeros(n)
    found, capped = closure_effects(closed_on), {}
    given = regressors(exogenous, snapshot, timeline) if wanted else None
    estimated = given is not None and (timeline.has_years or bool(given.terms))
    if given and estimated:
        history[silent | _guessed(snapshot, holes)] = np.nan
        fit = regress(history, given, snapshot.hierarchy, timeline, settings.cores)
        factor, offset, parameters = fit.factor, fit.offset, fit.parameters
        more = read_effects(fit, given.terms, snapshot.hierarchy, timeline)
        found += [effect.unless(closed_on.get(effect.name)) for effect in more]
        capped = given.capped
    adjustment = Adjustment(factor, offset, exposure, closed, silent, parameters)
    return Effects(adjustment, found, capped, estimated)


def _exposure(snapshot: Snapshot, timeline: Timeline) -> Floats:
    """A period of five weeks sells more than one of four, unless the values are levels."""
    lengths = timeline.lengths / timeline.lengths.min()
    if not snapshot.frequency.week_years:
        return np.ones(len(lengths))
    total = np.nansum(np.abs(snapshot.repaired.values), axis=0)
    weekly = total / lengths[: timeline.past]
    rough, as_rates = (np.abs(np.diff(own)).sum() / (own.sum() or 1) for own in (total, weekly))
    return lengths if as_rates <= rough else np.ones(len(lengths))


def _guessed(snapshot: Snapshot, holes: Bools) -> Bools:
    size = np.abs(snapshot.repaired.values).mean(axis=1, keepdims=True)
    guessed, whole = (
        snapshot.hierarchy.aggregate(size * cells) for cells in (holes, snapshot.repaired.started)
    )
    return guessed > (1 - _MOSTLY_KNOWN) * whole


def _long_zeros(history: Floats) -> Bools:
    """Runs of zeros that are too long for the series' own share of them, as when it is not sold."""
    silent = np.zeros(history.shape, dtype=bool)
    for row in np.flatnonzero((history == 0).any(axis=1)):
        columns = np.flatnonzero(~np.isnan(history[row]))
        zero = history[row, columns] == 0
        run = np.cumsum(~zero)
        length = np.bincount(run, zero)[run]
        share = (zero.sum() - length + 1) / (len(zero) - length + 2)
        silent[row, columns] = zero & (length >= 3) & (share**length < _CHANCE)
    return silent
