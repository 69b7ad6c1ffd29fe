"""The guard: MinT that may set an outlying base forecast aside.

    minimise over e, o:  1/2 (e - o)' W^-1 (e - o) + sum_i tau_i |o_i|   subject to  C (f + e) = 0

with tau_i = k s sqrt(Q_ii) and Q = C' (C W C')^-1 C. This is a mean-shift outlier model: f is the
base forecast, e its adjustment and o its shift. The lasso penalty keeps most shifts at zero, and
with o = 0 it is MinT. The scale s is a robust estimate of how incoherent this step's forecasts are,
in standard errors, and never less than one. A shift's penalty per unit is called its price.

Sibling series have equal columns in C, so the constraints cannot tell which of them is wrong. The
history can. Each forecast's departure is its distance from a robust benchmark, the series' median
level and season. The larger it is, the lower the price of a shift towards that benchmark.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from rome.common.arrays import Floats, Ints, blockwise, known_mean, known_median, ratio
from rome.reconciliation import active_set
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.mean_shift import MeanShiftProblem, Shifts
from rome.reconciliation.projection import Projection
from rome.reconciliation.solution import StepSolution

_MAD_TO_DEVIATION = 1.4826  # a normal standard deviation, in median absolute deviations


@dataclass(frozen=True)
class _GuardTuning:
    """What it costs to set a base forecast aside, and how the scale s is estimated."""

    # The k of tau: a forecast is shifted once it is this many standard errors out of line.
    k: float = 2.0
    # s depends on the shifts and they on s, so it is found by a few re-solves.
    max_solves: int = 4
    # A relative change in s below this is not worth another solve.
    scale_tolerance: float = 0.05
    # A first estimate of s above this may be due to one outlying forecast.
    credible_scale: float = 1.5
    # This curvature, relative to the price, is only there to share a shift among siblings.
    tie_break: float = 1e-6
    # The departure, in standard errors, that halves the price of a shift towards the history.
    suspect_departure: float = 3.0
    # Times tau: the price of a shift towards the history, for a forecast very far from it.
    min_price: float = 0.02
    # Times tau: the price of a shift away from the history, which nothing there supports.
    max_price: float = 2.0
    # The departure, in standard errors, beyond which a forecast keeps most of its discount.
    broken_departure: float = 10.0
    # Even the furthest forecast loses this share of its discount as it nears the history.
    min_discount_lost: float = 0.025


_TUNING = _GuardTuning()


@dataclass(frozen=True)
class _BenchmarkRules:
    """How the benchmark forecast is made from a series' history."""

    # The seasonal periods of quarterly, daily, monthly and weekly data.
    seasons: tuple[int, ...] = (4, 7, 12, 52)
    # A seasonal period is tried only if the history holds this many of its cycles.
    season_cycles: int = 3
    # Changes whose autocorrelation is no higher than this at any such lag have no season.
    season_correlation: float = 0.1
    # Only this many of the last cycles are read, as the comparison is with recent history.
    cycles: int = 5
    # The level is the median of this many periods, so that one odd value does not move it.
    level_window: int = 5
    # A forecast counts as at most this many times too low, which keeps a zero's ratio finite.
    max_ratio: float = 1e3


_RULES = _BenchmarkRules()


@dataclass(frozen=True, eq=False)
class Departures:
    """How far the base forecasts are from the benchmark of each series' history.

    Both arrays are n x H, and zero for a series with too little history to say.
    """

    to_expected: Floats  # the benchmark, less the base forecast
    size: Floats  # in standard errors of the benchmark


class Guard:
    """The guard's solver for one covariance. `departures`, if given, set the shifts' prices."""

    def __init__(self, projection: Projection, departures: Departures | None) -> None:
        self._projection, self._departures = projection, departures
        self._rows = np.flatnonzero(projection.precision > 0)
        self._root_precision = np.sqrt(projection.precision[self._rows])
        self._siblings = _equal_columns(projection.columns)[self._rows]

    def solve(
        self, base: Floats, bounds: Bounds, lam: Floats, step: int
    ) -> tuple[StepSolution, float]:
        """Reconcile one step from MinT's multipliers `lam`. Returns the solution and its s."""
        g = self._projection.Ct @ lam
        shifts = self._shifts(base, g, step)
        scale, iterations = self._scale(g), 0
        if scale > _TUNING.credible_scale and np.any(shifts.signed(-g) > scale * shifts.price):
            scale = 1.0  # before any shift, one broken forecast inflates the estimate
        problem = MeanShiftProblem(self._projection, base, bounds, shifts)
        point, solved = problem.start(lam), not bounds.fixed.any()
        for attempt in range(_TUNING.max_solves):
            problem = replace(problem, shifts=shifts.scaled(scale))
            solution = active_set.solve(problem, point, start_is_solved=solved and not attempt)
            point, iterations = solution.point, iterations + solution.iterations
            used, scale = scale, self._scale(problem.gradient(point.lam, point.mu))
            if scale == used or (scale > 1 and abs(scale / used - 1) < _TUNING.scale_tolerance):
                break
        flagged = problem.offsets(point.x * point.shifted) != 0
        objective = problem.objective(point)
        return StepSolution(
            point.y, objective, max(iterations, 1), solution.converged, flagged
        ), used

    def _scale(self, g: Floats) -> float:
        """Estimate s from the median absolute standardised gradient."""
        return max(
            1.0, _MAD_TO_DEVIATION * float(np.median(np.abs(g[self._rows]) / self._root_precision))
        )

    def _shifts(self, base: Floats, g: Floats, step: int) -> Shifts:
        """Return an upward and a downward shift for each series, priced for s = 1."""
        rows, root_precision = self._rows, self._root_precision
        tau = _TUNING.k * root_precision
        # Siblings have equal columns in C, so the constraints cannot tell which is wrong. A slight
        # curvature shares their shift in proportion to their size.
        weight = np.maximum(np.abs(base), self._projection.covariance.deviations)[rows]
        share = np.maximum(weight / np.bincount(self._siblings, weight)[self._siblings], 1e-9)
        size = np.minimum(1 + np.abs(g[rows]) / root_precision, 1e4) / root_precision
        sign = np.repeat([[1.0], [-1.0]], len(rows), axis=1)
        price = np.tile(tau, (2, 1))
        curvature = np.tile(_TUNING.tie_break * tau / (share * size), (2, 1))
        if self._departures is not None:
            # The further a forecast departs from its history, the lower the price of a shift
            # towards it. The marginal price rises again as the shift closes that distance.
            to_expected = sign * self._departures.to_expected[rows, step]
            size = np.where(to_expected > 0, self._departures.size[rows, step], 0.0)
            odds = np.minimum(size / _TUNING.suspect_departure, 1e6) ** 4
            suspicion = odds / (1 + odds)
            discount = (_TUNING.max_price - _TUNING.min_price) * suspicion * tau
            price = _TUNING.max_price * price - discount
            # A mild departure loses its discount as it shifts, or it would absorb other series'
            # errors too. A plainly broken forecast keeps it, so that no error is left over.
            lost = np.maximum(
                1 / (1 + (size / _TUNING.broken_departure) ** 2), _TUNING.min_discount_lost
            )
            curvature += lost * discount / np.where(to_expected > 0, to_expected, 1.0)
        return Shifts(np.tile(rows, 2), sign.ravel(), price.ravel(), curvature.ravel())


