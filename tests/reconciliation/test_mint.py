"""Least squares against a peer library and the textbook, and the covariance's edge cases."""

import tracemalloc

import numpy as np
import pytest
from hierarchicalforecast.methods import MinTrace

import rome
from rome.hierarchy.public import structure_of
from rome.reconciliation.covariance import estimate
from rome.reconciliation.reconciler import Reconciler
from tests.reconciliation.problems import (
    assert_coherent,
    dense_covariance,
    dense_shrinkage,
    random_case,
)


@pytest.mark.parametrize("crossed", [False, True])
@pytest.mark.parametrize(
    ("ours", "theirs"), [("ols", "ols"), ("wlss", "wls_struct"), ("wlsv", "wls_var")]
)
def test_agrees_with_hierarchicalforecast(ours, theirs, crossed):
    case = random_case(1, crossed)
    expected = MinTrace(theirs).fit_predict(
        S=case.S,
        y_hat=case.base,
        y_insample=case.history,
        y_hat_insample=case.history - case.residuals,
    )
    np.testing.assert_allclose(case.reconcile(f"ls-{ours}").forecasts, expected["mean"], rtol=1e-8)


@pytest.mark.parametrize(("design", "periods"), [("shrink", 8), ("shrink", 200), ("sample", 200)])
@pytest.mark.parametrize("crossed", [False, True])
def test_agrees_with_the_dense_formula(design, periods, crossed):
    case = random_case(2, crossed, periods=periods)
    S, precision = case.S, np.linalg.inv(dense_covariance(design, case))

    result = case.reconcile(f"ls-{design}")

    expected = S @ np.linalg.solve(S.T @ precision @ S, S.T @ precision @ case.base)
    np.testing.assert_allclose(result.forecasts, expected, rtol=1e-8)
    assert result.shrinkage == (
        pytest.approx(dense_shrinkage(case.residuals)) if design == "shrink" else None
    )


def test_the_precision_is_the_diagonal_of_q():
    rng = np.random.default_rng(0)
    keys = {"a": np.arange(600) // 40, "b": np.arange(600) // 4, "c": np.arange(600) % 4}
    hierarchy = rome.Hierarchy.from_keys(keys, "a/b * c")
    residuals = rng.normal(size=(len(hierarchy), 20)) + rng.normal(size=20)
    projection = Reconciler(structure_of(hierarchy), residuals).projection("shrink")
    C, W = hierarchy.constraint_matrix.toarray(), projection.covariance @ np.eye(len(hierarchy))
    np.testing.assert_allclose(projection.precision, np.diag(C.T @ np.linalg.solve(C @ W @ C.T, C)))


def test_sample_needs_more_residuals_than_series():
    with pytest.raises(rome.InputError, match=r"singular.*Use `shrink`"):
        random_case(0, periods=5).reconcile("ls-sample")


def test_each_series_uses_the_residuals_it_has():
    case = random_case(0)
    case.residuals[-1, :50] = np.nan
    case.residuals[-2] = 0
    case.residuals[-3] = np.nan

    covariance = estimate("shrink", case.structure, case.residuals)

    variances = covariance.deviations**2
    assert variances[-1] == pytest.approx(np.mean(case.residuals[-1, 50:] ** 2))
    assert variances[-2] == pytest.approx(1e-6 * np.delete(variances, -2).min())
    assert variances[-3] == variances.max()
    for method in ("ls-shrink", "guard-shrink", "lad-wlsv", "huber-shrink", "ls-sample"):
        result = case.reconcile(method)
        assert result.converged
        assert_coherent(case, result.forecasts)
    assert case.reconcile("ls-shrink").forecasts[-2] == pytest.approx(case.base[-2], rel=1e-5)


def test_huge_series_leave_tiny_ones_their_digits():
    hierarchy = rome.Hierarchy.from_keys({"a": list("xxyy"), "b": list("1212")}, "a/b")
    size = hierarchy.aggregate([1e12, 1e12, 1e-3, 1e-3])[:, None]
    residuals = size * np.resize([0.1, -0.1], 20)
    base = size * np.array([[1, 1, 1.3, 1, 1, 1, 1]]).T

    result = rome.reconcile(base, hierarchy, "ls-wlsv", residuals=residuals)

    # The parent's gap of 0.6e-3 is shared by variance: 4 parts to it, and 1 to each child.
    np.testing.assert_allclose(result.forecasts[-2:, 0], 1.1e-3, rtol=1e-6)


def test_no_dense_matrix_is_formed_at_scale():
    rng, bottom = np.random.default_rng(0), np.arange(8000)
    hierarchy = rome.Hierarchy.from_keys(
        {"a": bottom // 400, "b": bottom // 10, "c": bottom}, "a/b/c"
    )
    residuals = rng.normal(size=(len(hierarchy), 12)) + rng.normal(size=12)
    base = hierarchy.aggregate(np.full(8000, 10.0)) + rng.normal(size=len(hierarchy))
    base[-1] *= 100
    tracemalloc.start()

    result = rome.reconcile(base, hierarchy, residuals=residuals, nonnegative=True)

    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.flagged[-1]
    assert peak < len(hierarchy) ** 2, "an eighth of one n x n matrix"
    with pytest.raises(rome.InputError, match="guard-shrink"):
        rome.reconcile(base, hierarchy, "lad-shrink", residuals=residuals)
