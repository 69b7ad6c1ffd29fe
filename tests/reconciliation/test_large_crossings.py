"""The multifrontal factor, and the two-stage sums, against plain dense algebra."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rome
from benchmarks.retailer import COLUMNS, write_sales
from rome.common import linalg, multifrontal
from rome.hierarchy.public import structure_of
from rome.reconciliation import covariance
from tests.reconciliation.problems import (
    dense_covariance,
    dense_shrinkage,
    random_case,
    random_hierarchy,
)
from tests.reconciliation.tuning import tune


def crossing(rng, stores=45, items=40):
    rows = [
        (s % 3, s, i % 4, i) for s, i in product(range(stores), range(items)) if rng.random() < 0.9
    ]
    keys = dict(zip(["region", "store", "category", "item"], np.transpose(rows), strict=True))
    return rome.Hierarchy.from_keys(keys, "region/store * category/item")


@pytest.fixture
def in_fronts(monkeypatch):
    tune(monkeypatch, linalg, "_SIZES", min_rows_for_fronts=1)
    tune(monkeypatch, multifrontal, "_COSTS", front=0.0)


@pytest.mark.parametrize("seed", range(3))
def test_the_factor_is_that_of_the_dense_matrix(in_fronts, seed):
    rng = np.random.default_rng(seed)
    structure = structure_of(crossing(rng))
    C = structure.constraint_matrix.toarray()
    d, right = rng.lognormal(0, 2, C.shape[1]), rng.normal(size=(len(C), 3))
    inverse = np.linalg.inv(C * d @ C.T)

    factor = structure.gram.factor(d)

    assert len(structure.gram.layout.borders) > 2
    np.testing.assert_allclose(factor.solve(right), inverse @ right, atol=1e-8)
    np.testing.assert_allclose(factor.solve(right[:, 0]), inverse @ right[:, 0], atol=1e-8)
    np.testing.assert_allclose(factor.inner(right), right.T @ inverse @ right, rtol=1e-8)
    np.testing.assert_allclose(factor.leverages(), np.sum(C * (inverse @ C), axis=0), rtol=1e-6)
    assert np.log(factor.pivots()).sum() == pytest.approx(-np.linalg.slogdet(inverse)[1])


def test_a_matrix_that_is_not_positive_is_still_solved(in_fronts):
    structure = structure_of(crossing(np.random.default_rng(0)))
    C = structure.constraint_matrix.toarray()
    d = np.r_[-1e5, np.ones(C.shape[1] - 1)]
    solved = structure.gram.factor(d).solve(np.ones(len(C)))
    np.testing.assert_allclose(C * d @ C.T @ solved, 1.0, atol=1e-7)


def test_the_guard_gives_the_same_with_either_factor(request):
    def guarded():
        rng = np.random.default_rng(0)
        hierarchy = crossing(rng)
        rate = rng.lognormal(0, 1.5, (hierarchy.summing_matrix.shape[1], 1))
        history = hierarchy.aggregate(rng.poisson(rate, (len(rate), 40)).astype(float))
        base = np.median(history[:, -9:], axis=1, keepdims=True)
        residuals = history - base
        base[::97] *= 10
        return rome.reconcile(
            base, hierarchy, residuals=residuals, history=history, nonnegative=True
        )

    sparse = guarded()
    request.getfixturevalue("in_fronts")
    dense = guarded()
    assert dense.converged and dense.flagged.any() and (dense.forecasts == 0).any()
    np.testing.assert_allclose(dense.forecasts, sparse.forecasts, rtol=1e-6, atol=1e-6)


@given(st.integers(0, 10_000), st.booleans())
def test_two_stage_sums_are_the_matrices_products(seed, crossed):
    rng = np.random.default_rng(seed)
    structure = structure_of(random_hierarchy(rng, crossed))
    S, C = structure.summing_matrix.toarray(), structure.constraint_matrix.toarray()
    values = rng.normal(size=(len(S), 3))
    upper, bottom = values[: len(C)], values[len(C) :]
    np.testing.assert_allclose(structure.sums.up(bottom), S[: len(C)] @ bottom, atol=1e-12)
    np.testing.assert_allclose(structure.gaps(values), C @ values, atol=1e-12)
    np.testing.assert_allclose(structure.sums.shared(upper), C.T @ upper, atol=1e-12)


def test_a_very_large_hierarchy_is_shrunk_further_only_in_the_pipeline(monkeypatch):
    case = random_case(0, crossed=True)
    n, usual = len(case.base), dense_shrinkage(case.residuals)
    tune(monkeypatch, covariance, "_LIMITS", max_series=n / 4)

    W = covariance.estimate("shrink", case.structure, case.residuals, tempered=True)

    assert (1 - W.shrinkage) / W.shrinkage == pytest.approx((1 - usual) / usual / 4)
    sample = dense_covariance("sample", case)
    expected = W.shrinkage * np.diag(sample.diagonal()) + (1 - W.shrinkage) * sample
    np.testing.assert_allclose(W @ np.eye(n), expected)
    assert case.reconcile("ls-shrink").shrinkage == pytest.approx(usual)


@pytest.mark.slow
def test_further_shrinkage_keeps_bottom_forecasts_nearer_their_base(monkeypatch):
    def moved():
        write_sales("sales.parquet", 30, 30)
        result = rome.forecast("sales.parquet", **COLUMNS, models=["bank"], backtest=0, horizon=2)
        bottom = result.forecasts.dropna()
        return (bottom.forecast - bottom.base_forecast).abs().mean()

    usual = moved()
    tune(monkeypatch, covariance, "_LIMITS", max_series=100)
    assert moved() < 0.8 * usual
