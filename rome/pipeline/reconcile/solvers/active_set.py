"""Solving the shifted problem exactly, by finding which shifts and bounds are active."""

from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools
from rome.pipeline.reconcile.solvers.interior import central_path
from rome.pipeline.reconcile.solvers.mean_shift import MeanShiftProblem, Point

_TOLERANCE = 1e-10
_FEASIBLE = 1e-9
_GUESSES = 25
_NEWTON_STEPS = 6  # the first solves the equations, and the others remove its rounding error


@dataclass(frozen=True, eq=False)
class Solution:
    point: Point
    iterations: int
    converged: bool


def solve(problem: MeanShiftProblem, start: Point, *, start_is_solved: bool) -> Solution:
    """Try a few guesses at the active set. If they do not settle, follow the central path.

    Guessing takes two to five factorisations where it works, but has no guarantee. The interior
    point method takes about fifteen and gets close, from where guessing finishes the job.
    `start_is_solved` says that `start` is the solution for its own active set.
    """
    start = start if start_is_solved else _solve_active(problem, start)
    point, iterations, settled = _guess(problem, start)
    iterations += not start_is_solved
    if settled:
        return Solution(point, iterations, True)
    tried, optimal = [point], None
    for inner, steps, is_final in central_path(problem, start):
        point = _solve_active(problem, inner, near=True)
        point, guesses, settled = _guess(problem, point)
        iterations += steps + guesses + 1
        if settled:
            return Solution(point, iterations, True)
        tried += [inner, point]
        optimal = inner if is_final else None
    if optimal and _infeasibility(problem, optimal) < _FEASIBLE:
        return Solution(optimal, iterations, True)
    return Solution(min(tried, key=lambda point: _infeasibility(problem, point)), iterations, False)


def _guess(problem: MeanShiftProblem, point: Point) -> tuple[Point, int, bool]:
    """From a point that solves its own active set."""
    iterations, fewest, stalls = 0, np.inf, 0
    while iterations < _GUESSES:
        shifted, touching = _next_active(problem, point)
        new_shifts = np.count_nonzero(shifted & ~point.shifted)
        changes = int(np.sum(shifted != point.shifted) + np.sum(touching != point.touching))
        if not changes:
            return point, iterations, _infeasibility(problem, point) < _FEASIBLE
        stalls += changes >= fewest
        fewest = min(fewest, changes)
        # One broken forecast makes a crowd of its relatives look wrong, and guesses then wander.
        if stalls > 2 or new_shifts > 20 + len(problem.base) / 100:
            break
        guess = replace(point, shifted=shifted, touching=touching)
        point = _solve_active(problem, guess, near=_infeasibility(problem, point) < _FEASIBLE)
        iterations += 1
    return point, iterations, False


def _next_active(problem: MeanShiftProblem, point: Point) -> tuple[Bools, Bools]:
    g = problem.gradient(point.lam, point.mu)
    walls, deviations = problem.walls, problem.projection.covariance.deviations
    gains = problem.reduced_cost(g, point.x) < -_TOLERANCE * problem.shifts.price
    # Rounding error grows with the adjustments and with the forecasts, both in standard errors.
    noise = np.median(np.abs(g) * deviations) + 1e-3 * np.median(np.abs(problem.base) / deviations)
    size = np.abs(problem.base) + np.abs(point.y) + noise * deviations
    crosses = walls.slack(point.y) < -_TOLERANCE * size[walls.row]
    presses = walls.signed(point.mu) > -_TOLERANCE * (np.abs(g) + noise / deviations)[walls.row]
    return np.where(point.shifted, point.x > 0, gains), np.where(point.touching, presses, crosses)


def _infeasibility(problem: MeanShiftProblem, point: Point) -> float:
    """The largest relative miss of a sum or a bound. Active bounds may contradict each other."""
    C, bounds = problem.projection.C, problem.bounds
    nearest = np.clip(point.y, bounds.lower, bounds.upper)
    size = np.abs(problem.base) + np.abs(np.clip(problem.base, bounds.lower, bounds.upper))
    size += 1e-4 * size.max() or 1.0
    misses = np.r_[np.abs(C @ nearest) / (abs(C) @ size), np.abs(point.y - nearest) / size]
    return float(np.nan_to_num(misses.max(), nan=np.inf))


def _solve_active(problem: MeanShiftProblem, point: Point, *, near: bool = False) -> Point:
    """The minimiser with the active bounds as equalities, and the other shifts at zero."""
    shifts, walls, covariance = problem.shifts, problem.walls, problem.projection.covariance
    stiffness, target = (array.copy() for array in problem.anchors)
    stiffness[walls.row[point.touching]] = np.inf
    target[walls.row[point.touching]] = walls.level[point.touching]
    give = point.shifted / shifts.curvature
    variances = covariance.diagonal + shifts.total(give, len(problem.base))
    system = problem.projection.reweighted(variances, stiffness)

    # Redundant bounds leave the multipliers a choice, and those of a point near the solution have
    # the right signs. But those of a wrong guess can be huge, and would swamp the forecast.
    kept = float(near)
    lam, mu = kept * point.lam, kept * point.mu * (stiffness > 0)
    g = problem.gradient(lam, mu)
    x = give * (shifts.signed(g) - shifts.price)
    y = problem.forecast(g, x)
    for _ in range(_NEWTON_STEPS):
        d_lam, d_mu = system.solve(y, target)
        d_g = problem.gradient(d_lam, d_mu)
        d_x = give * shifts.signed(d_g)
        d_y = problem.offsets(d_x) + covariance @ d_g
        lam, mu, x, y = lam + d_lam, mu + d_mu, x + d_x, y + d_y
        if np.all(np.abs(d_y) <= 1e-6 * (np.abs(y) + covariance.deviations)):
            break
    return replace(point, lam=lam, mu=mu, x=x, y=y)
