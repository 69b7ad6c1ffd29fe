"""Least squares with bounds and sparse shifts, for one step: the guard's problem.

    minimise  1/2 (e - o)' W^-1 (e - o) + sum_p (price_p x_p + curvature_p x_p^2 / 2)
    subject to  y = f + e,  C y = 0,  lower <= y <= upper,  x >= 0

where o_i is the signed sum of the shifts x_p of series i. With no shifts it is MinT with bounds.
At the solution e - o = W g, where g = mu - C' lam and mu are the bounds' multipliers.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.projection import Projection


@dataclass(frozen=True, eq=False)
class OneSidedTerms:
    """Terms that each belong to one series' row, and point up (+1) or down (-1)."""

    row: Ints
    sign: Floats

    def signed(self, values: Floats) -> Floats:
        """Return each term's value from its series, times the term's sign."""
        return self.sign * values[self.row]

    def total(self, values: Floats, n: int) -> Floats:
        """Sum a value for each term into a value for each of the n series."""
        return np.bincount(self.row, values, n).astype(np.float64, copy=False)


@dataclass(frozen=True, eq=False)
class Shifts(OneSidedTerms):
    """The shifts x >= 0 that base forecasts may take, each costing price x + curvature x^2 / 2."""

    price: Floats
    curvature: Floats

    def scaled(self, factor: float) -> "Shifts":
        """Return these shifts with their cost multiplied by `factor`."""
        return replace(self, price=factor * self.price, curvature=factor * self.curvature)


@dataclass(frozen=True, eq=False)
class BoundConstraints(OneSidedTerms):
    """The inequality constraints sign * (y[row] - level) >= 0."""

    level: Floats

    def slack(self, y: Floats) -> Floats:
        """Return how far y is inside each bound; negative where it is outside."""
        return self.sign * (y[self.row] - self.level)


NO_SHIFTS = Shifts(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Point:
    """A candidate solution, with the shifts and bounds that it takes to be active."""

    lam: Floats  # the multipliers of C y = 0
    mu: Floats  # the multipliers of the bounds, by series
    x: Floats  # the shifts
    y: Floats  # updated incrementally, since large multipliers cancel in g and lose digits
    shifted: Bools  # for each shift, whether it may be above zero
    binding: Bools  # for each inequality, whether it holds as an equality


@dataclass(frozen=True, eq=False)
class MeanShiftProblem:
    """One step's base forecasts, with their covariance, their bounds and the allowed shifts."""

    projection: Projection
    base: Floats
    bounds: Bounds
    shifts: Shifts = NO_SHIFTS

    @cached_property
    def inequalities(self) -> BoundConstraints:
        """The finite bounds of the series that are not fixed."""
        loose = ~self.bounds.fixed
        low = np.flatnonzero(loose & np.isfinite(self.bounds.lower))
        high = np.flatnonzero(loose & np.isfinite(self.bounds.upper))
        return BoundConstraints(
            row=np.concatenate([low, high]),
            sign=np.concatenate([np.ones(len(low)), -np.ones(len(high))]),
            level=np.concatenate([self.bounds.lower[low], self.bounds.upper[high]]),
        )

    @cached_property
    def fixed_penalties(self) -> tuple[Floats, Floats]:
        """The weights and targets of the infinite penalties that hold the fixed series."""
        fixed = self.bounds.fixed
        return np.where(fixed, np.inf, 0.0), np.where(fixed, self.bounds.lower, 0.0)

    def start(self, lam: Floats) -> Point:
        """Return the point with the multipliers `lam` and no active shift or bound."""
        n_shifts, n_bounds = len(self.shifts.row), len(self.inequalities.row)
        mu, x = np.zeros(len(self.base)), np.zeros(n_shifts)
        y = self.forecast(self.gradient(lam, mu), x)
        return Point(lam, mu, x, y, np.zeros(n_shifts, bool), np.zeros(n_bounds, bool))

    def gradient(self, lam: Floats, mu: Floats) -> Floats:
        """Return g = mu - C' lam, the gradient of the least-squares term."""
        return mu - self.projection.Ct @ lam

    def offsets(self, x: Floats) -> Floats:
        """Return o, each series' signed sum of the shifts x."""
        return self.shifts.total(self.shifts.sign * x, len(self.base))

    def forecast(self, g: Floats, x: Floats) -> Floats:
        """Return y = f + o + W g."""
        return self.base + self.offsets(x) + self.projection.covariance @ g

    def reduced_cost(self, g: Floats, x: Floats) -> Floats:
        """Return the objective's derivative in each shift; negative where it should grow."""
        return self.shifts.price + self.shifts.curvature * x - self.shifts.signed(g)

    def objective(self, point: Point) -> float:
        """Return the objective at a point, without the shifts' curvature."""
        g = self.gradient(point.lam, point.mu)
        return float(g @ (self.projection.covariance @ g) / 2 + self.shifts.price @ point.x)
