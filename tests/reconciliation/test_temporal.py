"""Reconciling across series and time, against the dense formula and hierarchicalforecast."""

import numpy as np
import pytest
from hierarchicalforecast.methods import MinTrace
from hypothesis import given
from hypothesis import strategies as st

import rome
from rome.calendars.reporting_periods import block_sums

SUMMING = np.vstack([np.ones(4), np.kron(np.eye(2), np.ones(2)), np.eye(4)])
HIERARCHY = rome.Hierarchy.from_summing_matrix(SUMMING)
IN_TIME = np.vstack([np.ones(12), np.kron(np.eye(4), np.ones(3)), np.eye(12)])


def forecasts(seed):
    """A year, its quarters and its months side by side; and residuals."""
    generator = np.random.default_rng(seed)
    truth = SUMMING @ generator.uniform(80, 120, (4, 12)) @ IN_TIME.T
    residuals = SUMMING @ generator.normal(0, 3, (4, 40)) + generator.normal(0, 2, (7, 40))
    return truth * generator.normal(1, 0.02, truth.shape), residuals


def reconciled(every, method, hierarchy=HIERARCHY, **more):
    totals = {12: every[:, :1], 3: every[:, 1:5]}
    return rome.reconcile(every[:, 5:], hierarchy, method, totals=totals, **more)


@pytest.mark.parametrize("design", ["ols", "wlss", "wlsv", "shrink", "sample"])
@given(seed=st.integers(0, 1000))
@pytest.mark.slow
def test_least_squares_is_the_dense_formula(design, seed):
    every, residuals = forecasts(seed)
    result = reconciled(every, f"ls-{design}", residuals=residuals)

    sample, share = residuals @ residuals.T / 40, result.shrinkage or 0
    variances = np.diag(sample.diagonal())
    across = {"ols": np.eye(7), "wlss": np.diag(SUMMING.sum(axis=1)), "wlsv": variances}.get(
        design, share * variances + (1 - share) * sample
    )
    over_time = np.eye(17) if design == "ols" else np.diag(IN_TIME.sum(axis=1))
    S, precision = np.kron(SUMMING, IN_TIME), np.linalg.inv(np.kron(across, over_time))
    dense = S @ np.linalg.solve(S.T @ precision @ S, S.T @ precision @ every.ravel())
    np.testing.assert_allclose(result.forecasts @ IN_TIME.T, dense.reshape(7, 17), rtol=1e-8)


@pytest.mark.parametrize(("ours", "theirs"), [("ls-ols", "ols"), ("ls-wlss", "wls_struct")])
def test_one_series_agrees_with_hierarchicalforecast(ours, theirs):
    every = forecasts(0)[0][:1]
    expected = MinTrace(theirs).fit_predict(S=IN_TIME, y_hat=every.T)["mean"]
    result = reconciled(every, ours, rome.Hierarchy.from_summing_matrix([[1]]))
    np.testing.assert_allclose(result.forecasts @ IN_TIME.T, expected.T, rtol=1e-8)


@pytest.mark.parametrize("factor", [0, 3, 10])
@pytest.mark.parametrize("row", [0, 5])
def test_a_broken_year_is_set_aside(row, factor):
    every, residuals = forecasts(1)
    without, broken = every.copy(), every.copy()
    without[row, 0], broken[row, 0] = np.nan, factor * every[row, 0]

    result = reconciled(broken, "guard-shrink", residuals=residuals)

    assert np.argwhere(result.flagged_totals[12]).tolist() == [[row, 0]]
    expected = reconciled(without, "guard-shrink", residuals=residuals).forecasts
    np.testing.assert_allclose(result.forecasts, expected)


def test_forecasts_stay_non_negative_and_coherent():
    every, residuals = forecasts(2)
    every[6, 5:], every[6, :5] = [1, 200] * 6, 0
    assert reconciled(every, "ls-wlsv", residuals=residuals).forecasts.min() < 0
    result = reconciled(every, "ls-wlsv", residuals=residuals, nonnegative=True).forecasts
    assert result.min() == 0
    np.testing.assert_allclose(result, SUMMING @ result[3:])


@pytest.mark.parametrize("totals", [{5: np.ones((7, 3))}, {1: np.ones(7)}, {"year": np.ones(7)}])
def test_totals_that_do_not_fit_are_refused(totals):
    with pytest.raises(rome.InputError, match="two or more whole steps"):
        rome.reconcile(np.ones((7, 12)), HIERARCHY, "ls-ols", totals=totals)


def test_a_last_block_that_is_not_whole_is_left_out():
    assert block_sums(np.arange(8.0)[None], 3).tolist() == [[3, 12]]
