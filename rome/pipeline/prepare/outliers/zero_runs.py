"""Runs of zeros in a series that is seldom zero: a shutdown, or at its end a closure."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.pipeline.prepare.outliers.frequency_thresholds import FrequencyThresholds

_CHANCE = 1e-4
_SELDOM = 0.4
_NEARBY = 24  # periods


class ZeroRun(NamedTuple):
    """A run of zeros in one row, from column `first` to before `end`."""

    row: int
    first: int
    end: int


def zero_runs(
    history: Floats, missing: Bools, thresholds: FrequencyThresholds
) -> Iterator[ZeroRun]:
    """Yield each run of zeros that neither chance nor the season explains.

    `history` is NaN before a series starts. A run must last, be unlikely at the series' own share
    of zeros, and be over twice as long as the others.
    """
    zero = history == 0
    steps = np.diff(zero.astype(np.int8), axis=1, prepend=0, append=0)
    rows, firsts = np.nonzero(steps == 1)
    ends = np.nonzero(steps == -1)[1]
    lengths = ends - firsts
    counts, zeros = np.sum(~np.isnan(history), axis=1)[rows], zero.sum(axis=1)[rows]
    share = (zeros - lengths + 1) / (counts - lengths + 2)
    inside = (firsts > 0) & ~np.isnan(history[rows, firsts - 1])
    unlikely = (
        inside & (lengths >= thresholds.lasting) & (share**lengths < _CHANCE) & (share < _SELDOM)
    )
    for run in np.flatnonzero(unlikely):
        row, first, end = int(rows[run]), int(firsts[run]), int(ends[run])
        row_lengths = lengths[np.searchsorted(rows, row) : np.searchsorted(rows, row, side="right")]
        alike = np.count_nonzero(2 * row_lengths >= lengths[run]) - 1
        long_enough = np.count_nonzero(~missing[row, first:end]) >= thresholds.lasting
        # Another such run makes this one normal, and at the end one that may well be over soon.
        if (
            alike
            or not long_enough
            or _has_dwindled(history[row, max(0, first - _NEARBY) : first], end - first)
        ):
            continue
        known = np.where(missing[row], np.nan, history[row])
        if not thresholds.recurs(known, first, end, lasts=end == history.shape[1]):
            yield ZeroRun(row, first, end)


def _has_dwindled(before: Floats, zeros: int) -> bool:
    """Return whether counts this small could be zero so often, at the rate mean^2 / variance."""
    before = before[~np.isnan(before)]
    return bool(zeros * before.mean() ** 2 < -1.5 * np.log(_CHANCE) * before.var())
