"""Mehrotra's interior point method for the shifted problem.

A general QP solver would see the covariance's low-rank term as dense columns, and is about fifty
times slower for it. Here each Newton step is one `System`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, ratio
from rome.pipeline.reconcile.solvers.mean_shift import MeanShiftProblem, Point
from rome.pipeline.reconcile.solvers.projection import System

_MILESTONES = (1e-5, 1e-8, 1e-11)  # of the mean complementarity, in squared standard errors
_MAX_ITERATIONS = 80
_RUNAWAY = 1e12


@dataclass(frozen=True, eq=False)
class _State:
    """`primal` is the shifts, then the walls' slacks; `dual` is their multipliers."""

    lam: Floats
    mu_fixed: Floats
    primal: Floats
    dual: Floats

    def moved(self, by: "_State", length: float) -> "_State":
        return _State(
            *(a + length * b for a, b in zip(vars(self).values(), vars(by).values(), strict=True))
        )

    def longest_step(self, by: "_State") -> float:
        rate = max(np.max(-by.primal / self.primal), np.max(-by.dual / self.dual))
        return 1 / max(float(rate), 1e-3)

    @property
    def gap(self) -> float:
        return float(self.primal @ self.dual) / len(self.primal)


def central_path(problem: MeanShiftProblem, start: Point) -> Iterator[tuple[Point, int, bool]]:
    """Ever closer points, each with the iterations since the last, and whether it is final."""
    if not len(problem.shifts.row) + len(problem.walls.row):
        return
    state, scale, unit = _initial(problem, start)
    first_gap, infeasible, steps = state.gap, 1.0, 0
    milestones = list(_MILESTONES)
    for _ in range(_MAX_ITERATIONS):
        newton = _Newton(problem, state)
        products = state.primal * state.dual
        probe = newton.direction(-products)
        centring = (state.moved(probe, min(1.0, state.longest_step(probe))).gap / state.gap) ** 3
        step = newton.direction(centring * state.gap - products - probe.primal * probe.dual)
        length = min(1.0, 0.995 * state.longest_step(step))
        if not state.moved(step, length).gap < _RUNAWAY * first_gap:
            break
        state, infeasible, steps = state.moved(step, length), infeasible * (1 - length), steps + 1
        if max(state.gap, infeasible * first_gap) < milestones[0] * unit**2:
            milestones.pop(0)
            yield _point(problem, state, scale), steps, not milestones
            steps = 0
            if not milestones:
                return
    yield _point(problem, state, scale), steps, False


def _initial(problem: MeanShiftProblem, start: Point) -> tuple[_State, Floats, float]:
    """A centred start, the natural size of each primal variable, and the problem's unit."""
    projection, shifts, walls = problem.projection, problem.shifts, problem.walls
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
    scale = np.concatenate([shift_scale, deviations[walls.row]])
    primal = np.concatenate([x, np.abs(walls.slack(y)) + unit * deviations[walls.row]])
    level = float(np.mean(primal[: len(x)] * shifts.price)) if len(x) else unit**2
    dual = np.concatenate([shifts.price, level / primal[len(x) :]])
    return _State(np.zeros_like(start.lam), np.zeros(len(y)), primal, dual), scale, unit


def _mu(problem: MeanShiftProblem, state: _State) -> Floats:
    forces = problem.walls.sign * state.dual[len(problem.shifts.row) :]
    return state.mu_fixed + problem.walls.total(forces, len(problem.base))


def _point(problem: MeanShiftProblem, state: _State, scale: Floats) -> Point:
    k = len(problem.shifts.row)
    apart = state.primal / scale > state.dual * scale
    mu, x = _mu(problem, state), state.primal[:k]
    y = problem.forecast(problem.gradient(state.lam, mu), x)
    return Point(state.lam, mu, x, y, apart[:k], ~apart[k:])


class _Newton:
    """The Newton equations at one state. A shift adds variance, and a wall is a spring."""

    def __init__(self, problem: MeanShiftProblem, state: _State) -> None:
        self.problem, n, k = problem, len(problem.base), len(problem.shifts.row)
        self.x, self.slack = state.primal[:k], state.primal[k:]
        self.cost, self.force = state.dual[:k], state.dual[k:]
        g = problem.gradient(state.lam, _mu(problem, state))
        self.y = problem.forecast(g, self.x)
        self.residual = problem.reduced_cost(g, self.x) - self.cost
        self.give = 1 / (problem.shifts.curvature + self.cost / self.x)
        self.springs = self.force / self.slack
        self.stiffness = problem.walls.total(self.springs, n)
        self.variances = problem.projection.covariance.diagonal + problem.shifts.total(self.give, n)
        self.system: System = problem.projection.reweighted(
            self.variances, self.stiffness + problem.anchors[0]
        )

    def direction(self, change: Floats) -> _State:
        """The step that changes each product of a primal and its dual by `change`."""
        problem, walls, n, k = self.problem, self.problem.walls, len(self.y), len(self.x)
        drift = self.give * (change[:k] / self.x - self.residual)
        rest = walls.level + walls.sign * (self.slack + change[k:] / self.force)
        target = ratio(walls.total(self.springs * rest, n), self.stiffness, problem.anchors[1])
        b = self.y + problem.offsets(drift)
        d_lam, d_mu = self.system.solve(b, target)
        d_g = problem.gradient(d_lam, d_mu)
        d_x = drift + self.give * problem.shifts.signed(d_g)
        d_slack = self.slack
        if len(d_slack):
            y = self.y + problem.offsets(d_x) + problem.projection.covariance @ d_g
            d_slack = walls.slack(y) - self.slack
        d_primal = np.concatenate([d_x, d_slack])
        d_dual = np.concatenate(
            [
                (change[:k] - self.cost * d_x) / self.x,
                change[k:] / self.slack - self.springs * d_slack,
            ]
        )
        return _State(d_lam, d_mu * problem.bounds.fixed, d_primal, d_dual)
