"""A primal-dual active-set method that solves the problem of `mean_shift` exactly.

The active set is the shifts that are positive and the bounds that bind. Given that set, the problem
is a linear system. Each iteration solves it, and takes the next set from the optimality conditions
that the solution violates. This can cycle, so the interior point method is the fallback.
"""

from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools
from rome.reconciliation.interior import central_path
from rome.reconciliation.mean_shift import MeanShiftProblem, Point


@dataclass(frozen=True)
class _ActiveSetTolerances:
    """When the active set changes, and when the search for it stops."""

    # A shift or a bound changes sides only by more than this, relatively: less is rounding error.
    activation: float = 1e-10
    # A point that misses no sum or bound by this much, relatively, counts as feasible.
    feasibility: float = 1e-9
    # The iteration is not guaranteed to converge, so it is cut off.
    max_updates: int = 25
    # Updates that fail to reduce the number of changes more often than this are not converging.
    max_stalls: int = 2
    # One broken forecast makes many related series look wrong, and the active set then wanders. So
    # the iteration stops at an update that adds more shifts than this...
    max_new_shifts: int = 20
    # ...plus one for every so many series.
    series_per_new_shift: int = 100
    # The first step solves the equations, and the others remove its rounding error.
    newton_steps: int = 6
    # A step this small, against a forecast plus its standard error, leaves no more to remove.
    newton_change: float = 1e-6


_TOLERANCES = _ActiveSetTolerances()


@dataclass(frozen=True, eq=False)
class ActiveSetSolution:
    """The best point that was reached, the iterations it took, and whether it is optimal."""

    point: Point
    iterations: int
    converged: bool


def solve(problem: MeanShiftProblem, start: Point, *, start_is_solved: bool) -> ActiveSetSolution:
    """Minimise the problem by active-set iteration, or else by following the central path.

    The iteration takes two to five factorisations where it converges. The interior point method
    takes about fifteen and gets close, from where the iteration finds the exact solution.
    `start_is_solved` says that `start` is the solution for its own active set.
    """
    start = start if start_is_solved else _solve_active(problem, start)
    point, iterations, settled = _iterate(problem, start)
    iterations += not start_is_solved
    if settled:
        return ActiveSetSolution(point, iterations, True)
    tried, optimal = [point], None
    for interior, steps, is_final in central_path(problem, start):
        point = _solve_active(problem, interior, near=True)
        point, updates, settled = _iterate(problem, point)
        iterations += steps + updates + 1
        if settled:
            return ActiveSetSolution(point, iterations, True)
        tried += [interior, point]
        optimal = interior if is_final else None
    if optimal and _infeasibility(problem, optimal) < _TOLERANCES.feasibility:
        return ActiveSetSolution(optimal, iterations, True)
    return ActiveSetSolution(
        min(tried, key=lambda point: _infeasibility(problem, point)), iterations, False
    )


def _iterate(problem: MeanShiftProblem, point: Point) -> tuple[Point, int, bool]:
    """Update the active set until it settles, from a point that solves its own active set.

    Returns the last point, the number of updates, and whether that point is the solution.
    """
    iterations, fewest, stalls = 0, np.inf, 0
    while iterations < _TOLERANCES.max_updates:
        shifted, binding = _next_active(problem, point)
        new_shifts = np.count_nonzero(shifted & ~point.shifted)
        changes = int(np.sum(shifted != point.shifted) + np.sum(binding != point.binding))
        if not changes:
            return point, iterations, _infeasibility(problem, point) < _TOLERANCES.feasibility
        stalls += changes >= fewest
        fewest = min(fewest, changes)
        allowed = _TOLERANCES.max_new_shifts + len(problem.base) / _TOLERANCES.series_per_new_shift
        if stalls > _TOLERANCES.max_stalls or new_shifts > allowed:
            break
        trial = replace(point, shifted=shifted, binding=binding)
        point = _solve_active(
            problem, trial, near=_infeasibility(problem, point) < _TOLERANCES.feasibility
        )
        iterations += 1
    return point, iterations, False


def _next_active(problem: MeanShiftProblem, point: Point) -> tuple[Bools, Bools]:
    """Return the shifts and the bounds that the optimality conditions at `point` make active."""
    g = problem.gradient(point.lam, point.mu)
    inequalities, deviations = problem.inequalities, problem.projection.covariance.deviations
    worth_shifting = (
        problem.reduced_cost(g, point.x) < -_TOLERANCES.activation * problem.shifts.price
    )
    # Rounding error grows with the adjustments and with the forecasts, both in standard errors.
    noise = np.median(np.abs(g) * deviations) + 1e-3 * np.median(np.abs(problem.base) / deviations)
    size = np.abs(problem.base) + np.abs(point.y) + noise * deviations
    violated = inequalities.slack(point.y) < -_TOLERANCES.activation * size[inequalities.row]
    stays_binding = (
        inequalities.signed(point.mu)
        > -_TOLERANCES.activation * (np.abs(g) + noise / deviations)[inequalities.row]
    )
    return np.where(point.shifted, point.x > 0, worth_shifting), np.where(
        point.binding, stays_binding, violated
    )


def _infeasibility(problem: MeanShiftProblem, point: Point) -> float:
    """Return the largest relative miss of a sum or a bound, as active bounds may conflict."""
    C, bounds = problem.projection.C, problem.bounds
    nearest = np.clip(point.y, bounds.lower, bounds.upper)
    size = np.abs(problem.base) + np.abs(np.clip(problem.base, bounds.lower, bounds.upper))
    size += 1e-4 * size.max() or 1.0
    misses = np.r_[np.abs(C @ nearest) / (abs(C) @ size), np.abs(point.y - nearest) / size]
    return float(np.nan_to_num(misses.max(), nan=np.inf))


def _solve_active(problem: MeanShiftProblem, point: Point, *, near: bool = False) -> Point:
    """Minimise with the active bounds as equalities, and the inactive shifts at zero.

    `near` says that `point` is close to the solution, so its multipliers are a good start.
    """
    shifts, inequalities, covariance = (
        problem.shifts,
        problem.inequalities,
        problem.projection.covariance,
    )
    penalty, target = (array.copy() for array in problem.fixed_penalties)
    penalty[inequalities.row[point.binding]] = np.inf
    target[inequalities.row[point.binding]] = inequalities.level[point.binding]
    shift_variances = point.shifted / shifts.curvature
    variances = covariance.diagonal + shifts.total(shift_variances, len(problem.base))
    system = problem.projection.reweighted(variances, penalty)

    # Redundant bounds leave the multipliers a choice, and those of a point near the solution have
    # the right signs. But those of a wrong active set can be huge, and would swamp the forecast.
    kept = float(near)
    lam, mu = kept * point.lam, kept * point.mu * (penalty > 0)
    g = problem.gradient(lam, mu)
    x = shift_variances * (shifts.signed(g) - shifts.price)
    y = problem.forecast(g, x)
    for _ in range(_TOLERANCES.newton_steps):
        d_lam, d_mu = system.solve(y, target)
        d_g = problem.gradient(d_lam, d_mu)
        d_x = shift_variances * shifts.signed(d_g)
        d_y = problem.offsets(d_x) + covariance @ d_g
        lam, mu, x, y = lam + d_lam, mu + d_mu, x + d_x, y + d_y
        if np.all(np.abs(d_y) <= _TOLERANCES.newton_change * (np.abs(y) + covariance.deviations)):
            break
    return replace(point, lam=lam, mu=mu, x=x, y=y)
