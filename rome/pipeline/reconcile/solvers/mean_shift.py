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
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.projection import Projection


@dataclass(frozen=True, eq=False)
class Sides:
    """One-sided terms: each belongs to a row, and points up (+1) or down (-1)."""

    row: Ints
    sign: Floats

    def signed(self, values: Floats) -> Floats:
        return self.sign * values[self.row]

    def total(self, values: Floats, n: int) -> Floats:
        return np.bincount(self.row, values, n).astype(np.float64, copy=False)


@dataclass(frozen=True, eq=False)
class Shifts(Sides):
    price: Floats
    curvature: Floats

    def scaled(self, factor: float) -> "Shifts":
        return replace(self, price=factor * self.price, curvature=factor * self.curvature)


@dataclass(frozen=True, eq=False)
class BoundConstraints(Sides):
    """sign * (y[row] - level) >= 0."""

    level: Floats

    def slack(self, y: Floats) -> Floats:
        return self.sign * (y[self.row] - self.level)


NO_SHIFTS = Shifts(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Point:
    """A candidate solution, with the shifts and walls that it takes to be active."""

    lam: Floats
    mu: Floats
    x: Floats
    y: Floats  # kept up step by step, since large multipliers cancel in g and would blur it
    shifted: Bools
    touching: Bools


@dataclass(frozen=True, eq=False)
class MeanShiftProblem:
    projection: Projection
    base: Floats
    bounds: Bounds
    shifts: Shifts = NO_SHIFTS

    @cached_property
    def walls(self) -> BoundConstraints:
        loose = ~self.bounds.fixed
        low = np.flatnonzero(loose & np.isfinite(self.bounds.lower))
        high = np.flatnonzero(loose & np.isfinite(self.bounds.upper))
        return BoundConstraints(
            row=np.concatenate([low, high]),
            sign=np.concatenate([np.ones(len(low)), -np.ones(len(high))]),
            level=np.concatenate([self.bounds.lower[low], self.bounds.upper[high]]),
        )

    @cached_property
    def anchors(self) -> tuple[Floats, Floats]:
        """The stiffness and the target of the springs that hold the fixed series."""
        fixed = self.bounds.fixed
        return np.where(fixed, np.inf, 0.0), np.where(fixed, self.bounds.lower, 0.0)

    def start(self, lam: Floats) -> Point:
        """The point with these multipliers and nothing active."""
        shifts, walls = len(self.shifts.row), len(self.walls.row)
        mu, x = np.zeros(len(self.base)), np.zeros(shifts)
        y = self.forecast(self.gradient(lam, mu), x)
        return Point(lam, mu, x, y, np.zeros(shifts, bool), np.zeros(walls, bool))

    def gradient(self, lam: Floats, mu: Floats) -> Floats:
        return mu - self.projection.Ct @ lam

    def offsets(self, x: Floats) -> Floats:
        return self.shifts.total(self.shifts.sign * x, len(self.base))

    def forecast(self, g: Floats, x: Floats) -> Floats:
        return self.base + self.offsets(x) + self.projection.covariance @ g

    def reduced_cost(self, g: Floats, x: Floats) -> Floats:
        return self.shifts.price + self.shifts.curvature * x - self.shifts.signed(g)

    def objective(self, point: Point) -> float:
        g = self.gradient(point.lam, point.mu)
        return float(g @ (self.projection.covariance @ g) / 2 + self.shifts.price @ point.x)
