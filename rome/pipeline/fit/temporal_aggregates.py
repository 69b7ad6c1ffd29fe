"""Forecasts of each node's quarters and years, for reconciling across time."""

from dataclasses import replace

import numpy as np

from rome.calendars.aggregates import Aggregate, block_aggregates
from rome.calendars.periods import Frequency
from rome.calendars.reporting_periods import block_lengths
from rome.common.arrays import Floats
from rome.pipeline.fit.effects_wrapper import history_for
from rome.pipeline.fit.models import QUICKEST
from rome.pipeline.fit.workers import Workers
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.settings.schema import Settings

_FEWEST_BLOCKS, _FEWEST_SEASONS = 6, 3  # of history, to forecast blocks from


def usable_blocks(frequency: Frequency, periods: int, horizon: int) -> list[int]:
    """The lengths of the blocks, such as 3 and 12 months, that the horizon and history allow."""
    return [
        length
        for length in block_lengths(frequency).values()
        if length <= horizon and periods // length >= _fewest_blocks(frequency, length)
    ]


def _fewest_blocks(frequency: Frequency, length: int) -> int:
    return max(_FEWEST_BLOCKS, _FEWEST_SEASONS * (frequency.season // length))


def block_forecasts(origin: Prepared, settings: Settings, workers: Workers) -> dict[int, Floats]:
    """By length, nodes x blocks, without effects; NaN for a node that is too young.

    Blocks are counted from the origin, so that the latest periods are in a whole one. The quickest
    model forecasts them, whatever the run's models are.
    """
    history = history_for(QUICKEST, origin, settings)
    periods, found = history.values.shape[1], {}
    share: Aggregate = (
        "last" if settings.aggregate == "last" else "mean"
    )  # of a block that is known
    if origin.effects:  # a period's floor, once effects are off, is not that of a block
        history = replace(history, floor=np.full(len(history.floor), -np.inf))
    for length in usable_blocks(history.frequency, periods, settings.horizon):
        whole, horizon = slice(periods % length, None), settings.horizon // length
        values = block_aggregates(history.values[:, whole], length, settings.aggregate)
        known = block_aggregates(history.known[:, whole].astype(np.float64), length, share) > 0.5
        known &= ~np.isnan(values)
        rows = np.flatnonzero(known.sum(axis=1) >= _fewest_blocks(history.frequency, length))
        found[length] = np.full((len(values), horizon), np.nan)
        if rows.size:
            blocks = replace(history, values=values, known=known, block=length).take(rows)
            found[length][rows] = QUICKEST.forecast(blocks, horizon, workers).forecasts
    return found
