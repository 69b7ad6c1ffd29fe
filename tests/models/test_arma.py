"""ARIMA's likelihood, forecasts and search, against statsmodels and statsforecast."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsforecast.models import AutoARIMA
from statsmodels.tsa.arima.model import ARIMA as PeerARIMA
from statsmodels.tsa.arima_process import arma_acovf

from rome.models import arima
from rome.models.arima import ARIMA, ArmaOrders, Candidate, best_orders
from rome.models.arma import Arma

pytestmark = pytest.mark.filterwarnings("ignore")
ROOTS = st.lists(st.integers(-9, 9).map(lambda tenths: tenths / 10), max_size=3)


def generated(ma, ar, periods, seed=0):
    return lfilter(ma, ar, np.random.default_rng(seed).normal(0, 5, periods + 200))[200:]


@given(ROOTS, ROOTS, st.booleans())
def test_errors_and_forecasts_are_those_of_the_dense_normal_distribution(ar, ma, has_mean):
    ar, ma = np.atleast_1d(np.poly(ar)), np.atleast_1d(np.poly(ma))
    values, process = 3 + generated(ma, ar, 20), Arma(ar, ma, has_mean)
    covariance = toeplitz(arma_acovf(ar, ma, 25))
    past, ahead = covariance[:20, :20], covariance[20:, :20]
    weights = np.linalg.solve(past, np.ones(20))
    mean = has_mean * weights @ values / weights.sum()
    factor, found = np.linalg.cholesky(past), process.innovations(values)
    np.testing.assert_allclose(found.deviations, np.diag(factor), rtol=1e-6)
    np.testing.assert_allclose(
        found.standardised, np.linalg.solve(factor, values - mean), atol=1e-5
    )
    expected = mean + ahead @ np.linalg.solve(past, values - mean)
    np.testing.assert_allclose(process.forecast(values, 5), expected, atol=1e-4)


def test_a_seasonal_fit_is_statsmodels_maximum_likelihood():
    changes = generated(np.convolve([1, 0.4], [1, 0, 0, 0, -0.6]), [1, -0.5], 80)
    values = lfilter([1], [1, 0, 0, 0, -1], 2 + changes)
    ours = ARIMA().estimate(values, 4, "[0, 1, 1, 1, 0, 1, true]", 8)
    theirs = PeerARIMA(values, order=(1, 0, 1), seasonal_order=(0, 1, 1, 4), trend="t").fit()
    ahead = theirs.get_forecast(8)
    assert ours.name == "ARIMA(1,0,1)(0,1,1) with drift"
    np.testing.assert_allclose(ours.forecast, ahead.predicted_mean, atol=0.1)
    growth = np.sqrt(np.cumsum(ours.psi_weights**2))
    np.testing.assert_allclose(growth, ahead.se_mean / ahead.se_mean[0], rtol=0.01)
    np.testing.assert_allclose(ours.residuals[30:], theirs.resid[30:], atol=0.1)


def test_the_search_reaches_a_second_seasonal_lag():
    values = generated([1], np.r_[1, np.zeros(11), -0.2, np.zeros(11), -0.7], 200)
    assert best_orders(values, 12, may_have_mean=True).P == 2


def test_the_search_forecasts_as_well_as_statsforecasts():
    errors = []
    for seed in range(6):
        values = lfilter([1], [1, 0, 0, 0, -1], generated([1, 0.5], [1, -0.7], 68, seed))
        form, _ = ARIMA().choose(values[:60], 4, 8)
        ours = ARIMA().estimate(values[:60], 4, form, 8).forecast
        theirs = AutoARIMA(season_length=4).forecast(values[:60], 8)["mean"]
        errors.append(np.abs(np.array([ours, theirs]) - values[60:]).mean(axis=1))
    ours, theirs = np.mean(errors, axis=0)
    assert ours < 1.1 * theirs


@given(st.lists(st.integers(-30, 30).map(lambda tenths: tenths / 10), min_size=2, max_size=2))
def test_any_coefficients_can_be_made_stationary(coefficients):
    start = Candidate(np.ones(9), 1, ArmaOrders(2, 0, 0, 0, False), np.zeros(2))
    process = start.with_roots_within(np.array(coefficients), 0.98).process
    assert np.abs(np.roots(process.ar)).max(initial=0) < 0.981


def test_the_jacobian_ends_in_an_idle_column_and_equals_finite_differences():
    """MINPACK reads the first number after a collinear column, so that must be ours, and 0."""
    values, at = np.random.default_rng(0).normal(size=60), np.array([0.3, -0.2, 0.1, 0.4, 0.0])
    squares = arima._ConditionalSquares(  # noqa: SLF001
        arima.Candidate(values, 4, arima.ArmaOrders(1, 1, 1, 1, False), np.zeros(4))
    )
    slopes = squares.slopes(at)
    numerical = [(squares.errors(at + h) - squares.errors(at - h)) / 2e-6 for h in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(slopes, numerical, atol=1e-7)
    assert not slopes[:, 0].any() and np.flatnonzero(slopes[-1]).tolist() == [60]
