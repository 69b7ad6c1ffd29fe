from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rome
from tests.reconciliation.problems import assert_coherent, random_case

METHODS = [
    *("ls-shrink", "ls-sample", "lad-ols", "lad-shrink", "huber-wlsv", "huber-ols", "lp-wlss"),
    *("quantile-wlsv", "guard-shrink", "guard-ols", "twoway-ols", "bottom-up"),
]
CASES = st.builds(
    random_case,
    st.integers(0, 10_000),
    st.booleans(),
    broken=st.integers(0, 2),
    level=st.sampled_from([0.7, 8.0]),
)

pytestmark = [
    pytest.mark.parametrize("method", METHODS),
    pytest.mark.filterwarnings("error::rome.ConvergenceWarning", "error::RuntimeWarning"),
]
few = settings(max_examples=12)


def solve(case, method, nonnegative, with_history):
    history = case.history if with_history else None
    return case.reconcile(method, nonnegative=nonnegative, history=history, quantile=0.7).forecasts


def assert_same(ours, expected):
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-5 * np.abs(expected).max())


@few
@given(CASES, st.booleans(), st.booleans())
@pytest.mark.slow
def test_results_are_coherent_and_stay_as_they_are(method, case, nonnegative, with_history):
    result = solve(case, method, nonnegative, with_history)
    assert_coherent(case, result)
    assert result.min() >= 0 or not nonnegative
    again = solve(replace(case, base=result), method, nonnegative, with_history)
    np.testing.assert_allclose(again, result, rtol=0, atol=1e-10 * np.abs(result).max())


@few
@given(CASES, st.booleans(), st.booleans(), st.sampled_from([1e-6, 1e-3, 7.0, 1e9]))
@pytest.mark.slow
def test_the_unit_does_not_matter(method, case, nonnegative, with_history, unit):
    scaled = replace(
        case, base=unit * case.base, residuals=unit * case.residuals, history=unit * case.history
    )
    assert_same(
        solve(scaled, method, nonnegative, with_history) / unit,
        solve(case, method, nonnegative, with_history),
    )


@few
@given(CASES, st.booleans(), st.booleans(), st.integers(0, 100))
@pytest.mark.slow
def test_the_order_of_rows_does_not_matter(method, case, nonnegative, with_history, seed):
    rng, (n, n_bottom) = np.random.default_rng(seed), case.S.shape
    columns = rng.permutation(n_bottom)
    rows = np.r_[rng.permutation(n - n_bottom), n - n_bottom + columns]
    shuffled = replace(
        case,
        hierarchy=rome.Hierarchy.from_summing_matrix(case.S[rows][:, columns]),
        base=case.base[rows],
        residuals=case.residuals[rows],
        history=case.history[rows],
    )
    assert_same(
        solve(shuffled, method, nonnegative, with_history),
        solve(case, method, nonnegative, with_history)[rows],
    )
