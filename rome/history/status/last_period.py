"""Three checks of the last period, on which forecasts depend most.

refuse_partial        many series have no row: the load is unfinished, and is refused
booked_share          nearly all series are low: the period is partly booked, and is scaled up
unusual_last_values   one series is far outside its recent range: it is flagged
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rome.common.arrays import Bools, Floats, known_median
from rome.common.errors import NotArrivedError, listing, option
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.series.observations import Observations


@dataclass(frozen=True)
class PartialLoadThresholds:
    """When the last period lacks so many series that its load looks unfinished."""

    # The earlier periods that show how many series usually drop out from one to the next.
    reference_periods: int = 13
    # The share of the series that may drop out beyond that usual share.
    excess_share: float = 0.2
    # A further allowance for chance, which matters where the series are few.
    standard_errors: int = 4
    # One missing series is no partial load, unless it is this share of them all.
    lone_series_share: float = 0.5


_PARTIAL_LOAD = PartialLoadThresholds()


@dataclass(frozen=True)
class BookingThresholds:
    """When the last period is so low, in so many series, that it is taken as partly booked."""

    # Standard deviations of the total's past one-step errors. To scale up one period that was truly
    # low costs little, so this is well below what an outlier needs.
    min_z_score: float = 3.5
    most_booked: float = 0.9  # a smaller shortfall hardly moves a forecast
    breadth: float = 0.8  # the share of the business that must be low: one series is an outlier
    reference: int = 3  # periods before each one, which give its expected level
    min_periods: int = 8  # of past errors
    max_periods: int = 120  # older ones describe another business


_BOOKING = BookingThresholds()


@dataclass(frozen=True)
class LastValueThresholds:
    """When a series' last value is so far from its recent history that it may be a data error."""

    # How far outside the recent range it has to be, in widths of that range.
    margin: float = 2.0
    # The least width, as a share of the median, or any change in a flat series would count.
    min_range: float = 0.05
    # Fewer non-zero values than this do not show the range.
    min_values: int = 8


_LAST_VALUE = LastValueThresholds()


def refuse_partial(observations: Observations) -> None:
    """Raise if the last period lacks many of the series that had been reporting."""
    known = ~np.isnan(observations.values)
    reported = np.flatnonzero(known[:, :-1].any(axis=0))[-_PARTIAL_LOAD.reference_periods :]
    if observations.frequency.unit == "day" and known.shape[1] > 14:
        # Some series close on some weekdays, so a day is compared with the same one in other weeks.
        alike = np.arange((known.shape[1] - 1) % 7, known.shape[1] - 1, 7)
        alike = alike[known[:, alike].any(axis=0)][-_PARTIAL_LOAD.reference_periods :]
        reported = alike if alike.size else reported
    if not reported.size:
        return
    known = known[:, [*reported, -1]]
    lost = np.sum(known[:, :-1] & ~known[:, 1:], axis=0)
    alive = known[:, :-1].sum(axis=0)
    share = lost / alive
    # Where zeros are routinely left out, some series go missing in every period.
    usual = share[:-1].mean() if len(share) > 1 else 0.0
    chance = _PARTIAL_LOAD.standard_errors * np.sqrt(usual * (1 - usual) / alive[-1])
    enough_lost = lost[-1] > 1 or share[-1] >= _PARTIAL_LOAD.lone_series_share
    if share[-1] > _PARTIAL_LOAD.excess_share + usual + chance and enough_lost:
        label, before = observations.frequency.label, observations.start + int(reported[-1])
        names = (" / ".join(row) for row in observations.labels[known[:, -2] & ~known[:, -1]])
        raise NotArrivedError(
            f"{label(observations.end)} looks like a partial load: it lacks {lost[-1]:,} of the "
            f"{alive[-1]:,} series of {label(before)} ({listing(names, 3)}). Add their rows, as "
            f"zeros if need be, or run without it: {option('origin', label(before))}."
        )


def booked_share(values: Floats, season: int) -> float:
    """Return the share of the last period that has been booked, or 1 if it looks complete.

    `values` are the bottom series, like for like and without effects. NaN counts as zero. Each
    period of their total is compared with those just before it, with or without seasonal
    differencing.
    """
    values = np.nan_to_num(values[:, -_BOOKING.max_periods - season :])
    total = values.sum(axis=0)
    total = total[np.flatnonzero(total[:-1] <= 0).max(initial=-1) + 1 :]
    tried = [_log_errors(total, lag) for lag in {0, season} - {1} if total[-1] > 0]
    tried = [found for found in tried if len(found) > _BOOKING.min_periods]
    if not tried:
        return 1.0
    errors = min(tried, key=_robust_deviation)
    limit, share = -_BOOKING.min_z_score * _robust_deviation(errors), float(np.exp(errors[-1]))
    # A fall that began earlier is a shift or a shutdown, and one that the past has seen is noise.
    is_new = errors[-2] > limit / 2 and errors[-1] < np.quantile(errors[:-1], 0.02)
    if not (errors[-1] < limit and is_new and share < _BOOKING.most_booked):
        return 1.0
    # The season alone may make a last period look low, if the history is too short to compare.
    if season > 1 and np.any(_log_errors(total, season)[-1:] > np.log(share) / 2):
        return 1.0
    usual = np.abs(values[:, -1 - _BOOKING.reference : -1]).mean(axis=1)
    expected = usual * total[-1] / share / usual.sum()
    is_low = values[:, -1] < expected
    return share if usual[is_low].sum() >= _BOOKING.breadth * usual.sum() else 1.0


def unusual_last_values(snapshot: Snapshot) -> Bools:
    """Mark the series whose last value is far outside their recent history."""
    columns = slice(-1 - 2 * max(snapshot.frequency.per_year, 12), None)
    recent = np.where(
        snapshot.has(Status.BEFORE_DATA, columns), np.nan, snapshot.values[:, columns]
    )
    past = recent[:, :-1]
    if past.shape[1] < _LAST_VALUE.min_values:
        return np.zeros(len(past), dtype=bool)
    low, high = np.fmin.reduce(past, axis=1), np.fmax.reduce(past, axis=1)
    width = np.maximum(high - low, _LAST_VALUE.min_range * np.abs(known_median(past)))
    margin = _LAST_VALUE.margin * width
    outside = (recent[:, -1] > high + margin) | (recent[:, -1] < low - margin)
    enough_history = np.count_nonzero(np.nan_to_num(past), axis=1) >= _LAST_VALUE.min_values
    return outside & enough_history & snapshot.observations.present[:, -1]


def _log_errors(total: Floats, lag: int) -> Floats:
    """Return the errors of a running median of the logarithms, differenced at `lag` if any."""
    logs = np.log(total)
    logs = logs[lag:] - logs[:-lag] if lag else logs
    if len(logs) <= _BOOKING.reference:
        return np.empty(0)
    before = np.median(sliding_window_view(logs[:-1], _BOOKING.reference), axis=1)
    return logs[_BOOKING.reference :] - before


def _robust_deviation(errors: Floats) -> float:
    """Estimate the standard deviation of all but the last, from their mean absolute value."""
    return float(np.sqrt(np.pi / 2) * np.abs(errors[:-1]).mean())
