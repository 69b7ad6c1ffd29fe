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
    chance: Floats  # for each step, the share of the last years in which it was in season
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
    first_off = _first_off_season(runs[0], launch, periods, year, lasting)
    # A first off-season has no year before it to agree with, and counts as if it had.
    columns = np.arange(max(launch + lag, periods - _SEASONS.years * lag), periods)
    both = np.sum(off[columns] & off[columns - lag]) + first_off
    either = np.sum(off[columns] | off[columns - lag]) + first_off
    if both < max(lasting, _SEASONS.overlap * either):
        return None

    # A run in the season is a stock-out. Zeros at either end may be a part of an off-season.
    before, after = np.zeros((2, periods), dtype=bool)
    before[lag:], after[:-lag] = off[:-lag], off[lag:]
    for run in runs[1 if first_off else 0 :]:
        span = slice(run.first, run.end)
        off[span] &= np.mean((before | after)[span]) >= 1 / 2
    trailing = np.arange(periods) > np.flatnonzero(values).max()
    missed = trailing & ~before & (np.arange(periods) >= launch + lag)
    leading = np.arange(periods) < np.flatnonzero(values).min()
    off |= (trailing & before) | (leading & after)
    return OffSeason(
        off, _chance_in_season(off, launch, year, horizon), bool(missed.sum() >= leeway)
    )


def _first_off_season(run: ZeroRun, launch: int, periods: int, year: float, lasting: int) -> int:
    """Count the periods of a young series' first run of zeros, if that may be an off-season.

    It may if the series came back about a year after its launch, or that time has not come.
    """
    late, leeway = run.end - (launch + year), max(lasting, _SEASONS.leeway * year)
    is_young = launch > 0 and periods - launch < _SEASONS.years * round(year)
    had_a_season = lasting <= run.first - launch <= year - lasting
    is_on_time = abs(late) <= leeway or (late < 0 and run.end == periods)
    in_first_year = min(run.end, launch + round(year)) - run.first
    return in_first_year if is_young and had_a_season and is_on_time else 0


def _chance_in_season(off: Bools, launch: int, year: float, horizon: int) -> Floats:
    """Return, for each step, the share of the last years in which the series was then on sale."""
    periods, whole_years = len(off), np.floor(np.arange(1, horizon + 1) / year)[:, None]
    back = np.round((whole_years + np.arange(1, _SEASONS.years + 1)) * year).astype(np.int64)
    then = periods + np.arange(horizon)[:, None] - back
    was_open = np.where(
        (then >= launch) & (then < periods), ~off[then.clip(0, periods - 1)], np.nan
    )
    return np.nan_to_num(known_mean(was_open, axis=1))
