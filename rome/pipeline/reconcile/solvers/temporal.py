"""Reconciling across time, as the first half of reconciling across series and time at once.

With the covariance W (x) diag(omega), across series and over the periods and their sums, least
squares factorises. Each series is made to agree with its own sums,

    y = f + A' (A A' + diag(omega))^-1 (F - A f),

where A sums periods to blocks and F are the blocks' own forecasts. Reconciling y across series
under W then gives the joint solution, and the Kronecker product is never formed.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rome.calendars.reporting_periods import block_sums
from rome.common.arrays import Bools, Floats

_AT_ODDS = 2.0  # times the sum of a block's standard errors, which is the most that its own can be


@dataclass(frozen=True, eq=False)
class AcrossTime:
    forecasts: Floats  # n x H
    set_aside: dict[int, Bools]  # by a block's length, n x blocks


def across_time(
    base: Floats, totals: Mapping[int, Floats], *, weighted: bool, errors: Floats | None
) -> AcrossTime:
    """`totals` are, by length, forecasts of the first blocks; NaN where there is none.

    If `weighted`, a block's variance is its length. With the n x H standard `errors`, a total that
    is at odds with its periods is set aside. If it was they that were wrong, the guard across
    series has their relatives to go by.
    """
    unit = np.eye(base.shape[1])
    A = np.vstack([block_sums(unit, k).T[: own.shape[1]] for k, own in totals.items()])
    gaps = np.hstack([*totals.values()]) - base @ A.T
    omega = A.sum(axis=1) if weighted else np.ones(len(A))
    aside = np.abs(gaps) > (np.inf if errors is None else _AT_ODDS * errors @ A.T)
    patterns, pattern = np.unique(~aside & ~np.isnan(gaps), axis=0, return_inverse=True)
    forecasts = base.copy()
    for k, kept in enumerate(patterns):
        rows, own = np.flatnonzero(pattern == k), A[kept]
        shares = np.linalg.solve(own @ own.T + np.diag(omega[kept]), own)
        forecasts[rows] += gaps[np.ix_(rows, kept)] @ shares
    ends = np.cumsum([own.shape[1] for own in totals.values()])[:-1]
    return AcrossTime(forecasts, dict(zip(totals, np.split(aside, ends, axis=1), strict=True)))
