"""Runs of zeros that are too long for chance, and the off-seasons among them.

If a series is zero in z of n other periods, then k zeros together have the probability

    ((z + 1) / (n + 2))^k

by Laplace's rule of succession. A run is significant where that is below `CHANCE`. It is an
off-season if it falls in about the same part of each year. `decision.py` classifies the others.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rome.common.arrays import Bools, Floats, Ints, blocks, known_mean

# The significance level. It is strict, since a hierarchy has thousands of runs of zeros.
CHANCE = 1e-4


@dataclass(frozen=True)
class ZeroThresholds:
    """When zeros say that a series was not on sale."""

    shortest_run: int = 3  # one or two zeros are left to the search for outliers
    # A series that is zero more often than this is intermittent, and its zeros are demand.
    seldom: float = 0.4
    nearby: int = 24  # periods on sale beside a run, which show how large its sales were
    # Small counts are often zero, so a run must be this much longer than their size allows.
    margin: float = 1.5


ZEROS = ZeroThresholds()


@dataclass(frozen=True)
class SeasonThresholds:
    """When a series' long runs of zeros are its off-season."""

    years: int = 3  # that are compared; a range's dates change over a longer time
    # Of the periods that are off in a year or the one before, this share is off in both. Stock-outs
    # that fall anywhere overlap far less.
    overlap: float = 0.6
    # The share of a year by which a season may come late, or end early. Beyond it, the series has
    # missed its season, and has ended.
    tolerance: float = 1 / 6
    min_per_year: int = 4  # fewer periods cannot show a season


_SEASONS = SeasonThresholds()


class ZeroRun(NamedTuple):
    """A run of zeros in one series, from column `first` to before `end`."""

    row: int
    first: int
    end: int
    zeros: int  # the counted cells in it
    comparable: int  # the series' other runs that are at least half as long
    stands_out: bool  # it is significant even under a Markov chain of sales and zeros


class OffSeason(NamedTuple):
    """One series' time out of season."""

    cells: Bools  # of the past
    chance: Floats  # for each step, the share of the last years in which it was in season
    has_ended: bool  # it did not come back


def beyond_chance(
    zeros: ArrayLike,
    other_zeros: NDArray[np.number],
    other_cells: NDArray[np.number],
    chance: float = CHANCE,
) -> Bools:
    """Mark where so many `zeros` together are significant, given the zeros in the other cells.

    Laplace's rule keeps the probability of a zero positive in a short history without one.
    """
    return np.asarray(np.power((other_zeros + 1) / (other_cells + 2), zeros) < chance)


def unlikely_runs(values: Floats, counted: Bools) -> list[ZeroRun]:
    """Find the runs that the series' own share of zeros does not explain, in the order of rows.

    That share leaves out runs at least half as long as the one tested, as stock-outs may recur.
    Those hold most of an intermittent series' zeros, so its runs must also pass `stands_out`.

    A cell that is not `counted`, such as a closed Sunday, neither breaks a run nor adds to it.
    """
    rows = np.flatnonzero(np.count_nonzero(counted & (values == 0), axis=1) >= ZEROS.shortest_run)
    parts = (rows[part] for part in blocks(np.empty((len(rows), values.shape[1]), dtype=bool)))
    return [run for part in parts if part.size for run in _runs(values[part], counted[part], part)]


def is_abrupt(beside: Floats, zeros: int) -> bool:
    """Return whether sales as large as those `beside` a run could not have declined into it.

    A Poisson count is zero with the probability exp(-rate), and its rate is mean^2 / variance.
    """
    total, count = float(beside.sum()), len(beside)
    spread = count * float(beside @ beside) - total**2  # the variance, times the count squared
    return total != 0 and zeros * total**2 >= -ZEROS.margin * math.log(CHANCE) * spread


def off_season(
    values: Floats, runs: Sequence[ZeroRun], launch: int, year: float, lasting: int, horizon: int
) -> OffSeason | None:
    """Find the runs of one series that recur each year, or return None if it is not seasonal.

    `year` is in periods. A series that was launched and went off sale within a year is taken to
    have had its first season, until the second fails to come.
    """
    periods, lag = len(values), round(year)
    tolerance = max(lasting, _SEASONS.tolerance * year)
    # A last run that is longer than a year is an end, and no season's.
    if (
        year < _SEASONS.min_per_year
        or not runs
        or runs[-1].end - runs[-1].first >= year + tolerance
    ):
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
        off, _chance_in_season(off, launch, year, horizon), bool(missed.sum() >= tolerance)
    )


def _runs(values: Floats, counted: Bools, series: Ints) -> list[ZeroRun]:
    row, column = np.nonzero(counted)
    zero, new_row = values[counted] == 0, np.diff(row, prepend=-1) > 0
    firsts = np.flatnonzero(zero & (new_row | ~np.roll(zero, 1)))
    lasts = np.flatnonzero(zero & (np.roll(new_row, -1) | ~np.roll(zero, -1)))
    rows, lengths, width = row[firsts], lasts - firsts + 1, values.shape[1] + 1

    # With the runs sorted by row and length, those comparable to a given one are a slice.
    keys = np.sort(rows * width + lengths)
    zeros_before = np.r_[0, np.cumsum(keys % width)]
    low, high = (np.searchsorted(keys, rows * width + k) for k in (-(-lengths // 2), width))
    in_comparable_runs = zeros_before[high] - zeros_before[low]
    other_zeros = np.bincount(rows, lengths, len(values))[rows] - in_comparable_runs
    other_cells = counted.sum(axis=1)[rows] - in_comparable_runs
    unlikely = (lengths >= ZEROS.shortest_run) & beyond_chance(lengths, other_zeros, other_cells)
    stands_out = beyond_chance(lengths, np.bincount(rows)[rows], other_cells - other_zeros)
    fields = series[rows], column[firsts], column[lasts] + 1, lengths, high - low - 1, stands_out
    return [ZeroRun(*run) for run in zip(*(f[unlikely].tolist() for f in fields), strict=True)]


def _first_off_season(run: ZeroRun, launch: int, periods: int, year: float, lasting: int) -> int:
    """Count the periods of a young series' first run of zeros, if that may be an off-season.

    It may if the series came back about a year after its launch, or that time has not come.
    """
    late, tolerance = run.end - (launch + year), max(lasting, _SEASONS.tolerance * year)
    is_young = launch > 0 and periods - launch < _SEASONS.years * round(year)
    had_a_season = lasting <= run.first - launch <= year - lasting
    is_on_time = abs(late) <= tolerance or (late < 0 and run.end == periods)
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
