"""When each series could be sold: from the column `available`, or from a driver that says so."""

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.series.chance import CHANCE
from rome.series.exogenous import ExogenousInputs
from rome.series.snapshot import Snapshot
from rome.settings.schema import Settings

# Stock records are seldom exact. A driver marks stock-outs if the periods that it marks sell this
# little, against what the same series sell in the others.
_NEXT_TO_NOTHING = 0.03


def availability_of(
    snapshot: Snapshot, exogenous: ExogenousInputs, settings: Settings
) -> tuple[Floats | None, list[str]]:
    """Return the share of each period on sale, series x (past + horizon), or None if nothing says.

    Also return the drivers that say so, which the regression of effects must then leave alone.
    """
    observations, shares, drivers = snapshot.repaired.observations, [], []
    if settings.available:
        shares.append(observations.driver(settings.available, settings.horizon))
    for name in exogenous.drivers:
        given = observations.driver(name, settings.horizon)
        if np.any((given < 0) | (given > 1)):
            continue
        for share in (given, 1 - given):  # as `in_stock`, or as `out_of_stock`
            if _stops_sales(share[:, : observations.values.shape[1]] == 0, observations.values):
                shares.append(share)
                drivers.append(name)
                break
    return (np.prod(np.nan_to_num(shares, nan=1.0), axis=0) if shares else None), drivers


def _stops_sales(marked: Bools, values: Floats) -> bool:
    """Return whether sales stop in the `marked` cells, more often than chance would have them."""
    known, sizes = ~np.isnan(values), np.abs(np.nan_to_num(values))
    inside, outside = marked & known, ~marked & known
    times, others = inside.sum(axis=1), outside.sum(axis=1)
    expected = times @ (np.sum(sizes, axis=1, where=outside) / np.maximum(others, 1))
    zero_share = (np.sum(outside & (sizes == 0), axis=1) + 1) / (others + 2)
    surprise = np.sum(inside & (sizes == 0), axis=1) @ np.log(zero_share)
    return bool(sizes[inside].sum() < _NEXT_TO_NOTHING * expected and surprise < np.log(CHANCE))
