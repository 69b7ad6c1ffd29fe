"""Series that are on sale for only a part of each year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rome.common.arrays import Bools, Floats, known_mean
from rome.pipeline.prepare.status.zero_runs import ZeroRun


@dataclass(frozen=True)
class SeasonThresholds:
    """When a series' long runs of zeros are its off-season."""

    years: int = 3  # that are compared; a range's dates change over a longer time
    # Of the periods that are off in a year or the one before, this share is off in both. Stock-outs
    # that fall anywhere overlap far less.
    overlap: float = 0.6
    # The share of a year by which a season may come late, or end early. Beyond it, the series has
    # missed its season, and has ended.
    leeway: float = 1 / 6
    min_per_year: int = 4  # fewer periods cannot show a season


_SEASONS = SeasonThresholds()


class OffSeason(NamedTuple):
    """One series' time out of season."""

    cells: Bools  # of the past
    open_share: Floats  # for each step, the share of the last years in which it was in season
    has_ended: bool  # it did not come back


def off_season(
    values: Floats, runs: Sequence[ZeroRun], launch: int, year: float, lasting: int, horizon: int
) -> OffSeason | None:
    """Find the runs of one series that recur each year, or return None if it is not seasonal.

    `year` is in periods. A series that was launched and went off sale within a year is taken to
    have had its first season, until the second fails to come.
    """
    periods, lag = len(values), round(year)
    leeway = max(lasting, _SEASONS.leeway * year)
    # A last run that is longer than a year is an end, and no season's.
    if year < _SEASONS.min_per_year or not runs or runs[-1].end - runs[-1].first >= year + leeway:
        return None
    off = np.zeros(periods, dtype=bool)
    for run in runs:
        off[run.first : run.end] = run.end - run.first < year or run.end == periods
    columns = np.arange(max(launch + lag, periods - _SEASONS.years * lag), periods)
    both, either = off[columns] & off[columns - lag], off[columns] | off[columns - lag]
    first, late = runs[0], runs[0].end - (launch + year)
    is_first_winter = (
        launch > 0
        and lasting <= first.first - launch <= year - lasting
        and (abs(late) <= leeway or (late < 0 and first.end == periods))
    )
    extra = max(min(first.end, launch + lag) - first.first, 0) * is_first_winter
    extra *= periods - launch < _SEASONS.years * lag
    if both.sum() + extra < max(lasting, _SEASONS.overlap * (either.sum() + extra)):
        return None

    # A run in the season is a stock-out. Zeros at the very end may be an off-season's first.
    before, after = np.zeros((2, periods), dtype=bool)
    before[lag:], after[:-lag] = off[:-lag], off[lag:]
    for run in runs:
        span = slice(run.first, run.end)
        if not (run is first and is_first_winter) and np.mean((before | after)[span]) < 0.5:
            off[span] = False
    trailing = np.arange(periods) > np.flatnonzero(values).max()
    missed = trailing & ~before & (np.arange(periods) >= launch + lag)
    off |= trailing & before

    whole_years = (np.arange(1, horizon + 1) / year).astype(np.int64)[:, None]
    back = np.round((whole_years + np.arange(1, _SEASONS.years + 1)) * year).astype(np.int64)
    then = periods + np.arange(horizon)[:, None] - back
    was_open = np.where(
        (then >= launch) & (then < periods), ~off[then.clip(0, periods - 1)], np.nan
    )
    return OffSeason(off, np.nan_to_num(known_mean(was_open, axis=1)), bool(missed.sum() >= leeway))
