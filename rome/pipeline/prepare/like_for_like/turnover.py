"""Sums whose series take their sales from each other, or whose launches never stop.

Like for like takes each launch and each end for a true gain or loss of its sums, and the last one.
Where a sum's own history shows otherwise, that much of it is left as it was reported.
"""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, ratio
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds


@dataclass(frozen=True)
class TurnoverThresholds:
    """How a sum's history is read for what its launches and ends did to it."""

    years: int = 5  # that are looked at; older changes hardly reach a forecast
    # Before the data speak, none of a launch is taken to be at its siblings' cost, give or take
    # this share. So a launch that is lost in its sum's noise counts in full.
    transfer_deviation: float = 0.5


_TURNOVER = TurnoverThresholds()


def with_turnover(
    like_for_like: Floats, reported: Floats, thresholds: FrequencyThresholds
) -> Floats:
    """Return the sums' like-for-like histories, with what is their habit put back.

    `reported` has no series cast back, and those that ended left in. The two end at one level.
    """
    window = slice(-_TURNOVER.years * max(thresholds.per_year, 12), None)
    is_positive = (reported[:, window] > 0) & (like_for_like[:, window] > 0)
    rows = np.flatnonzero(is_positive.all(axis=1) & np.any(reported != like_for_like, axis=1))
    if not rows.size:
        return like_for_like
    logs = np.log(like_for_like[rows, window])
    gap = logs - np.log(reported[rows, window])
    transferred = _transferred_share(logs, gap, thresholds)[:, None]
    growth = (1 - transferred) * _steady_launches(gap, thresholds)[:, None]
    ago = np.minimum(np.arange(like_for_like.shape[1])[::-1], thresholds.young)
    history = like_for_like.copy()
    history[rows] += transferred * (reported[rows] - like_for_like[rows])
    history[rows] *= np.exp(-growth * ago)
    return history


def _transferred_share(logs: Floats, gap: Floats, thresholds: FrequencyThresholds) -> Floats:
    """Estimate the share of each sum's launches and ends that its other series made up for.

    If they did, the like-for-like sum steps where the `gap` to the reported one does. So the share
    is the slope of the one's changes on the other's, by ridge regression.
    """
    season, month = thresholds.season, max(1, thresholds.per_year // 12)
    differences = [month, season] if 1 < season < logs.shape[1] / 2 else [month]
    for lag in differences:
        logs, gap = (values[:, lag:] - values[:, :-lag] for values in (logs, gap))
    # Differencing makes neighbouring errors alike, so they are worth that much less.
    noise = np.sum(logs**2, axis=1) / max(logs.shape[1], 1) * month * len(differences)
    weight = np.sum(gap**2, axis=1) + noise / _TURNOVER.transfer_deviation**2
    return np.clip(ratio(np.sum(gap * logs, axis=1), weight, 0.0), 0, 1)


def _steady_launches(gap: Floats, thresholds: FrequencyThresholds) -> Floats:
    """Return the growth a period that launches, net of ends, have given in a usual quarter.

    The median leaves out a single large launch, which will not come again.
    """
    quarter = max(1, thresholds.per_year // 4)
    changes = np.diff(gap[:, -thresholds.young - 1 :][:, ::-quarter], axis=1)
    if changes.shape[1] < 4:
        return np.zeros(len(gap))
    return np.maximum(np.quantile(changes, 0.5, axis=1, method="lower"), 0) / quarter
