"""Whether a series that has stopped selling will come back, by what became of others that did."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks, nearest_by_size
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds


@dataclass(frozen=True)
class PrecedentThresholds:
    """When earlier stops say that a present one is for good."""

    neighbours: int = 15  # the stops that count: of the series nearest in size
    least: int = 5  # fewer show no habit
    # The share of them that never came back. It is over a half, since a wrong zero costs an order.
    for_good: float = 0.75


_PRECEDENTS = PrecedentThresholds()


class _Stops(NamedTuple):
    """Each run of zeros that follows steady sales."""

    row: Ints
    column: Ints  # of its first zero
    zeros: Ints
    size: Floats  # of the sales before it
    is_last: Bools  # no sale has followed


def stopped_for_good(values: Floats, counted: Bools, thresholds: FrequencyThresholds) -> Ints:
    """Return the series at a stop from which others of their size have seldom come back.

    Only `counted` cells are looked at. A series that has itself come back from as long a stop is
    left out. Precedents are over a year old, so that a season has had its time to return.
    """
    rows = np.flatnonzero((counted & (values == 0)).any(axis=1))
    parts = [rows[part] for part in blocks(np.empty((len(rows), values.shape[1]), dtype=bool))]
    found = [_stops(values[p], counted[p], p, 2 * thresholds.lasting) for p in parts if p.size]
    if not found:
        return rows
    stops = _Stops(*map(np.concatenate, zip(*found, strict=True)))
    longest_pause = np.zeros(len(values), dtype=np.int64)
    np.maximum.at(longest_pause, stops.row, stops.zeros * ~stops.is_last)
    is_old = stops.column < values.shape[1] - max(thresholds.per_year, thresholds.lasting)
    in_doubt = stops.is_last & ~is_old & (stops.zeros > longest_pause[stops.row])
    for_good = np.zeros(len(in_doubt), dtype=bool)
    for zeros in np.unique(stops.zeros[in_doubt]):
        now = in_doubt & (stops.zeros == zeros)
        then = np.flatnonzero(is_old & (stops.zeros >= zeros))
        if len(then) >= _PRECEDENTS.least:
            near = then[nearest_by_size(stops.size[now], stops.size[then], _PRECEDENTS.neighbours)]
            for_good[now] = stops.is_last[near].mean(axis=1) >= _PRECEDENTS.for_good
    return stops.row[for_good]


def _stops(values: Floats, counted: Bools, names: Ints, steady: int) -> _Stops:
    """Find the runs of zeros that come after `steady` periods of sales."""
    (row, column), cells = np.nonzero(counted), np.abs(values[counted])
    is_new = (np.diff(row, prepend=-1) > 0) | np.diff(cells == 0, prepend=True)
    first = np.flatnonzero(is_new)
    lengths, sums = np.diff(first, append=len(cells)), np.add.reduceat(cells, first)
    follows = np.diff(row[first], prepend=-1) == 0
    runs = np.flatnonzero(follows & (sums == 0) & (np.roll(lengths, 1) >= steady))
    size, is_last = sums[runs - 1] / lengths[runs - 1], ~np.roll(follows, -1)[runs]
    return _Stops(names[row[first[runs]]], column[first[runs]], lengths[runs], size, is_last)
