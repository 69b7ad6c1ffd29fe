"""Runs of zeros that are too long for chance."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks
from rome.series.chance import CHANCE, beyond_chance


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


class ZeroRun(NamedTuple):
    """A run of zeros in one series, from column `first` to before `end`."""

    row: int
    first: int
    end: int
    zeros: int  # the counted cells in it
    alike: int  # the series' other runs that are at least half as long
    stands_out: bool  # it is too long even for how often the series' sales are followed by a zero


def unlikely_runs(values: Floats, counted: Bools) -> list[ZeroRun]:
    """Find the runs that the series' own share of zeros does not explain, in the order of rows.

    That share leaves out the runs like the one that is judged, as stock-outs may recur. Those hold
    most of a slow mover's zeros, so its runs are only unlikely if they also stand out.

    A cell that is not `counted`, such as a closed Sunday, neither breaks a run nor adds to it.
    """
    rows = np.flatnonzero(np.count_nonzero(counted & (values == 0), axis=1) >= ZEROS.shortest_run)
    parts = (rows[part] for part in blocks(np.empty((len(rows), values.shape[1]), dtype=bool)))
    return [run for part in parts if part.size for run in _runs(values[part], counted[part], part)]


def _runs(values: Floats, counted: Bools, names: Ints) -> list[ZeroRun]:
    row, column = np.nonzero(counted)
    zero, new_row = values[counted] == 0, np.diff(row, prepend=-1) > 0
    firsts = np.flatnonzero(zero & (new_row | ~np.roll(zero, 1)))
    lasts = np.flatnonzero(zero & (np.roll(new_row, -1) | ~np.roll(zero, -1)))
    rows, lengths, width = row[firsts], lasts - firsts + 1, values.shape[1] + 1

    # With the runs sorted by row and length, those like a given one are a slice.
    keys = np.sort(rows * width + lengths)
    zeros_before = np.r_[0, np.cumsum(keys % width)]
    low, high = (np.searchsorted(keys, rows * width + k) for k in (-(-lengths // 2), width))
    in_like_runs = zeros_before[high] - zeros_before[low]
    other_zeros = np.bincount(rows, lengths, len(values))[rows] - in_like_runs
    other_cells = counted.sum(axis=1)[rows] - in_like_runs
    unlikely = (lengths >= ZEROS.shortest_run) & beyond_chance(lengths, other_zeros, other_cells)
    stands_out = beyond_chance(lengths, np.bincount(rows)[rows], other_cells - other_zeros)
    fields = names[rows], column[firsts], column[lasts] + 1, lengths, high - low - 1, stands_out
    return [ZeroRun(*run) for run in zip(*(f[unlikely].tolist() for f in fields), strict=True)]


def is_abrupt(beside: Floats, zeros: int) -> bool:
    """Return whether sales as large as those `beside` a run could not have dwindled into it.

    A Poisson count is zero with the probability exp(-rate), and its rate is mean^2 / variance.
    """
    total, count = float(beside.sum()), len(beside)
    spread = count * float(beside @ beside) - total**2  # the variance, times the count squared
    return total != 0 and zeros * total**2 >= -ZEROS.margin * math.log(CHANCE) * spread
