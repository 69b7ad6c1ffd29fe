"""From sales to demand: what today's series would have sold, had they always been on sale.

Sales are scaled up by their availability, and periods off sale are imputed. A successor inherits
its predecessors' history, a series that has ended is removed, and a young one is backcast.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rome.common.arrays import Bools, Floats, Ints, known_mean, ratio
from rome.history.backcasting.backcast import backcast
from rome.history.snapshot import Snapshot
from rome.history.status.cells import PublishedStatus, Status, having, marked, published
from rome.series.observations import Observations
from rome.series.side_inputs import Life, in_dependency_order

_OUTSIDE_LIFE = Status.NOT_LAUNCHED | Status.ENDED


def demand_of(reported: Snapshot) -> Snapshot:
    """Return the like-for-like snapshot, before it is cleaned.

    An interpolated cell holds a provisional value. A series that has ended keeps only a last zero.
    """
    codes, demand = published(reported.status[:, : len(reported.past)]), reported
    if codes.any() or reported.lives or reported.availability is not None:
        demand = _since_launch(reported, codes)
    return _with_backcasts(demand, reported) if reported.young.any() else demand


def departures(reported: Snapshot) -> tuple[Ints, Floats]:
    """Return the series that ended with no successor, and their sales: NaN outside their lives."""
    has_departed = reported.has_ended
    for life in _full_successors(reported):
        has_departed[[reported.observations.row_of[old] for old in life.replaces]] = False
    rows, past = np.flatnonzero(has_departed), reported.values.shape[1]
    outside = having(reported.status[rows, :past], _OUTSIDE_LIFE)
    return rows, np.where(outside, np.nan, reported.values[rows])


def _since_launch(snapshot: Snapshot, codes: NDArray[np.int8]) -> Snapshot:
    """Return the snapshot with each series' demand since its launch, or its predecessor's."""
    alive = ~snapshot.has(_OUTSIDE_LIFE)
    # Demand is unobserved where the value is unknown, or the user reports a stock-out.
    reported_out = (codes == PublishedStatus.UNAVAILABLE) & snapshot.has(Status.UNAVAILABLE)
    values, unknown = snapshot.values * alive, reported_out | (codes == PublishedStatus.UNKNOWN)
    if snapshot.availability is not None:
        values = ratio(values, snapshot.availability[:, : values.shape[1]], 0.0)
    for row in np.flatnonzero((unknown & ~snapshot.unknown).any(axis=1)).tolist():
        _interpolate(values[row], unknown[row], alive[row] & ~unknown[row])
    for row in np.flatnonzero((off_sale := snapshot.off_sale).any(axis=1)).tolist():
        on_sale = codes[row] == PublishedStatus.ON_SALE
        _fill_off_sale(values[row], off_sale[row], on_sale, snapshot)

    drivers = snapshot.observations.drivers
    if successors := _full_successors(snapshot):
        drivers = {name: given.copy() for name, given in drivers.items()}
    for life in successors:
        new = snapshot.observations.row_of[life.labels]
        olds = [snapshot.observations.row_of[old] for old in life.replaces]
        scale = 1.0 if life.scale is None else life.scale
        values[new] += scale * values[olds].sum(axis=0)
        unknown[new] |= unknown[olds].any(axis=0)
        observed = alive[new] | alive[olds].any(axis=0)
        alive[new] = np.logical_or.accumulate(observed)
        unknown[new] |= alive[new] & ~observed  # between the one's end and the other's start
        _interpolate(values[new], alive[new] & ~observed, observed)
        for given in drivers.values():
            given[new] = np.where(np.isnan(given[new]), given[olds[0]], given[new])

    gone = snapshot.has_ended | ~(alive.any(axis=1) | snapshot.young)
    values[gone], alive[gone], unknown[gone] = 0.0, False, False
    alive[gone, -1] = True
    masks = {
        Status.BEFORE_DATA: ~alive,
        Status.AFTER_DATA: gone[:, None] & alive,
        Status.INTERPOLATED: unknown,
    }
    return replace(
        snapshot,
        observations=replace(snapshot.observations, drivers=drivers),
        values=values,
        status=marked(snapshot.status, masks),
    )


def _with_backcasts(demand: Snapshot, reported: Snapshot) -> Snapshot:
    """Give each young series a past before its launch. Its own sales stay."""
    launched, (departed, departed_sales) = demand.started, departures(reported)
    sales = np.where(launched, demand.values, np.nan)
    sales[demand.has_ended] = np.nan
    sales[departed] = departed_sales
    result = backcast(sales, ~demand.unknown, demand)
    del sales
    values, is_backcast = demand.values.copy(), np.zeros_like(launched)
    values[result.rows] = np.where(launched[result.rows], values[result.rows], result.values)
    is_backcast[result.rows] = ~launched[result.rows]
    masks = {Status.BEFORE_DATA: ~(launched | is_backcast), Status.BACKCAST: is_backcast}
    return replace(
        demand,
        observations=_with_drivers_backcast(demand, launched, set(result.rows.tolist())),
        values=values,
        status=marked(demand.status, masks),
    )


def _with_drivers_backcast(
    demand: Snapshot, launched: Bools, backcast_rows: set[int]
) -> Observations:
    """Give a series that was backcast from a named one the drivers of those sales too.

    A price is brought to the series' own level, since its size already allows for that.
    """
    observations, lives = demand.observations, demand.lives
    drivers = {name: given.copy() for name, given in observations.drivers.items() if lives}
    for life in in_dependency_order(lives):
        row, named = observations.row_of[life.labels], next(iter(life.replaces), life.like)
        if named is None or row not in backcast_rows:
            continue
        before_launch = np.flatnonzero(~launched[row])
        for given in drivers.values():
            ours, theirs = given[row], given[observations.row_of[named]]
            is_price = np.fmin.reduce(np.r_[ours, theirs]) > 0
            level = np.nan_to_num(known_mean(ours) / known_mean(theirs), nan=1.0) if is_price else 1
            ours[before_launch] = level * theirs[before_launch]
    return replace(observations, drivers=drivers) if drivers else observations


def _full_successors(snapshot: Snapshot) -> list[Life]:
    """List the successors that have taken over the whole of what they replace, the earliest first.

    Any other is backcast with the profile of what it replaces: one that is only planned, one that
    shares it with another, and one beside which it is still sold.
    """
    row_of = snapshot.observations.row_of if snapshot.lives else {}
    successor_counts = Counter(old for life in snapshot.lives for old in life.replaces)
    has_ended = snapshot.has_ended
    return [
        life
        for life in in_dependency_order(snapshot.lives)
        if life.replaces and snapshot.values[row_of[life.labels]].any()
        if all(successor_counts[old] == 1 and has_ended[row_of[old]] for old in life.replaces)
    ]


def _interpolate(values: Floats, gaps: Bools, known: Bools) -> None:
    if known.any():
        values[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(known), values[known])


def _fill_off_sale(values: Floats, off: Bools, on_sale: Bools, snapshot: Snapshot) -> None:
    """Fill one series' time off sale, in place, with the mean of the spells on either side."""
    columns, season = np.flatnonzero(on_sale), snapshot.frequency.season
    which = np.unique(np.cumsum(np.diff(off, prepend=False))[columns], return_inverse=True)[1]
    counts = np.bincount(which)
    middles, means = (np.bincount(which, x) / counts for x in (columns, values[columns]))
    filled = np.interp(np.arange(len(values)), middles, means)
    if season < snapshot.frequency.per_year:  # the days of the week keep their pattern
        weekdays = np.arange(len(values)) % season
        relative = np.where(on_sale, ratio(values, filled, np.nan), np.nan)
        filled *= np.nan_to_num([known_mean(relative[k::season]) for k in range(season)])[weekdays]
    values[off] = filled[off]
