"""Series of unlike length and unit, laid out so that one matrix product serves them all."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints

_CHUNK_CELLS = 2_000_000  # innovations in a chunk, so that they stay in a processor's cache
_LEAST_CHUNK = 128  # series: each chunk reads all the factors, which for long series are large
_WINDOWS = {7: 400, 52: 260}  # periods, by season. The cost of a series grows as their square
_WINDOW = 240


@dataclass(frozen=True, eq=False)
class Panel:
    """Many series, each scaled by its mean size and aligned to start in column 0.

    A series' last value is repeated to the end. The grid's models look the same from any start, and
    their factors are causal. So a series of any length takes the leading block of one factor.
    """

    values: Floats  # n x T, in units of `scale`
    known: Bools  # false past the end, and where the value is only a guess
    start: Ints  # the column of the history at which each series starts
    length: Ints
    scale: Floats  # n x 1

    @classmethod
    def of(cls, history: Floats, known: Bools, start: Ints) -> "Panel":
        """Lay out `history`, n x T, from each row's `start`, after which it has no NaN."""
        periods = history.shape[1]
        width = max(2, periods - int(start.min()))
        columns = start[:, None] + np.arange(width)
        inside, columns = columns < periods, np.minimum(columns, periods - 1)
        values = np.take_along_axis(history, columns, axis=1)
        scale = np.mean(np.abs(values), axis=1, where=inside, keepdims=True)
        scale[scale == 0] = 1.0
        known = np.take_along_axis(known, columns, axis=1) & inside
        return cls(values / scale, known, start, periods - start, scale)

    def take(self, rows: Ints) -> "Panel":
        """Return the panel of only these rows."""
        return Panel(*(array[rows] for array in vars(self).values()))

    @property
    def positive(self) -> Bools:
        return self.values.min(axis=1) > 0

    @property
    def changes_known(self) -> Ints:
        """The number of changes into a known value, for each series."""
        return np.count_nonzero(self.known[:, 1:], axis=1)

    def in_place(self, values: Floats, periods: int) -> Floats:
        """Move values laid out like the panel's back to the history's columns, with NaN before."""
        columns = np.arange(periods) - self.start[:, None]
        placed = np.take_along_axis(values, np.maximum(columns, 0), axis=1)
        return np.where(columns >= 0, placed, np.nan)


def window(season: int) -> int:
    """Return how many of a series' latest periods are modelled."""
    return _WINDOWS.get(season, _WINDOW)


def chunk_size(members: int, panel: Panel) -> int:
    """Return how many series to score at once, so that their innovations stay in cache."""
    return max(_LEAST_CHUNK, _CHUNK_CELLS // (members * panel.values.shape[1]))


def starts(history: Floats) -> Ints:
    """Return the column at which each series starts, after its NaN."""
    return np.count_nonzero(np.isnan(history), axis=1)
