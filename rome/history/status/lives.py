"""Launches, ends and successors, as inferred from the sales alone.

A series' own history is often too short to decide, so the first two compare it with its nearest
neighbours in size.

    find_launches       whether the zeros before a first sale precede a launch, or are demand
    stopped_for_good    whether a series that has stopped selling will resume
    likely_successors   which launch replaced which series that stopped
    Inactivity          which series have stopped, for validating the user's inputs
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks, nearest_by_size, ratio
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.history.status.zeros import ZEROS, beyond_chance, is_abrupt
from rome.history.thresholds import FrequencyThresholds
from rome.series.side_inputs import Life


@dataclass(frozen=True)
class LaunchThresholds:
    """When a first sale is a launch, though the series is too young to show that itself."""

    neighbours: int = 15  # series of about its size, which show how often it would be zero
    steady: float = 0.1  # if they are zero less often than this, it was not on sale before


_LAUNCH = LaunchThresholds()


@dataclass(frozen=True)
class PrecedentThresholds:
    """When earlier stops show that a present one is permanent."""

    neighbours: int = 15  # the stops that count: of the series nearest in size
    least: int = 5  # fewer are too small a sample
    # The share of them that never came back. It is over a half, since a wrong zero costs an order.
    permanent: float = 0.75


_PRECEDENTS = PrecedentThresholds()


@dataclass(frozen=True)
class SuccessorThresholds:
    """How alike two series are when one is the other under a new name."""

    size_ratio: float = 2.5  # at most, either way: it leaves room for a ramp and for the season
    steady_periods: int = 8  # for which the old one had sold without a zero, so its stop is unusual


SUCCESSORS = SuccessorThresholds()


def find_launches(
    values: Floats, counted: Bools, first_row: Ints, thresholds: FrequencyThresholds
) -> tuple[Ints, Bools]:
    """Return each series' first column on sale, and mark those that began to sell steadily then.

    `first_row` is the column from which a series has data. Zeros between that and its first sale
    are from before its launch, unless its demand is intermittent.
    """
    sold, periods = counted & (values != 0), values.shape[1]
    first_sale, sales = np.argmax(sold, axis=1), sold.sum(axis=1)
    if not (late := first_sale > 0).any():
        return first_row, late
    since = np.sum(counted & (np.arange(periods) >= first_sale[:, None]), axis=1)
    zeros_before, zero_share = counted.sum(axis=1) - since, ratio(since - sales, since, 1.0)
    # A file may leave out the rows of zeros, so the periods before its first row count too.
    proven = (since >= ZEROS.shortest_run) & beyond_chance(
        zeros_before + first_row, since - sales, since
    )
    doubtful = np.flatnonzero(late & ~proven)
    # A lone sale is no launch, however large: most of the first periods have to sell.
    age = np.arange(periods) - first_sale[doubtful, None]
    first = counted[doubtful] & (age >= 0) & (age < thresholds.lasting)
    doubtful = doubtful[2 * np.sum(first & sold[doubtful], axis=1) > first.sum(axis=1)]
    older = np.flatnonzero(
        (since >= min(2 * thresholds.lasting, since[sales > 0].max())) & (sales > 0)
    )
    has_steady_neighbours = np.zeros(len(values), dtype=bool)
    if doubtful.size and older.size:
        sizes = ratio(np.sum(np.abs(values), axis=1, where=sold), sales, 0.0)
        near = older[nearest_by_size(sizes[doubtful], sizes[older], _LAUNCH.neighbours)]
        has_steady_neighbours[doubtful] = np.median(zero_share[near], axis=1) < _LAUNCH.steady
    launched = late & (proven | has_steady_neighbours)
    launch = np.where(launched & (zeros_before >= thresholds.lasting), first_sale, first_row)
    return launch, launched & (launch > 0)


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
    permanent = np.zeros(len(in_doubt), dtype=bool)
    for zeros in np.unique(stops.zeros[in_doubt]):
        now = in_doubt & (stops.zeros == zeros)
        then = np.flatnonzero(is_old & (stops.zeros >= zeros))
        if len(then) >= _PRECEDENTS.least:
            near = then[nearest_by_size(stops.size[now], stops.size[then], _PRECEDENTS.neighbours)]
            permanent[now] = stops.is_last[near].mean(axis=1) >= _PRECEDENTS.permanent
    return stops.row[permanent]


def likely_successors(snapshot: Snapshot) -> list[Life]:
    """Pair each recent launch with a series that stopped at that time, the largest first.

    The two differ in one key and are of about one size. What the lifecycle covers is left out.
    """
    thresholds = FrequencyThresholds.of(snapshot.frequency)
    values, labels = snapshot.values, snapshot.observations.labels
    sold, periods, lasting = values != 0, values.shape[1], thresholds.lasting
    start, stop = np.argmax(sold, axis=1), periods - np.argmax(sold[:, ::-1], axis=1)
    covered = {old for life in snapshot.lives for old in life.replaces}
    covered |= {life.labels for life in snapshot.lives if life.replaces}
    recent = max(SUCCESSORS.steady_periods, periods - thresholds.young)
    launched = np.flatnonzero((start >= recent) & (stop > periods - lasting)).tolist()
    if not launched:
        return []

    def sibling_keys(row: int) -> list[tuple[str | None, ...]]:
        """List the series' labels with each key left out in turn."""
        return [(*labels[row, :k], None, *labels[row, k + 1 :]) for k in range(labels.shape[1])]

    stopped = defaultdict(list)
    is_off = (stop >= recent) & (stop < periods) & ~snapshot.has(Status.INTERPOLATED, -1)
    for old in np.flatnonzero(is_off).tolist():
        before = values[old, max(start[old], stop[old] - ZEROS.nearby) : stop[old]]
        was_steady = np.count_nonzero(before[-SUCCESSORS.steady_periods :])
        if was_steady == SUCCESSORS.steady_periods and is_abrupt(before, lasting):
            for key in sibling_keys(old):
                stopped[key].append((old, np.abs(before[-lasting:]).mean()))
    pairs = []
    for new in launched:
        size = np.abs(values[new, start[new] : start[new] + lasting]).mean()
        for old, old_size in (found for key in sibling_keys(new) for found in stopped.get(key, ())):
            apart, gap = abs(np.log(size / old_size)), abs(start[new] - stop[old])
            if apart <= np.log(SUCCESSORS.size_ratio) and gap <= lasting:
                pairs.append((apart + gap / lasting, -size, new, old))
    chosen, first = [], snapshot.observations.start
    for _, size, new, old in sorted(pairs):
        if not covered & {tuple(labels[new]), tuple(labels[old])}:
            covered |= {tuple(labels[new]), tuple(labels[old])}
            life = Life(tuple(labels[new]), first + int(start[new]), replaces=(tuple(labels[old]),))
            chosen.append((size, life))
    return [life for _, life in sorted(chosen, key=lambda pair: pair[0])]


