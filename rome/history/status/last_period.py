"""A last period that is only partly booked, as when the data were taken before it had closed."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rome.common.arrays import Floats


@dataclass(frozen=True)
class PartialThresholds:
    """When the last period is too low, in too many series, to be believed yet."""

    # Standard deviations of the total's past surprises. To scale up one period that was truly low
    # costs little, so this is well below what an outlier needs.
    surprise: float = 3.5
    most_booked: float = 0.9  # a smaller shortfall hardly moves a forecast
    breadth: float = 0.8  # the share of the business that must be low: one series is an outlier
    reference: int = 3  # periods before each one, which give its expected level
    min_periods: int = 8  # of past surprises
    max_periods: int = 120  # older ones describe another business


_PARTIAL = PartialThresholds()


def booked_share(values: Floats, season: int) -> float:
    """Return the share of the last period that has been booked, or 1 if it looks whole.

    `values` are the bottom series, like for like and without effects, with no NaN. Each period of
    their total is held against those just before it, with or without the season before.
    """
    values = values[:, -_PARTIAL.max_periods - season :]
    total = values.sum(axis=0)
    total = total[np.flatnonzero(total[:-1] <= 0).max(initial=-1) + 1 :]
    tried = [_surprises(total, lag) for lag in {0, season} - {1} if total[-1] > 0]
    tried = [found for found in tried if len(found) > _PARTIAL.min_periods]
    if not tried:
        return 1.0
    surprises = min(tried, key=_spread)
    limit, share = -_PARTIAL.surprise * _spread(surprises), float(np.exp(surprises[-1]))
    # A fall that began earlier is a shift or a shutdown, and one that the past has seen is noise.
    is_new = surprises[-2] > limit / 2 and surprises[-1] < np.quantile(surprises[:-1], 0.02)
    if not (surprises[-1] < limit and is_new and share < _PARTIAL.most_booked):
        return 1.0
    # The season alone may make a last period look low, if the history is too short to compare.
    if season > 1 and np.any(_surprises(total, season)[-1:] > np.log(share) / 2):
        return 1.0
    usual = np.abs(values[:, -1 - _PARTIAL.reference : -1]).mean(axis=1)
    expected = usual * total[-1] / share / usual.sum()
    is_low = values[:, -1] < expected
    return share if usual[is_low].sum() >= _PARTIAL.breadth * usual.sum() else 1.0


def _surprises(total: Floats, lag: int) -> Floats:
    """Return each period's logarithm, less that `lag` periods before, less the same just before."""
    logs = np.log(total)
    logs = logs[lag:] - logs[:-lag] if lag else logs
    if len(logs) <= _PARTIAL.reference:
        return np.empty(0)
    before = np.median(sliding_window_view(logs[:-1], _PARTIAL.reference), axis=1)
    return logs[_PARTIAL.reference :] - before


def _spread(surprises: Floats) -> float:
    """Return the standard deviation of all but the last, from their mean size, which is robust."""
    return float(np.sqrt(np.pi / 2) * np.abs(surprises[:-1]).mean())
