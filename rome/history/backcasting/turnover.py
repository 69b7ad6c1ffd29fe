"""Launches and ends that only move sales between series, or that keep recurring.

A like-for-like sum L takes each launch and end as a true gain or loss, and assumes no more of them.
Where the sum's history shows otherwise, it is moved back towards the reported sum R:

    history_t = (L_t + a (R_t - L_t)) * exp(-(1 - a) g age_t)

Here a is the share of launches and ends that other series offset (cannibalisation), g the usual
growth a period from launches, and age the periods before the origin, up to two years.

`find_mergers` is the case of a bottom series that has just absorbed one that ended.
"""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, Ints, known_mean, ratio
from rome.hierarchy.nodes import Labels
from rome.history.interventions.detection import SEARCH, Anomaly
from rome.history.status.lives import SUCCESSORS
from rome.history.status.zeros import ZEROS
from rome.history.thresholds import FrequencyThresholds


@dataclass(frozen=True)
class TurnoverThresholds:
    """How the effect of launches and ends on a sum is estimated."""

    years: int = 5  # that are looked at; older changes hardly reach a forecast
    # Standard errors by which a sum must show that launches were at their siblings' cost. Otherwise
    # every launch that met a weak month would be taken for less than it is.
    evidence: float = 2.0


_TURNOVER = TurnoverThresholds()


def with_turnover(
    like_for_like: Floats, added: Floats, removed: Floats, thresholds: FrequencyThresholds
) -> Floats:
    """Return the sums' histories, allowing for cannibalisation and for growth by launches.

    Without the first, a change of item codes would alter a sum's past. Without the second, a range
    that always grows would be forecast as flat. `added` is what was backcast into each sum, and
    `removed` the sales of ended series that were taken out of it.
    """
    reported = like_for_like - added + removed
    window = slice(-_TURNOVER.years * max(thresholds.per_year, 12), None)
    is_positive = (reported[:, window] > 0) & (like_for_like[:, window] > 0)
    rows = np.flatnonzero(is_positive.all(axis=1) & np.any(reported != like_for_like, axis=1))
    if not rows.size:
        return like_for_like
    logs = np.log(like_for_like[rows, window])
    gap = logs - np.log(reported[rows, window])
    renamed = _renamed_share(added[rows, window], removed[rows, window])
    transferred = (renamed + (1 - renamed) * _transferred_share(logs, gap, thresholds))[:, None]
    growth = (1 - transferred) * _growth_by_launches(gap, thresholds)[:, None]
    ago = np.minimum(np.arange(like_for_like.shape[1])[::-1], thresholds.young)
    history = like_for_like.copy()
    history[rows] += transferred * (reported[rows] - like_for_like[rows])
    history[rows] *= np.exp(-growth * ago)
    return history


def find_mergers(
    history: Floats, labels: Labels, departed: Ints, sales: Floats, lasting: int
) -> dict[int, Anomaly]:
    """Return, by row of the bottom `history`, each level shift that an end explains.

    A rise in the last periods is no level shift until it has lasted. But if a series of about that
    size ended just then, and differs in one key, their parents would lose those sales meanwhile.
    `departed` and `sales` are as `departures` returns them.
    """
    stops = history.shape[1] - np.argmax(~np.isnan(sales[:, ::-1]), axis=1)
    is_recent = (stops >= max(history.shape[1] - lasting, 2 * lasting)) & (stops < history.shape[1])
    shifts = {}
    for stop in np.unique(stops[is_recent]).tolist():
        ended, before = stops == stop, slice(stop - lasting, stop)
        sizes, names = known_mean(sales[ended, before], axis=1), labels[departed[ended]]
        gains = history[:, stop:].min(axis=1) - history[:, before].mean(axis=1)
        changes = np.diff(history[:, max(stop - ZEROS.nearby, 0) : stop], axis=1)
        noise = np.sqrt(known_mean(changes**2, axis=1) / 2)
        for row in np.flatnonzero(gains > SEARCH.accepted * noise).tolist():
            low, high = gains[row] / SUCCESSORS.size_ratio, gains[row] * SUCCESSORS.size_ratio
            if np.any((low < sizes) & (sizes < high) & (np.sum(names != labels[row], axis=1) == 1)):
                levels = history[row, stop:].mean(), history[row, before].mean()
                shifts[row] = Anomaly("level_shift", stop, stop, *levels)
    return shifts


def _renamed_share(added: Floats, removed: Floats) -> Floats:
    """Return how far each sum's launches only took the place of its ends, as when codes change.

    It is 1 where the two match in size and time, and falls to 0 where one is twice the other.
    """
    matched, whole = (side(added, removed).sum(axis=1) for side in (np.minimum, np.maximum))
    return np.clip(2 * ratio(matched, whole, 0.0) - 1, 0, 1)


def _transferred_share(logs: Floats, gap: Floats, thresholds: FrequencyThresholds) -> Floats:
    """Estimate the share of each sum's launches and ends that its other series made up for.

    If they did, the like-for-like sum steps where the `gap` to the reported one does. So the share
    is the slope of the one's changes on the other's, where that is significantly above zero.
    """
    season, month = thresholds.season, max(1, thresholds.per_year // 12)
    differences = [month, season] if 1 < season < logs.shape[1] / 2 else [month]
    for lag in differences:
        logs, gap = (values[:, lag:] - values[:, :-lag] for values in (logs, gap))
    # Differencing makes neighbouring errors correlated, which inflates the variance.
    noise = np.sum(logs**2, axis=1) / max(logs.shape[1], 1) * month * len(differences)
    squares = np.sum(gap**2, axis=1)
    slope = np.maximum(ratio(np.sum(gap * logs, axis=1), squares, 0.0), 0)
    return np.where(slope**2 * squares > _TURNOVER.evidence**2 * noise, np.minimum(slope, 1), 0.0)


def _growth_by_launches(gap: Floats, thresholds: FrequencyThresholds) -> Floats:
    """Return the growth a period that launches, net of ends, have given in a usual quarter.

    The median leaves out a single large launch, which will not come again.
    """
    quarter = max(1, thresholds.per_year // 4)
    changes = np.diff(gap[:, -thresholds.young - 1 :][:, ::-quarter], axis=1)
    if changes.shape[1] < 4:
        return np.zeros(len(gap))
    return np.maximum(np.quantile(changes, 0.5, axis=1, method="lower"), 0) / quarter