class Inactivity:
    """Each series' last sale, and its longest run without one before that.

    It decides only what the user must supply, and which series a new one copies. Whether a series
    is forecast as closed is decided in `prepare`.
    """

    def __init__(self, values: Floats) -> None:
        self.last_sale: Ints = np.full(len(values), -1)  # as a column of `values`; -1 for none
        self.longest_pause: Ints = np.zeros(len(values), dtype=np.int64)
        periods = np.arange(values.shape[1])
        for rows in blocks(values):
            sold = np.nan_to_num(values[rows]) != 0
            latest = np.maximum.accumulate(np.where(sold, periods, -1), axis=1)
            resumes = sold[:, 1:] & (latest[:, :-1] >= 0)
            pauses = np.where(resumes, periods[:-1] - latest[:, :-1], 0)
            self.last_sale[rows] = latest[:, -1]
            self.longest_pause[rows] = pauses.max(axis=1, initial=0)

    def stopped(self, column: int, least: int, rows: Ints | slice = slice(None)) -> Bools:
        """Mark the series unsold at `column` for `least` periods, and twice their longest pause."""
        pause = column - self.last_sale[rows]
        return (pause >= least) & (pause > 2 * self.longest_pause[rows])


class _Stops(NamedTuple):
    """Each run of zeros that follows steady sales."""

    row: Ints
    column: Ints  # of its first zero
    zeros: Ints
    size: Floats  # of the sales before it
    is_last: Bools  # no sale has followed


def _stops(values: Floats, counted: Bools, series: Ints, steady: int) -> _Stops:
    """Find the runs of zeros that come after `steady` periods of sales."""
    (row, column), cells = np.nonzero(counted), np.abs(values[counted])
    is_new = (np.diff(row, prepend=-1) > 0) | np.diff(cells == 0, prepend=True)
    first = np.flatnonzero(is_new)
    lengths, sums = np.diff(first, append=len(cells)), np.add.reduceat(cells, first)
    follows = np.diff(row[first], prepend=-1) == 0
    runs = np.flatnonzero(follows & (sums == 0) & (np.roll(lengths, 1) >= steady))
    size, is_last = sums[runs - 1] / lengths[runs - 1], ~np.roll(follows, -1)[runs]
    return _Stops(series[row[first[runs]]], column[first[runs]], lengths[runs], size, is_last)
