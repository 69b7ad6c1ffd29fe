"""Filling the gaps in the observations up to an origin, from nothing later than it."""

from functools import partial

import numpy as np

from rome.common.arrays import Bools, Floats, blockwise, by_rows
from rome.common.errors import InputError, counted
from rome.history.closures import closed_days
from rome.history.status.cells import Status, Statuses, marked
from rome.series.observations import Observations


def repair(observations: Observations, gaps: str) -> tuple[Floats, Statuses]:
    """Return the values with their gaps filled, and the statuses that say what was done.

    `gaps` says what an absent row is: "zero", "interpolate" or "error". An unknown value is always
    interpolated.
    """
    values, present = observations.values, observations.present
    known = ~np.isnan(values)
    periods = np.arange(values.shape[1])
    started, ended = blockwise(partial(_started_and_ended, observations.frequency.per_year), known)

    alive = started & ~ended
    closed = np.zeros(values.shape, dtype=bool)
    if observations.frequency.unit == "day":
        closed = closed_days(known, alive)
    absent = alive & ~present & present.any(axis=0) & ~closed
    if gaps == "error" and absent.any():
        series, period = np.argwhere(absent)[0]
        raise InputError(
            f"{' / '.join(observations.labels[series])} has no row for "
            f"{observations.frequency.label(observations.start + period)} "
            f'({counted(int(absent.sum()), "gap")} in all). Add the rows, or set gaps = "zero" or '
            '"interpolate".'
        )
    zeroed = absent & (gaps == "zero")
    unknown = alive & ~known & ~zeroed & ~closed
    filled = by_rows(np.nan_to_num, values)
    for series in np.flatnonzero(unknown.any(axis=1)):
        missing, given = unknown[series], alive[series] & ~unknown[series]
        filled[series, missing] = np.interp(periods[missing], periods[given], filled[series, given])
    masks = {
        Status.BEFORE_DATA: ~started,
        Status.AFTER_DATA: ended,
        Status.ZEROED: zeroed,
        Status.INTERPOLATED: unknown,
        Status.BLANK_WEEKDAY: closed,
    }
    return filled, marked(np.zeros(values.shape, dtype=np.uint16), masks)


def _started_and_ended(per_year: int, known: Bools) -> tuple[Bools, Bools]:
    """Mark the periods since each series started, and those since it ended."""
    periods = np.arange(known.shape[1])
    started = np.logical_or.accumulate(known, axis=1)
    # The periods since each series' latest value. It has ended where its present gap is at
    # least a year, and over twice as long as any before.
    gap = periods - np.maximum.accumulate(np.where(known, periods, 0), axis=1)
    longest = np.where(known[:, 1:] & started[:, :-1], gap[:, :-1], 0).max(axis=1, initial=0)
    over = gap[:, -1] >= np.maximum(max(per_year, 2), 2 * longest + 1)
    return started, over[:, None] & started & (periods > periods[-1] - gap[:, -1:])
