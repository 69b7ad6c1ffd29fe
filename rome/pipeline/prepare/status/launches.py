"""When each series was launched, as against when it happened to make its first sale."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, nearest_by_size, ratio
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.status.zero_runs import ZEROS
from rome.series.chance import beyond_chance


@dataclass(frozen=True)
class LaunchThresholds:
    """When a first sale is a launch, though the series is too young to show that itself."""

    neighbours: int = 15  # series of about its size, which show how often it would be zero
    steady: float = 0.1  # if they are zero less often than this, it was not on sale before


_LAUNCH = LaunchThresholds()


def find_launches(
    values: Floats, counted: Bools, first_row: Ints, thresholds: FrequencyThresholds
) -> tuple[Ints, Bools]:
    """Return each series' first column on sale, and mark those that began to sell steadily then.

    `first_row` is the column from which a series has data. Zeros between that and its first sale
    are from before its launch, unless it is a slow mover.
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
    like_steady_series = np.zeros(len(values), dtype=bool)
    if doubtful.size and older.size:
        sizes = ratio(np.sum(np.abs(values), axis=1, where=sold), sales, 0.0)
        near = older[nearest_by_size(sizes[doubtful], sizes[older], _LAUNCH.neighbours)]
        like_steady_series[doubtful] = np.median(zero_share[near], axis=1) < _LAUNCH.steady
    launched = late & (proven | like_steady_series)
    launch = np.where(launched & (zeros_before >= thresholds.lasting), first_sale, first_row)
    return launch, launched & (launch > 0)
