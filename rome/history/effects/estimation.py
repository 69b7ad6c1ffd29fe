"""Estimating the effects at one origin, from nothing later than it but what is known ahead.

A large backtest estimates them once, at its first origin, and shares those `Factors` with the
later ones. Nothing flows to an earlier origin.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import ALL, Bools, Floats, chunks
from rome.hierarchy.structure import Structure
from rome.history.effects.adjustment import Adjustment
from rome.history.effects.design import BACKGROUND
from rome.history.effects.log_scale import LogHistory
from rome.history.effects.regression import RegressionFit, regress
from rome.history.effects.regressors import choose_regressors
from rome.history.effects.sizes import Cause, Effect, closure_effects, logs_by_cause, read_effects
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.history.thresholds import FrequencyThresholds
from rome.history.timeline import Timeline
from rome.series.side_inputs import ExogenousInputs
from rome.settings.schema import Settings

_MAX_NEW_SHARE = 0.01  # of the nodes: a new one gets the total's factor, not its own
_MAX_IMPUTED_SHARE = 0.2  # of a sum's size: with more, the regression skips a period
_MAX_BACKCAST_SHARE = 0.5  # of a sum's size: with more, a period does not show its noise


@dataclass(frozen=True, eq=False)
class Factors:
    """What the regression at one origin gives an `Adjustment`, for the nodes that it knew."""

    row_of_id: Mapping[str, int]
    factor: Floats  # n x periods, from the first of the history
    offset: Floats  # n x 1
    parameters: Floats  # n

    def cover(self, hierarchy: Structure) -> bool:
        """Return whether nearly all of this hierarchy's nodes are known."""
        new = sum(name not in self.row_of_id for name in hierarchy.ids)
        return new <= _MAX_NEW_SHARE * len(hierarchy)

    def of(self, hierarchy: Structure, periods: int) -> "Factors":
        """Return those of this hierarchy's nodes. A node that is new takes the total's factor."""
        rows = np.array([self.row_of_id.get(name, -1) for name in hierarchy.ids])
        factor = self.factor[:, :periods]
        if np.array_equal(rows, np.arange(len(factor))):
            return Factors(self.row_of_id, factor, self.offset, self.parameters)
        is_known, rows = rows >= 0, np.maximum(rows, 0)
        offset, parameters = self.offset[rows] * is_known[:, None], self.parameters[rows] * is_known
        return Factors(hierarchy.row_of_id, factor[rows], offset, parameters)


@dataclass(frozen=True, eq=False)
class DriverFindings:
    """What the user should know of a driver and its plan. Masks are bottom series x steps."""

    name: str
    has_effect: bool
    outside: Bools  # the range of the history
    capped: Bools  # so far outside it


@dataclass(frozen=True, eq=False)
class Effects:
    """The effects at one origin: the adjustment that removes them, and their sizes to report."""

    adjustment: Adjustment
    sizes: list[Effect]
    drivers: list[DriverFindings]
    estimated: bool  # the adjusted history then changes from origin to origin
    logs: dict[Cause, Floats]  # nodes x steps: the logarithm of the factor, by cause
    is_shared: bool = False  # the factor was estimated at the backtest's first origin


def estimate_effects(
    snapshot: Snapshot, exogenous: ExogenousInputs, settings: Settings, shared: Factors | None
) -> Effects | None:
    """Estimate the effects on every node, or return None if there is nothing to take out.

    `shared` factors are used if they cover the nodes. They have no sizes to report.
    """
    timeline, hierarchy = _timeline(snapshot, settings.horizon), snapshot.hierarchy
    closed, closed_on = _closed_nodes(snapshot)
    exposure, is_asked = _exposure(snapshot, timeline), any(vars(exogenous).values())
    is_needed = is_asked or closed_on or np.ptp(exposure)
    if not (is_needed or timeline.is_short):
        return None
    n, no_factor = len(hierarchy), np.broadcast_to(1.0, closed.shape)
    zero_runs = _out_of_stock(snapshot)
    adjustment = Adjustment(no_factor, np.zeros((n, 1)), exposure, closed, zero_runs, np.zeros(n))
    effects = Effects(adjustment, closure_effects(closed_on), [], False, {})
    if not (is_asked or timeline.is_short):
        return effects
    if shared and shared.cover(hierarchy):
        own = shared.of(hierarchy, closed.shape[1])
        known = replace(adjustment, factor=own.factor, offset=own.offset, parameters=own.parameters)
        return replace(effects, adjustment=known, estimated=True, is_shared=True)

    not_selling = closed[:, : timeline.past] | zero_runs
    fit, findings = _regression(snapshot, exogenous, timeline, not_selling, settings.cores)
    if fit is None:
        return replace(effects, drivers=findings) if is_needed else None
    estimates = [e.unless(closed_on.get(e.name)) for e in read_effects(fit, hierarchy, timeline)]
    return Effects(
        replace(adjustment, factor=fit.factor, offset=fit.offset, parameters=fit.parameters),
        sizes=effects.sizes + estimates,
        drivers=findings,
        estimated=True,
        logs=logs_by_cause(fit, hierarchy, timeline.past),
    )


