"""Mehrotra's predictor-corrector interior point method for the mean-shift problem.

A general QP solver would see the covariance's low-rank term as dense columns, and is about fifty
times slower for it. Here each Newton step is one `System`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, ratio
from rome.reconciliation.mean_shift import MeanShiftProblem, Point
from rome.reconciliation.projection import System


@dataclass(frozen=True)
class _InteriorPointLimits:
    """How far the interior point method steps, and when it reports or stops."""

    # Mean complementarities, in squared standard errors, at which a point is handed back: the
    # active-set method can often finish from an early one.
    milestones: tuple[float, ...] = (1e-5, 1e-8, 1e-11)
    # The method usually takes about fifteen iterations, so this many mean that it has stalled.
    max_iterations: int = 80
    # A gap this many times the first means that the iterates are diverging.
    divergence: float = 1e12
    # A step goes only this share of the way to the boundary, to stay strictly inside.
    step_fraction: float = 0.995


_LIMITS = _InteriorPointLimits()


@dataclass(frozen=True, eq=False)
class _Iterate:
    """A primal-dual point, or a step from one.

    `primal` is the shifts and then the bounds' slacks, and `dual` is their multipliers.
    """

    lam: Floats
    mu_fixed: Floats
    primal: Floats
    dual: Floats

    def moved(self, by: "_Iterate", length: float) -> "_Iterate":
        return _Iterate(
            *(a + length * b for a, b in zip(vars(self).values(), vars(by).values(), strict=True))
        )

    def longest_step(self, by: "_Iterate") -> float:
        """Return the step length along `by` at which a primal or a dual would reach zero."""
        rate = max(np.max(-by.primal / self.primal), np.max(-by.dual / self.dual))
        return 1 / max(float(rate), 1e-3)

    @property
    def gap(self) -> float:
        """The mean complementarity, which is zero at the solution."""
        return float(self.primal @ self.dual) / len(self.primal)


def central_path(problem: MeanShiftProblem, start: Point) -> Iterator[tuple[Point, int, bool]]:
    """Yield points ever closer to the solution.

    Each comes with the iterations since the last, and whether it met the final tolerance.
    """
    if not len(problem.shifts.row) + len(problem.inequalities.row):
        return
    state, scale, unit = _initial(problem, start)
    first_gap, infeasible, steps = state.gap, 1.0, 0
    milestones = list(_LIMITS.milestones)
    for _ in range(_LIMITS.max_iterations):
        newton = _NewtonSystem(problem, state)
        products = state.primal * state.dual
        predictor = newton.direction(-products)
        predicted = state.moved(predictor, min(1.0, state.longest_step(predictor)))
        centring = (predicted.gap / state.gap) ** 3
        step = newton.direction(centring * state.gap - products - predictor.primal * predictor.dual)
        length = min(1.0, _LIMITS.step_fraction * state.longest_step(step))
        if not state.moved(step, length).gap < _LIMITS.divergence * first_gap:
            break
        state, infeasible, steps = state.moved(step, length), infeasible * (1 - length), steps + 1
        if max(state.gap, infeasible * first_gap) < milestones[0] * unit**2:
            milestones.pop(0)
            yield _point(problem, state, scale), steps, not milestones
            steps = 0
            if not milestones:
                return
    yield _point(problem, state, scale), steps, False


def _initial(problem: MeanShiftProblem, start: Point) -> tuple[_Iterate, Floats, float]:
    """Return a centred start, the natural size of each primal variable, and the problem's unit."""
    projection, shifts, inequalities = problem.projection, problem.shifts, problem.inequalities
    deviations = projection.covariance.deviations
    g, y = problem.gradient(start.lam, start.mu), start.y
    outside = np.abs(y - np.clip(y, problem.bounds.lower, problem.bounds.upper))
    if len(shifts.row):
        unit = 1.0
        precision = projection.precision[shifts.row]
        shift_scale = 1 / np.sqrt(precision)
        x = shift_scale + np.abs(start.x) + np.abs(g[shifts.row]) / precision + outside[shifts.row]
    else:
        unit = float(np.mean(np.abs(g) * deviations + outside / deviations)) or 1.0
        shift_scale = x = np.empty(0)
    scale = np.concatenate([shift_scale, deviations[inequalities.row]])
    primal = np.concatenate(
        [x, np.abs(inequalities.slack(y)) + unit * deviations[inequalities.row]]
    )
    level = float(np.mean(primal[: len(x)] * shifts.price)) if len(x) else unit**2
    dual = np.concatenate([shifts.price, level / primal[len(x) :]])
    return _Iterate(np.zeros_like(start.lam), np.zeros(len(y)), primal, dual), scale, unit


