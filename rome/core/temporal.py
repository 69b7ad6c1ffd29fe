"""Forecasts of each node's quarters and years, for reconciling across time."""

from concurrent.futures import Executor

import numpy as np

from rome.calendars.periods import Frequency
from rome.calendars.terms import block_lengths
from rome.common.arrays import Floats
from rome.common.linalg import one_thread
from rome.core.preparation import Prepared
from rome.models.bank.fitting import fit_bank
from rome.reconciliation.temporal import block_sums
from rome.settings.schema import Settings

_FEWEST_BLOCKS, _FEWEST_SEASONS = 6, 3


def usable_blocks(frequency: Frequency, periods: int, horizon: int) -> list[int]:
    """The lengths of those that the horizon and the history are long enough for."""
    return [
        length
        for length in block_lengths(frequency).values()
        if length <= horizon and periods // length >= _fewest(frequency, length)
    ]


def _season(frequency: Frequency, length: int) -> int:
    return max(frequency.season // length, 1)


def _fewest(frequency: Frequency, length: int) -> int:
    return max(_FEWEST_BLOCKS, _FEWEST_SEASONS * _season(frequency, length))


@one_thread()
def block_forecasts(
    origin: Prepared, settings: Settings, cluster: Executor | None = None
) -> dict[int, Floats]:
    """By length, n x blocks from the bank, without effects; NaN for a node that is too young.

    Blocks are counted from the origin, so that the latest periods are in a whole one.
    """
    frequency, periods = origin.snapshot.frequency, origin.history.shape[1]
    floored = origin.snapshot.never_negative(settings) & (origin.effects is None)
    found = {}
    for length in usable_blocks(frequency, periods, settings.horizon):
        history = block_sums(origin.history[:, periods % length :], length)
        known = (
            2 * block_sums(origin.known[:, periods % length :].astype(np.float64), length) > length
        )
        known &= ~np.isnan(history)
        rows = np.flatnonzero(known.sum(axis=1) >= _fewest(frequency, length))
        found[length] = np.full((len(history), settings.horizon // length), np.nan)
        if rows.size:
            own = fit_bank(
                history[rows],
                known[rows],
                season=_season(frequency, length),
                per_year=round(frequency.exactly_per_year / length),
                horizon=settings.horizon // length,
                threads=settings.cores,
                cluster=cluster,
            ).forecasts
            found[length][rows] = np.where(floored[rows, None], np.maximum(own, 0), own)
    return found