def measure_departures(base: Floats, history: Floats, deviations: Floats) -> Departures:
    """Compare the n x H base forecasts with a median level and season of their history.

    `deviations`, the base models' one-step standard errors, are a floor on the benchmark's error.

    A series that has stayed positive is compared on the log scale: its season grows with its level,
    and a third of the benchmark is as far off as three times it.
    """
    season = _season(history)
    recent = history[:, -_RULES.cycles * max(season, 12) :]
    return Departures(*blockwise(partial(_block_departures, season), recent, base, deviations))


def _block_departures(
    season: int, recent: Floats, base: Floats, deviations: Floats
) -> tuple[Floats, Floats]:
    """Return the two arrays of `Departures` for a block of series."""
    in_logs = ~np.any(recent <= 0, axis=1, keepdims=True)
    transformed = np.where(in_logs, np.log(np.where(recent <= 0, 1.0, recent)), recent)
    value, error = _benchmark(transformed, season, base.shape[1])
    value = np.where(in_logs, np.exp(np.where(in_logs, value, 0.0)), value)
    error = np.maximum(np.where(in_logs, error * value, error), deviations[:, None])
    ratio_factor = np.where(
        in_logs, ratio(value, np.clip(base, value / _RULES.max_ratio, value), 1.0), 1.0
    )
    to_expected = value - base
    known = ~np.isnan(error)
    return np.where(known, to_expected, 0), np.where(
        known, np.abs(to_expected) * ratio_factor / error, 0
    )


def _benchmark(recent: Floats, season: int, horizon: int) -> tuple[Floats, Floats]:
    """Forecast by the recent median level plus a median seasonal pattern.

    Returns that forecast and its past error at each step, n x H each.
    """
    n, periods = recent.shape
    if periods <= _RULES.level_window:
        return np.full((n, horizon), np.nan), np.full((n, horizon), np.nan)
    pattern = np.zeros((n, season))
    if season > 1:
        cycles = recent[:, periods % season :].reshape(n, -1, season)
        centred = cycles - known_mean(cycles, axis=2)[:, :, None]
        pattern = np.nan_to_num(known_median(centred.transpose(0, 2, 1)))
    place = np.arange(-periods, horizon) % season
    adjusted = recent - pattern[:, place[:periods]]
    levels = known_median(sliding_window_view(adjusted, _RULES.level_window, axis=1))
    furthest = min(horizon, max(1, (periods - _RULES.level_window) // 2))
    past_errors = np.column_stack(
        [
            known_mean(np.abs(adjusted[:, _RULES.level_window - 1 + h :] - levels[:, :-h]), axis=1)
            for h in range(1, furthest + 1)
        ]
    )
    steps = np.arange(1, horizon + 1)
    error = np.sqrt(np.pi / 2) * past_errors[:, np.minimum(steps, furthest) - 1]
    value = levels[:, -1:] + pattern[:, place[periods:]]
    return value, np.where(np.isnan(value), np.nan, error * np.maximum(steps / furthest, 1))


def _season(history: Floats) -> int:
    """Return the lag at which the series' changes repeat, or 1. Larger series count for more."""
    changes = np.nan_to_num(np.diff(history[:, -_RULES.cycles * max(_RULES.seasons) :], axis=1))
    energy = np.einsum("ij,ij->i", changes, changes)
    scores = {1: _RULES.season_correlation}
    for lag in _RULES.seasons:
        if history.shape[1] >= _RULES.season_cycles * lag and energy.any():
            repeats = ratio(np.einsum("ij,ij->i", changes[:, lag:], changes[:, :-lag]), energy, 0.0)
            scores[lag] = float(np.average(repeats, weights=np.sqrt(energy)))
    return max(scores, key=scores.__getitem__)


def _equal_columns(C: sparse.csc_array) -> Ints:
    """Number the columns so that those equal up to sign share a number."""
    fingerprint = np.abs(C.T @ np.random.default_rng(0).uniform(1, 2, C.shape[0]))
    return np.unique(fingerprint, return_inverse=True)[1]
