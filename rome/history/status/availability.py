"""Stock-outs: when each series could be sold, and the probability that it can be in future.

Sales are censored demand while a series is out of stock. `availability_of` reads the share of each
period in stock from the column `available`, or from a driver under which sales stop.
`chance_on_sale` is for series with recurring stock-outs that the user has not reported.
"""

import numpy as np

from rome.common.arrays import Bools, Floats, ratio
from rome.history.snapshot import Snapshot
from rome.history.status.zeros import CHANCE
from rome.series.side_inputs import ExogenousInputs
from rome.settings.schema import Settings

# Stock records are seldom exact. A driver marks stock-outs if the periods that it marks sell this
# little, against what the same series sell in the others.
_MAX_SALES_OUT_OF_STOCK = 0.03


def availability_of(
    snapshot: Snapshot, exogenous: ExogenousInputs, settings: Settings
) -> tuple[Floats | None, list[str]]:
    """Return the share of each period on sale, series x (past + horizon), or None if not given.

    Also return the drivers that say so, which the regression of effects must then leave alone.
    """
    observations, shares, drivers = snapshot.observations, [], []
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


def chance_on_sale(out: Bools, alive: Bools, horizon: int) -> Floats:
    """Estimate the probability of being in stock, series x steps, from the cells that were `out`.

    For a series in stock, it is how often the series was still `alive` and in stock so many periods
    later. For one that is out, it is pooled over all earlier stock-outs of the same duration.
    """
    periods, in_stock = out.shape[1], alive & ~out
    columns = np.arange(periods)
    duration = columns - np.maximum.accumulate(np.where(out, -1, columns), axis=1)
    chance, is_out = np.ones((len(out), horizon)), out[:, -1]
    for step in range(1, min(horizon, periods - 1) + 1):
        then, later = in_stock[:, :-step] & alive[:, step:], in_stock[:, step:]
        found = ratio(np.sum(then & later, axis=1), then.sum(axis=1), 1.0)
        # Each stock-out counts once, at the period in which it had lasted as long.
        lasted = duration[:, :-step]
        restocked, cases = (
            np.bincount(lasted[x], minlength=periods + 1) for x in (later, lasted > 0)
        )
        found[is_out] = (restocked / (cases + 1))[duration[is_out, -1]]
        chance[:, step - 1 :] = found[:, None]
    return chance


def _stops_sales(marked: Bools, values: Floats) -> bool:
    """Return whether sales stop in the `marked` cells, significantly more often than elsewhere."""
    known, sizes = ~np.isnan(values), np.abs(np.nan_to_num(values))
    inside, outside = marked & known, ~marked & known
    times, others = inside.sum(axis=1), outside.sum(axis=1)
    expected = times @ (np.sum(sizes, axis=1, where=outside) / np.maximum(others, 1))
    zero_share = (np.sum(outside & (sizes == 0), axis=1) + 1) / (others + 2)
    log_probability = np.sum(inside & (sizes == 0), axis=1) @ np.log(zero_share)
    return bool(
        sizes[inside].sum() < _MAX_SALES_OUT_OF_STOCK * expected
        and log_probability < np.log(CHANCE)
    )