def _mu(problem: MeanShiftProblem, state: _Iterate) -> Floats:
    """Return each series' multiplier, summed over its bounds."""
    signed_duals = problem.inequalities.sign * state.dual[len(problem.shifts.row) :]
    return state.mu_fixed + problem.inequalities.total(signed_duals, len(problem.base))


def _point(problem: MeanShiftProblem, state: _Iterate, scale: Floats) -> Point:
    """Convert an iterate to a point, guessing its active set from each primal against its dual."""
    k = len(problem.shifts.row)
    off_zero = state.primal / scale > state.dual * scale
    mu, x = _mu(problem, state), state.primal[:k]
    y = problem.forecast(problem.gradient(state.lam, mu), x)
    return Point(state.lam, mu, x, y, off_zero[:k], ~off_zero[k:])


class _NewtonSystem:
    """The Newton equations at one iterate.

    A shift adds to its series' variance, and a bound acts as a quadratic penalty.
    """

    def __init__(self, problem: MeanShiftProblem, state: _Iterate) -> None:
        self.problem, n, k = problem, len(problem.base), len(problem.shifts.row)
        self.x, self.slack = state.primal[:k], state.primal[k:]
        self.shift_dual, self.bound_dual = state.dual[:k], state.dual[k:]
        g = problem.gradient(state.lam, _mu(problem, state))
        self.y = problem.forecast(g, self.x)
        self.residual = problem.reduced_cost(g, self.x) - self.shift_dual
        self.shift_variances = 1 / (problem.shifts.curvature + self.shift_dual / self.x)
        self.barrier_weights = self.bound_dual / self.slack
        self.penalty = problem.inequalities.total(self.barrier_weights, n)
        self.variances = problem.projection.covariance.diagonal + problem.shifts.total(
            self.shift_variances, n
        )
        self.system: System = problem.projection.reweighted(
            self.variances, self.penalty + problem.fixed_penalties[0]
        )

    def direction(self, change: Floats) -> _Iterate:
        """Return the step that changes each product of a primal and its dual by `change`."""
        problem, inequalities = self.problem, self.problem.inequalities
        n, k = len(self.y), len(self.x)
        drift = self.shift_variances * (change[:k] / self.x - self.residual)
        bound_targets = inequalities.level + inequalities.sign * (
            self.slack + change[k:] / self.bound_dual
        )
        target = ratio(
            inequalities.total(self.barrier_weights * bound_targets, n),
            self.penalty,
            problem.fixed_penalties[1],
        )
        b = self.y + problem.offsets(drift)
        d_lam, d_mu = self.system.solve(b, target)
        d_g = problem.gradient(d_lam, d_mu)
        d_x = drift + self.shift_variances * problem.shifts.signed(d_g)
        d_slack = self.slack
        if len(d_slack):
            y = self.y + problem.offsets(d_x) + problem.projection.covariance @ d_g
            d_slack = inequalities.slack(y) - self.slack
        d_primal = np.concatenate([d_x, d_slack])
        d_dual = np.concatenate(
            [
                (change[:k] - self.shift_dual * d_x) / self.x,
                change[k:] / self.slack - self.barrier_weights * d_slack,
            ]
        )
        return _Iterate(d_lam, d_mu * problem.bounds.fixed, d_primal, d_dual)
