"""Temporal reconciliation, as the first half of cross-temporal reconciliation.

With the covariance W (x) diag(omega), across series and over the periods and their sums, least
squares factorises. Each series is made to agree with its own sums,

    y = f + A' (A A' + diag(omega))^-1 (F - A f),

where A maps periods to blocks and F are the blocks' own forecasts. Reconciling y across series
under W then gives the joint solution, and the Kronecker product is never formed.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rome.calendars.reporting_periods import Aggregate, block_aggregates
from rome.common.arrays import Bools, Floats

# A total is set aside if it is further from its periods than this times the sum of their standard
# errors. That sum is the most that the standard error of the block can be.
_SET_ASIDE_ERRORS = 2.0


@dataclass(frozen=True, eq=False)
class AcrossTime:
    """Forecasts that were reconciled across time, and the block totals that were set aside."""

    forecasts: Floats  # n x H
    set_aside: dict[int, Bools]  # by a block's length, n x blocks


def across_time(
    base: Floats,
    totals: Mapping[int, Floats],
    *,
    weighted: bool,
    errors: Floats | None,
    aggregate: Aggregate = "sum",
) -> AcrossTime:
    """Adjust each series' n x H base forecasts to agree with the forecasts of their sums.

    `totals` are, by block length, forecasts of the first blocks; NaN where there is none. If
    `weighted`, a sum's variance is its length. With the n x H standard `errors`, a total that is
    far from its periods is set aside. If it was the periods that were wrong, the guard across
    series can still tell from the other series.
    """
    unit = np.eye(base.shape[1])
    A = np.vstack(
        [block_aggregates(unit, k, aggregate).T[: sums.shape[1]] for k, sums in totals.items()]
    )
    gaps = np.hstack([*totals.values()]) - base @ A.T
    omega = np.sum(A**2, axis=1) if weighted else np.max(A**2, axis=1)
    aside = np.abs(gaps) > (np.inf if errors is None else _SET_ASIDE_ERRORS * errors @ A.T)
    patterns, pattern = np.unique(~aside & ~np.isnan(gaps), axis=0, return_inverse=True)
    forecasts = base.copy()
    for k, kept in enumerate(patterns):
        rows, A_kept = np.flatnonzero(pattern == k), A[kept]
        shares = np.linalg.solve(A_kept @ A_kept.T + np.diag(omega[kept]), A_kept)
        forecasts[rows] += gaps[np.ix_(rows, kept)] @ shares
    ends = np.cumsum([sums.shape[1] for sums in totals.values()])[:-1]
    return AcrossTime(forecasts, dict(zip(totals, np.split(aside, ends, axis=1), strict=True)))
