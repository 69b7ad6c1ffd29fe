"""Solving the shifted problem exactly, by finding which shifts and bounds are active."""

from dataclasses import dataclass, replace

import numpy as np

from rome.arrays import Bools
from rome.reconciliation.interior import central_path
from rome.reconciliation.shifted import Point, Problem

_TOLERANCE = 1e-10
_GUESSES = 12


@dataclass(frozen=True, eq=False)
class Solution:
    point: Point
    iterations: int
    converged: bool


def solve(problem: Problem, start: Point, *, start_is_solved: bool) -> Solution:
    """Try a few guesses at the active set. If they do not settle, follow the central path.

    Guessing takes two to five factorisations where it works, but has no guarantee. The interior
    point method takes about fifteen and always gets close, from where guessing finishes the job.
    `start_is_solved` says that `start` is the solution for its own active set.
    """
    point, iterations, settled = _guess(problem, start, start_is_solved)
    if settled:
        return Solution(point, iterations, True)
    converged = False
    for near, steps, converged in central_path(problem, start):  # noqa: B007
        point, guesses, settled = _guess(problem, near, False)
        iterations += steps + guesses
        if settled:
            return Solution(point, iterations, True)
        point = near
    return Solution(point, iterations, converged)


def _guess(problem: Problem, point: Point, solved: bool) -> tuple[Point, int, bool]:
    iterations, fewest, stalls = 0, np.inf, 0
    if not solved:
        point, iterations = _solve_active(problem, point), 1
    while iterations < _GUESSES:
        shifted, touching = _next_active(problem, point)
        new_shifts = np.count_nonzero(shifted & ~point.shifted)
        changes = int(np.sum(shifted != point.shifted) + np.sum(touching != point.touching))
        if not changes:
            return point, iterations, _coherent(problem, point)
        stalls += changes >= fewest
        fewest = min(fewest, changes)
        # One broken forecast makes a crowd of its relatives look wrong, and guesses then wander.
        if stalls > 2 or new_shifts > 20 + len(problem.base) / 200:
            break
        point = _solve_active(problem, replace(point, shifted=shifted, touching=touching))
        iterations += 1
    return point, iterations, False


def _next_active(problem: Problem, point: Point) -> tuple[Bools, Bools]:
    g, y = problem.evaluate(point)
    walls, deviations = problem.walls, problem.projection.covariance.deviations
    gains = problem.reduced_cost(g, point.x) < -_TOLERANCE * problem.shifts.price
    # Rounding error grows with the adjustments and with the forecasts, both in standard errors.
    noise = np.median(np.abs(g) * deviations) + 1e-3 * np.median(np.abs(problem.base) / deviations)
    size = np.abs(problem.base) + np.abs(y) + noise * deviations
    crosses = walls.slack(y) < -_TOLERANCE * size[walls.row]
    presses = walls.signed(point.mu) > -_TOLERANCE * (np.abs(g) + noise / deviations)[walls.row]
    return np.where(point.shifted, point.x > 0, gains), np.where(point.touching, presses, crosses)


def _coherent(problem: Problem, point: Point) -> bool:
    """False where the active bounds contradict each other."""
    y, C = problem.evaluate(point)[1], problem.projection.C
    size = np.abs(y) + np.abs(problem.base)
    return bool(np.all(np.abs(C @ y) <= 1e-8 * (abs(C) @ size) + 1e-12 * size.max()))


def _solve_active(problem: Problem, point: Point) -> Point:
    """The minimiser with the active bounds as equalities, and the other shifts at zero."""
    shifts, walls, n = problem.shifts, problem.walls, len(problem.base)
    stiffness, target = (array.copy() for array in problem.anchors)
    stiffness[walls.row[point.touching]] = np.inf
    target[walls.row[point.touching]] = walls.level[point.touching]
    give = point.shifted / shifts.curvature
    system = problem.projection.reweighted(
        problem.projection.covariance.diagonal + shifts.total(give, n), stiffness
    )
    lam, mu, x = point.lam, point.mu * (stiffness > 0), point.x * point.shifted
    for _ in range(2):  # one Newton step, and one that removes its rounding error
        g = problem.gradient(lam, mu)
        x = x - give * problem.reduced_cost(g, x)
        d_lam, d_mu = system.solve(problem.forecast(g, x), target)
        lam, mu = lam + d_lam, mu + d_mu
        x = x + give * shifts.signed(problem.gradient(d_lam, d_mu))
    return replace(point, lam=lam, mu=mu, x=x)
