"""The ARIMA of the paper's simulations, against statsforecast's."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsforecast.models import ARIMA, AutoARIMA

from benchmarks.paper.arima import fit_arma, forecast_arima


def generated(seed):
    return lfilter([1, 0.3], [1, -0.7], np.random.default_rng(seed).normal(size=280))[100:]


def test_its_coefficients_are_those_of_conditional_least_squares():
    ours = fit_arma(generated(0), 1, 1, False)
    theirs = ARIMA((1, 0, 1), include_mean=False, method="CSS").fit(generated(0)).model_["coef"]
    assert [-ours.ar[1], ours.ma[1]] == pytest.approx([theirs["ar1"], theirs["ma1"]], abs=2e-3)


@pytest.mark.filterwarnings("ignore")
def test_its_search_mostly_gives_the_same_forecasts():
    apart = [
        forecast_arima(x, 12)["mean"] - AutoARIMA(approximation=True).forecast(x, 12)["mean"]
        for x in map(generated, range(7))
    ]
    assert np.median(np.abs(apart).mean(axis=1)) < 0.1  # of errors that have the size 1 to 2
