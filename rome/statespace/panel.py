"""Series of unlike length and unit, laid out so that one matrix product serves them all."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints

_CHUNK_CELLS = 2_000_000
_CHANCE = 1e-6
_WINDOWS = {7: 400, 52: 260}  # periods, by season. The cost of a series grows as their square
_WINDOW = 240


@dataclass(frozen=True, eq=False)
class Panel:
    """Each series starts in column 0, and its last value is repeated to the end.

    The bank's models look the same from any start, and their factors are causal. So a series of
    any length takes the leading block of one factor.
    """

    values: Floats  # n x T, in units of `scale`
    known: Bools  # false past the end, and where the value is only a guess
    start: Ints  # the column of the history at which each series starts
    length: Ints
    scale: Floats  # n x 1

    @classmethod
    def of(cls, history: Floats, known: Bools, start: Ints) -> "Panel":
        """`history` has no NaN from `start` on."""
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
        return Panel(*(array[rows] for array in vars(self).values()))

    @property
    def positive(self) -> Bools:
        return self.values.min(axis=1) > 0

    @property
    def changes_known(self) -> Ints:
        return np.count_nonzero(self.known[:, 1:], axis=1)

    def in_place(self, values: Floats, periods: int) -> Floats:
        """Values laid out like the panel's, back at their columns of the history; NaN before."""
        columns = np.arange(periods) - self.start[:, None]
        placed = np.take_along_axis(values, np.maximum(columns, 0), axis=1)
        return np.where(columns >= 0, placed, np.nan)


def window(season: int) -> int:
    """How many of a series' latest periods are modelled."""
    return _WINDOWS.get(season, _WINDOW)


def chunk_size(members: int, panel: Panel) -> int:
    """As many series as keep their innovations within a processor's cache."""
    return max(16, _CHUNK_CELLS // (members * panel.values.shape[1]))


def launches(history: Floats, season: int) -> Ints:
    """The column at which each series starts.

    A long run of zeros before that says nothing, unless the series has been often zero since.
    """
    start = np.count_nonzero(np.isnan(history), axis=1)
    first_sale = np.argmax(np.nan_to_num(history) != 0, axis=1)
    wait, since = np.maximum(first_sale - start, 0), history.shape[1] - first_sale
    share = (np.count_nonzero(history == 0, axis=1) - wait + 1) / (since + 2)
    launched = (wait >= max(season, 12)) & (since >= 3) & (share**wait < _CHANCE)
    return np.where(launched, first_sale, start)
