"""From what was sold to what today's series would have sold, had they been on sale."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, known_mean, ratio
from rome.history.backcasting.backcast import cast_back
from rome.history.snapshot import CellStatus, Snapshot, Statuses
from rome.series.observations import Observations
from rome.series.side_inputs import Life, in_order_of_need

_LIFELESS = CellStatus.NOT_LAUNCHED, CellStatus.ENDED


@dataclass(frozen=True, eq=False)
class Demand:
    """The like-for-like business at one origin, before it is cleaned."""

    # Its `unknown` cells hold a first guess. A series that has ended keeps only a last zero.
    snapshot: Snapshot
    launched: Bools  # series x periods: false where a series was cast back, or has no value
    departed: Ints  # the series that ended with no successor
    departed_sales: Floats  # theirs, and NaN outside their lives


def demand_of(snapshot: Snapshot, statuses: Statuses) -> Demand:
    """Undo stock-outs, off-seasons, successions and ends, and cast young series back."""
    repaired, has_departed = snapshot.repaired, statuses.has_ended
    for life in takeovers(snapshot, statuses):
        has_departed[[repaired.observations.row_of[old] for old in life.replaces]] = False
    departed = np.flatnonzero(has_departed)
    sales = np.where(np.isin(statuses.past[departed], _LIFELESS), np.nan, repaired.values[departed])
    if statuses.past.any() or snapshot.lives or statuses.availability is not None:
        snapshot = _since_launch(snapshot, statuses)
    demand = Demand(snapshot, snapshot.repaired.started, departed, sales)
    return _with_young_cast_back(demand, statuses) if statuses.young.any() else demand


def _with_young_cast_back(demand: Demand, statuses: Statuses) -> Demand:
    """Give each young series a past before its launch. Its own sales stay."""
    repaired = demand.snapshot.repaired
    sales = np.where(repaired.started, repaired.values, np.nan)
    sales[statuses.has_ended] = np.nan
    sales[demand.departed] = demand.departed_sales
    cast = cast_back(sales, ~repaired.unknown, demand.snapshot, statuses)
    del sales
    values, started = repaired.values.copy(), repaired.started.copy()
    values[cast.rows] = np.where(started[cast.rows], values[cast.rows], cast.values)
    started[cast.rows] = True
    observations = _with_drivers_cast_back(demand, set(cast.rows.tolist()))
    repaired = replace(repaired, observations=observations, values=values, started=started)
    return replace(demand, snapshot=replace(demand.snapshot, repaired=repaired))


def _with_drivers_cast_back(demand: Demand, cast_rows: set[int]) -> Observations:
    """Give a series that was cast from a named one the drivers that moved those sales too.

    A price is brought to the series' own level, since its size already allows for that.
    """
    observations, lives = demand.snapshot.repaired.observations, demand.snapshot.lives
    drivers = {name: given.copy() for name, given in observations.drivers.items() if lives}
    for life in in_order_of_need(lives):
        row, named = observations.row_of[life.labels], next(iter(life.replaces), life.like)
        if named is None or row not in cast_rows:
            continue
        cast = np.flatnonzero(~demand.launched[row])
        for given in drivers.values():
            ours, theirs = given[row], given[observations.row_of[named]]
            is_price = np.fmin.reduce(np.r_[ours, theirs]) > 0
            level = np.nan_to_num(known_mean(ours) / known_mean(theirs), nan=1.0) if is_price else 1
            ours[cast] = level * theirs[cast]
    return replace(observations, drivers=drivers) if drivers else observations


def _since_launch(snapshot: Snapshot, statuses: Statuses) -> Snapshot:
    """Return the snapshot with each series' demand since its launch, or its predecessor's."""
    repaired = snapshot.repaired
    alive = ~np.isin(statuses.past, _LIFELESS)
    values, unknown = repaired.values * alive, statuses.unobserved
    if statuses.availability is not None:
        values = ratio(values, statuses.availability[:, : values.shape[1]], 0.0)
    for row in np.flatnonzero((unknown & ~repaired.unknown).any(axis=1)).tolist():
        _interpolate(values[row], unknown[row], alive[row] & ~unknown[row])
    for row in np.flatnonzero((off_sale := statuses.off_sale).any(axis=1)).tolist():
        on_sale = statuses.past[row] == CellStatus.ON_SALE
        _fill_off_sale(values[row], off_sale[row], on_sale, snapshot)

    drivers = repaired.observations.drivers
    if successors := takeovers(snapshot, statuses):
        drivers = {name: given.copy() for name, given in drivers.items()}
    for life in successors:
        new = repaired.observations.row_of[life.labels]
        olds = [repaired.observations.row_of[old] for old in life.replaces]
        scale = 1.0 if life.scale is None else life.scale
        values[new] += scale * values[olds].sum(axis=0)
        unknown[new] |= unknown[olds].any(axis=0)
        observed = alive[new] | alive[olds].any(axis=0)
        alive[new] = np.logical_or.accumulate(observed)
        unknown[new] |= alive[new] & ~observed  # between the one's end and the other's start
        _interpolate(values[new], alive[new] & ~observed, observed)
        for given in drivers.values():
            given[new] = np.where(np.isnan(given[new]), given[olds[0]], given[new])

    gone = statuses.has_ended | ~(alive.any(axis=1) | statuses.young)
    values[gone], alive[gone], unknown[gone] = 0.0, False, False
    alive[gone, -1] = True
    demand = replace(
        repaired,
        observations=replace(repaired.observations, drivers=drivers),
        values=values,
        started=alive,
        ended=gone[:, None] & alive,
        unknown=unknown,
    )
    return replace(snapshot, repaired=demand)


def takeovers(snapshot: Snapshot, statuses: Statuses) -> list[Life]:
    """List the successors that have taken over the whole of what they replace, the earliest first.

    Any other is cast back in the shape of what it replaces: one that is only planned, one that
    shares it with another, and one beside which it is still sold.
    """
    row_of = snapshot.repaired.observations.row_of if snapshot.lives else {}
    heirs = Counter(old for life in snapshot.lives for old in life.replaces)
    return [
        life
        for life in in_order_of_need(snapshot.lives)
        if life.replaces and snapshot.repaired.values[row_of[life.labels]].any()
        if all(heirs[old] == 1 and statuses.has_ended[row_of[old]] for old in life.replaces)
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
