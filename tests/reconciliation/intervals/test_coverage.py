"""Whether intervals hold, on generated data whose true future is known."""

import numpy as np
import pytest
from scipy.stats import poisson

from tests.history.business import BOTH, SEEDS, Business, of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@SEEDS
@BOTH
def test_spare_parts_seldom_pass_the_upper_bound(models, seed):
    business = Business.of([1] * 12, seed)
    sizes, frame = business.rng.uniform(2, 8, (12, 1)), business.frame()
    sold = business.rng.random((12, 48)) < 0.25
    frame["units"] = (sold * business.rng.poisson(sizes, sold.shape)).ravel()
    result = business.forecast(models, frame, hierarchy="item")
    upper = np.array([of(result, f"i{k}", "hi_95") for k in range(12)])
    assert 0.005 < np.mean(0.25 * poisson.sf(upper, sizes)) < 0.05


@SEEDS
@BOTH
@pytest.mark.parametrize("growth", [1.08, 0.95])
def test_intervals_cover_a_steady_trend_that_continues(growth, models, seed):
    business = Business.of([110, 75, 55], seed, past=36)
    business.means *= growth ** np.arange(48)
    result, truth = business.forecast(models), business.future.sum(axis=0)
    inside = (of(result, None, "lo_95") < truth) & (truth < of(result, None, "hi_95"))
    assert inside.sum() >= 10


def test_intervals_stay_narrow_without_a_trend():
    result = Business.of([110, 75, 55], 0, past=36).forecast()
    assert np.all(of(result, None, "hi_95") < 1.12 * 240)
