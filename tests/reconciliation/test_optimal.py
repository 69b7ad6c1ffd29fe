"""Each convex problem's objective, against Clarabel's solution of the same problem."""

import os

import cvxpy as cp
import numpy as np
import pytest

import rome
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.guard import Guard
from rome.reconciliation.reconciler import Reconciler
from tests.reconciliation.problems import (
    assert_coherent,
    dense_covariance,
    inverse_root,
    random_case,
)

DESIGNS = ["ols", "wlss", "wlsv", "shrink", "sample"]
CONSTRAINTS = ["none", "nonnegative", "fixed", "all"]
SEEDS = range(int(os.environ.get("ROME_TEST_SEEDS", 2)))


def constrained_case(seed, constraints):
    """A case whose unconstrained solution breaks its bounds, and those bounds."""
    case = random_case(seed, crossed=seed % 2 == 1, broken=seed % 3, level=0.7, horizon=1)
    n = len(case.base)
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    if constraints in ("nonnegative", "all"):
        lower[:] = 0
    if constraints == "all":
        upper[::3] = 1.1 * case.truth[::3, 0]
        lower[1::4] = 0.9 * case.truth[1::4, 0]
    if constraints in ("fixed", "all"):
        lower[[0, -1]] = upper[[0, -1]] = case.truth[[0, -1], 0]
    return case, lower, upper


def least(objective, y, case, lower, upper):
    low, high = np.isfinite(lower), np.isfinite(upper)
    rules = [case.C @ y == 0]
    rules += [y[low] >= lower[low]] if low.any() else []
    rules += [y[high] <= upper[high]] if high.any() else []
    return cp.Problem(cp.Minimize(objective), rules).solve(solver=cp.CLARABEL)


def loss_of(name, z, k):
    return {
        "ls": lambda: cp.sum_squares(z) / 2,
        "lad": lambda: cp.norm1(z),
        "huber": lambda: cp.sum(cp.huber(z, k)) / 2,
        "quantile": lambda: cp.sum(0.3 * cp.pos(z) + 0.7 * cp.neg(z)),
        "lp": lambda: cp.sum(cp.power(cp.abs(z), 1.25, approx=False)),
    }[name]()


def assert_feasible(case, y, lower, upper):
    assert_coherent(case, y)
    slack = 1e-9 * np.abs(y).max()
    assert np.all((y >= lower - slack) & (y <= upper + slack))


@pytest.mark.filterwarnings("error::rome.ConvergenceWarning")
@pytest.mark.parametrize("constraints", CONSTRAINTS)
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("loss", ["ls", "lad", "huber", "quantile", "lp"])
def test_rome_objective(loss, design, constraints):
    for seed in SEEDS:
        case, lower, upper = constrained_case(seed, constraints)
        whiten = inverse_root(dense_covariance(design, case))
        k = 1.345 * np.std(whiten @ case.residuals, ddof=1)
        z, f = cp.Variable(len(lower)), case.base[:, 0]
        best = least(loss_of(loss, z, k), f + np.linalg.inv(whiten) @ z, case, lower, upper)

        result = case.reconcile(f"{loss}-{design}", lower=lower, upper=upper, p=1.25, quantile=0.3)

        ours = result.forecasts[:, 0]
        assert_feasible(case, ours, lower, upper)
        reached = loss_of(loss, cp.Constant(whiten @ (ours - f)), k).value
        assert reached == pytest.approx(best, rel=1e-6), seed
        assert result.objective == pytest.approx(best, rel=1e-6), seed


@pytest.mark.parametrize("constraints", CONSTRAINTS)
@pytest.mark.parametrize("design", ["wlsv", "shrink", "sample"])
@pytest.mark.slow
def test_guard_objective(design, constraints):
    for seed in range(3 * len(SEEDS)):
        case, lower, upper = constrained_case(seed, constraints)
        W, C, f = dense_covariance(design, case), case.C, case.base[:, 0]
        projection = Reconciler(case.structure, case.residuals).projection(design)

        step, s = Guard(projection, None).solve(
            f, Bounds(lower, upper), projection.multipliers(f), 0
        )

        tau = 2 * s * np.sqrt(np.diag(C.T @ np.linalg.solve(C @ W @ C.T, C)))
        z, o = cp.Variable(len(f)), cp.Variable(len(f))
        y = f + o / tau + np.linalg.cholesky(W) @ z
        objective = cp.sum_squares(z) / 2 + cp.norm1(o)
        best = least(objective, y, case, lower, upper)
        assert step.converged, seed
        assert_feasible(case, step.forecast, lower, upper)
        reached = cp.Problem(cp.Minimize(objective), [y == step.forecast]).solve(solver=cp.CLARABEL)
        assert reached == pytest.approx(best, rel=1e-6), seed


@pytest.mark.filterwarnings("ignore::rome.ConvergenceWarning")
@pytest.mark.parametrize("solver", ["lqa", "lqa-perturbed"])
@pytest.mark.parametrize(
    "method", ["ls-shrink", "lad-ols", "lad-shrink", "huber-wlsv", "quantile-wlss"]
)
def test_algorithm_1_reaches_the_exact_objective(method, solver):
    for seed in SEEDS:
        case = random_case(seed, crossed=seed % 2 == 1, broken=1)
        result = case.reconcile(method, solver=solver, quantile=0.3)
        assert_coherent(case, result.forecasts)
        exact = case.reconcile(method, quantile=0.3)
        assert result.objective == pytest.approx(exact.objective, rel=2e-5)


def test_a_users_own_loss():
    case = random_case(0, broken=1, horizon=1)
    pseudo_huber = rome.Loss(lambda z: np.hypot(1, z), lambda z: z / np.hypot(1, z))
    whiten, n = inverse_root(dense_covariance("wlsv", case)), len(case.base)
    y = cp.Variable(n)
    pairs = cp.vstack([np.ones(n), whiten @ (y - case.base[:, 0])])
    free = np.full(n, np.inf)

    result = case.reconcile("custom-wlsv", loss=pseudo_huber)

    best = least(cp.sum(cp.norm(pairs, axis=0)), y, case, -free, free)
    assert result.objective == pytest.approx(best, rel=1e-6)


def test_ties_go_to_the_least_weighted_squares():
    for seed in range(3 * len(SEEDS)):
        case = random_case(seed, crossed=seed % 2 == 1, broken=1, horizon=1)
        f, result = case.base[:, 0], case.reconcile("lad-ols")
        e = cp.Variable(len(f))
        rules = [case.C @ (f + e) == 0, cp.norm1(e) <= result.objective * (1 + 1e-9)]
        cp.Problem(cp.Minimize(cp.sum(cp.square(e) / np.abs(f))), rules).solve(solver=cp.CLARABEL)
        np.testing.assert_allclose(result.forecasts[:, 0], f + e.value, atol=1e-6 * np.abs(f).max())