def estimate_factors(
    snapshot: Snapshot, exogenous: ExogenousInputs, settings: Settings, last_origin: int
) -> Factors | None:
    """Estimate factors that reach to the end of a later origin's horizon, if there are effects."""
    timeline = _timeline(snapshot, settings.horizon + last_origin - snapshot.origin)
    if not (any(vars(exogenous).values()) or timeline.is_short):
        return None
    not_selling = _closed_nodes(snapshot)[0][:, : timeline.past] | _out_of_stock(snapshot)
    fit, _ = _regression(snapshot, exogenous, timeline, not_selling, settings.cores)
    if fit is None:
        return None
    return Factors(snapshot.hierarchy.row_of_id, fit.factor, fit.offset, fit.parameters)


def _timeline(snapshot: Snapshot, horizon: int) -> Timeline:
    return Timeline(snapshot.frequency, snapshot.observations.start, len(snapshot.past), horizon)


def _regression(
    snapshot: Snapshot,
    exogenous: ExogenousInputs,
    timeline: Timeline,
    left_out: Bools,
    threads: int,
) -> tuple[RegressionFit | None, list[DriverFindings]]:
    """Choose the terms, and regress every node on them. There is no fit if none was chosen.

    To the cells that are `left_out`, it adds in place those that are imputed or precede the data.
    """
    imputed = snapshot.has(Status.INTERPOLATED | Status.LONG_STOCK_OUT)
    left_out |= _above_share(snapshot, imputed, _MAX_IMPUTED_SHARE)
    backcast = _above_share(snapshot, snapshot.has(Status.BACKCAST), _MAX_BACKCAST_SHARE)
    left_out |= _too_young(snapshot, backcast, left_out)
    left_out |= ~snapshot.hierarchy.any_in(snapshot.started)
    exposure = _exposure(snapshot, timeline)[: timeline.past]

    def history(rows: slice) -> Floats:
        values = snapshot.hierarchy.aggregate_to(rows, snapshot.values)
        values /= exposure
        values[left_out[rows]] = np.nan
        return values

    logs = LogHistory.of(history(ALL), backcast, snapshot.frequency)
    given = choose_regressors(exogenous, snapshot, timeline, logs)
    findings = [
        DriverFindings(name, name in given.driver_terms, driver.outside, driver.capped)
        for name, driver in given.drivers.items()
    ]
    if given.columns(BACKGROUND.kind).all():
        return None, findings
    return regress(history, logs, given, snapshot.hierarchy, timeline, threads), findings


def _exposure(snapshot: Snapshot, timeline: Timeline) -> Floats:
    """Return each period's relative length, or ones where the length does not matter.

    A period of five weeks sells more than one of four, unless the values are levels.
    """
    lengths = timeline.lengths / timeline.lengths.min()
    if not snapshot.frequency.week_years:
        return np.ones(len(lengths))
    total = np.nansum(np.abs(snapshot.values), axis=0)
    weekly = total / lengths[: timeline.past]
    rough, as_rates = (
        np.abs(np.diff(values)).sum() / (values.sum() or 1) for values in (total, weekly)
    )
    return lengths if as_rates <= rough else np.ones(len(lengths))


def _above_share(snapshot: Snapshot, marked: Bools, share: float) -> Bools:
    """Mark the cells of nodes in which the `marked` series have more than this share by size."""
    above = np.zeros((len(snapshot.hierarchy), marked.shape[1]), dtype=bool)
    if marked.any():
        started, aggregate = snapshot.started, snapshot.hierarchy.aggregate
        size = np.abs(snapshot.values).mean(axis=1, keepdims=True)
        for some in chunks(marked.shape[1], len(marked)):
            excess = size * (marked[:, some] - share * started[:, some])
            above[:, some] = aggregate(excess) > 0
    return above


def _too_young(snapshot: Snapshot, backcast: Bools, left_out: Bools) -> Bools:
    """Mark the periods since launch of nodes that are too young to show their own noise."""
    count = np.count_nonzero(~(backcast | left_out), axis=1)
    too_young = backcast.any(axis=1) & (
        count < FrequencyThresholds.of(snapshot.frequency).own_evidence
    )
    return too_young[:, None] & ~backcast


def _out_of_stock(snapshot: Snapshot) -> Bools:
    """Mark the cells of nodes that are zero because none of their series was in stock."""
    out, any_in = snapshot.has(Status.SHUTDOWN | Status.STOCK_OUT), snapshot.hierarchy.any_in
    if not out.any():
        return np.broadcast_to(False, (len(snapshot.hierarchy), out.shape[1]))
    on_sale = snapshot.reporting & ~out
    return (snapshot.history == 0) & any_in(out) & ~any_in(on_sale)


def _closed_nodes(snapshot: Snapshot) -> tuple[Bools, dict[str, Bools]]:
    """Mark the closed days, nodes x periods, and by weekday or holiday the nodes it closes.

    A sum is closed when all of its series that still sell are.
    """
    if not snapshot.closed_on:
        return np.broadcast_to(False, (len(snapshot.hierarchy), snapshot.status.shape[1])), {}
    selling = snapshot.values[:, -365:].any(axis=1)

    def for_all(bottom: Bools) -> Bools:
        counted = selling.reshape(-1, *[1] * (bottom.ndim - 1))
        any_in = snapshot.hierarchy.any_in
        return ~any_in(counted & ~bottom) & any_in(counted)

    named = {name: for_all(series) for name, series in snapshot.closed_on.items()}
    return for_all(snapshot.closed_days), named
