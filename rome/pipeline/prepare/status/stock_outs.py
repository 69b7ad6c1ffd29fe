"""The chance that a series which is often out of stock will be on sale at each step."""

import numpy as np

from rome.common.arrays import Bools, Floats, ratio


def chance_on_sale(out: Bools, alive: Bools, horizon: int) -> Floats:
    """Return that chance, series x steps, from the cells that were `out` among those `alive`.

    A series that is in stock goes by how often it has itself been out so many periods later. One
    that is out goes by all the earlier stock-outs that had lasted as long.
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
        back, all_ = (np.bincount(lasted[x], minlength=periods + 1) for x in (later, lasted > 0))
        found[is_out] = (back / (all_ + 1))[duration[is_out, -1]]
        chance[:, step - 1 :] = found[:, None]
    return chance
