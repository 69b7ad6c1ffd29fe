"""The status of a cell, which is one period of one bottom series.

Several facts may hold of one cell, so they are the bits of one array: `marked` sets them and
`having` reads them. `published` reduces them to the one status that the user sees.
"""

from enum import IntEnum, IntFlag, auto

import numpy as np
from numpy.typing import NDArray

from rome.common.arrays import Bools

Statuses = NDArray[np.uint16]  # of `Status` bits


class Status(IntFlag):
    """The facts that may hold of a cell, as bits. A cell with none was on sale, as reported."""

    # Read off the gaps in the data, by `repair`.
    BEFORE_DATA = auto()  # before the series' first value
    AFTER_DATA = auto()  # after its last, where the rows have stopped for good
    ZEROED = auto()  # no row inside the series' life, taken as zero
    INTERPOLATED = auto()  # an unknown value, which is never scored
    BLANK_WEEKDAY = auto()  # no value on a weekday that regularly has none, taken as zero

    # Decided from the user's inputs and the zeros, by `decide_statuses`.
    NOT_LAUNCHED = auto()
    ENDED = auto()
    IGNORED = auto()  # by the setting `ignore`
    UNAVAILABLE = auto()  # as the user reports
    CLOSED_DAY = auto()  # a weekday or a holiday on which the series closes
    OFF_SEASON = auto()
    SHUTDOWN = auto()  # a stock-out that was found in the zeros, and is rare for its series
    STOCK_OUT = auto()  # one that the series often has, and will have again
    LONG_STOCK_OUT = auto()  # of those, a lasting one. The others stay in the history as zeros

    # Set while the history is cleaned.
    PARTLY_BOOKED = auto()  # the last period, where the data were taken before it had closed
    BACKCAST = auto()  # before a young series' launch, and estimated from its siblings


class PublishedStatus(IntEnum):
    """The one status that the relation `status` gives a cell."""

    ON_SALE = 0
    NOT_LAUNCHED = 1
    UNAVAILABLE = 2  # out of stock or shut down: its sales were lost, and its demand was not
    CLOSED = 3  # on that weekday or holiday, or out of season
    ENDED = 4
    UNKNOWN = 5


# Where several facts hold, the later one here is published.
_PUBLISHED_AS = (
    (Status.PARTLY_BOOKED, PublishedStatus.UNKNOWN),
    (Status.CLOSED_DAY, PublishedStatus.CLOSED),
    (Status.INTERPOLATED | Status.IGNORED, PublishedStatus.UNKNOWN),
    (Status.SHUTDOWN | Status.STOCK_OUT, PublishedStatus.UNAVAILABLE),
    (Status.OFF_SEASON, PublishedStatus.CLOSED),
    (Status.UNAVAILABLE, PublishedStatus.UNAVAILABLE),
    (Status.NOT_LAUNCHED, PublishedStatus.NOT_LAUNCHED),
    (Status.ENDED, PublishedStatus.ENDED),
)


def having(statuses: Statuses, facts: Status) -> Bools:
    """Mark the cells of which any of these facts holds."""
    return (statuses & facts.value).astype(bool)


def marked(statuses: Statuses, masks: dict[Status, Bools], horizon: int = 0) -> Statuses:
    """Return a copy, longer by `horizon` columns, in which each fact holds just where its mask is.

    A mask may cover only the first columns, such as those of the history.
    """
    result = np.pad(statuses, [(0, 0), (0, horizon)])
    result &= ~np.uint16(sum(masks))
    for fact, mask in masks.items():
        cells = result[:, : mask.shape[1]]
        np.bitwise_or(cells, fact.value, out=cells, where=mask)
    return result


def published(statuses: Statuses) -> NDArray[np.int8]:
    """Return each cell's `PublishedStatus`."""
    every = np.arange(2 ** len(Status), dtype=np.uint16)
    lookup = np.full(len(every), PublishedStatus.ON_SALE, dtype=np.int8)
    for facts, status in _PUBLISHED_AS:
        lookup[having(every, facts)] = status
    return lookup[statuses]
