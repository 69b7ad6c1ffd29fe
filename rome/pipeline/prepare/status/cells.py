"""Each bottom cell's status, and what follows from it for the later steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from rome.common.arrays import Bools, Floats, Ints


class CellStatus(IntEnum):
    """What a bottom series was doing in one period, or will be."""

    ON_SALE = 0
    NOT_LAUNCHED = 1
    UNAVAILABLE = 2  # out of stock or shut down: its sales were lost, and its demand was not
    CLOSED = 3  # on that weekday or holiday, or out of season
    ENDED = 4
    UNKNOWN = 5


@dataclass(frozen=True, eq=False)
class Statuses:
    """The statuses at one origin. Masks are bottom series x past periods, unless they say."""

    codes: NDArray[np.int8]  # series x (past + horizon), of CellStatus
    launch: Ints  # each series' first column on sale; past the history for a planned one
    end: Ints  # the column after its last; past the horizon for one that goes on
    young: Bools  # for each series: it was lately launched, or is planned
    # Series x (past + horizon): the share of each period on sale, by the user's word; or None.
    availability: Floats | None
    closed_days: Bools  # series x (past + horizon): weekdays and holidays
    closed_on: Mapping[str, Bools]  # by weekday or holiday, the series that close on it
    off_season: Bools
    shutdowns: Bools  # stock-outs that were found in the zeros, and are rare for their series
    routine_stock_outs: Bools  # those that a series often has, and will have again
    long_stock_outs: Bools  # of those, the plain ones. The others stay in its history as zeros
    closures: Sequence[int]  # the series whose end was found in their zeros
    chance: Floats  # series x horizon: of being in season and in stock, by its past
    open_share: Floats  # the share of each step for which it is expected to be on sale, in all

    @property
    def past(self) -> NDArray[np.int8]:
        """The codes of the history."""
        return self.codes[:, : self.off_season.shape[1]]

    @property
    def has_ended(self) -> Bools:
        """A mask of the series that sell nothing after the origin."""
        return self.end <= self.off_season.shape[1]

    @property
    def off_sale(self) -> Bools:
        """The cells that get their series' usual demand, as `chance` allows for their like."""
        return self.off_season | self.long_stock_outs

    @property
    def unobserved(self) -> Bools:
        """The cells whose demand is not shown: unknown, or unavailable by the user's word."""
        told = (self.past == CellStatus.UNAVAILABLE) & ~self.shutdowns & ~self.routine_stock_outs
        return told | (self.past == CellStatus.UNKNOWN)
