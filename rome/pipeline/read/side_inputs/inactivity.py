"""Telling the series that have stopped selling, before any model has looked at them."""

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks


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
