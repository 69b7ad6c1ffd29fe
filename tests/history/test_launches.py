"""Young series, with no setting."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rome
from tests.history.business import (
    BOTH,
    CHRISTMAS,
    NOISE,
    SEEDS,
    Business,
    assert_right,
    assert_total,
    kinds,
    low_noise,
    of,
    statuses,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SIZES = [1000, 900, 1400, 700, 1200]


@SEEDS
@BOTH
@pytest.mark.parametrize(
    ("age", "end"),
    [(1, "2025-06"), (5, "2025-08"), (3, "2025-12"), (14, "2025-12")],
    ids=["one month", "off peak", "only the peak", "over a year"],
)
def test_a_young_item_has_its_own_size_and_its_siblings_season(age, end, models, seed):
    business = low_noise(SIZES, seed, end=end).with_christmas().launch(0, age)
    result = business.forecast(models)
    assert_right(result, business, 0)
    assert_total(result, business)
    assert kinds(result, "i0") == ({"new"} if age < 12 else set())
    assert statuses(result, "i0") == ["not_launched", "on_sale"]


@SEEDS
def test_the_level_of_a_noisy_young_item_is_the_mean_of_its_periods(seed):
    """Over many items, the errors are those of a mean of six months, and not of the last one."""
    noise, age, young = 0.1, 6, 150
    business = Business.of([1000] * (young + 30), seed, noise=noise).with_christmas()
    result = business.launch(slice(young), age).forecast()
    errors = [of(result, f"i{k}").sum() / business.future[k].sum() - 1 for k in range(young)]
    # The median is 0.28 of the noise for that mean, and 0.67 for one month. The few items that
    # seem to have had a ramp-up lose some months, and would dominate a mean square.
    assert np.median(np.abs(errors)) < 0.45 * noise


@SEEDS
def test_a_young_item_has_wider_intervals_than_it_would_with_a_past(seed):
    def width(business):
        result = business.forecast()
        return np.mean((of(result, "i0", "hi_80") - of(result, "i0", "lo_80")) / of(result, "i0"))

    young, old = (Business.of(SIZES, seed, noise=0.1).with_christmas() for _ in range(2))
    assert 1.1 < width(young.launch(0, 1)) / width(old) < 2.5


@SEEDS
def test_zeros_before_a_launch_are_as_no_rows(seed):
    business = low_noise(SIZES, seed).with_christmas()
    business.means[0, : business.past - 2] = 0
    frame = business.frame()
    with_zeros, without = (business.forecast(frame=f) for f in (frame, frame.query("units > 0")))
    np.testing.assert_allclose(of(with_zeros, "i0"), of(without, "i0"), rtol=1e-6)
    assert_right(with_zeros, business, 0)


def test_the_first_sale_of_an_intermittent_series_is_no_launch():
    business = low_noise([1] * 30, 0)
    frame = business.frame()
    frame["units"] = business.rng.poisson(0.15, len(frame)).astype(float)
    frame.loc[frame["item"] == "i0", "units"] = [0] * 47 + [1]
    result = business.forecast(frame=frame)
    assert statuses(result, "i0") == ["on_sale"]
    assert of(result, "i0").max() < 0.4


@SEEDS
@BOTH
@pytest.mark.parametrize("start", [[0.3, 1], [0.2, 0.5, 0.8, 1, 1]], ids=["short month", "ramp"])
def test_a_ramp_up_is_not_the_level(start, models, seed):
    business = low_noise(SIZES, seed, end="2025-08").with_christmas().launch(0, len(start))
    business.means[0, business.past - len(start) : business.past] *= start
    assert_right(business.forecast(models), business, 0)


@SEEDS
@BOTH
def test_a_store_that_was_bought_two_months_ago(models, seed):
    business = low_noise([500, 800, 300, 900, 700, 400], seed).with_christmas()
    frame = business.launch(slice(0, None, 2), 2).frame()
    frame["product"] = frame["item"].str[1:].astype(int) // 2
    result = business.forecast(models, frame, hierarchy="group * product")
    store = result.forecasts.query("level == 'group' and group == 'g0'").forecast
    np.testing.assert_allclose(store, business.future[::2].sum(axis=0), rtol=5 * NOISE)
    assert_total(result, business)


@SEEDS
@pytest.mark.parametrize("life", [8, 20])
def test_recurring_launches_are_in_the_forecast_of_the_total(life, seed):
    """Each month one item is launched and another ends. The total only follows its season."""
    business = low_noise([100] * (47 + life), seed, end="2025-08").with_christmas()
    age = np.arange(60) - np.arange(1 - life, 48)[:, None]
    business.means[age >= life] = 0
    business.means[age < 0] = np.nan
    truth = 100 * life * CHRISTMAS[business.periods.month[-12:] - 1]
    assert of(business.forecast()) == pytest.approx(truth, rel=2 * NOISE)


@SEEDS
def test_a_range_that_grows_each_month_goes_on_growing(seed):
    business = low_noise([100] * 68, seed)
    business.means[np.arange(60) < np.arange(-20, 48)[:, None]] = np.nan
    total = of(business.forecast())
    assert total[0] == pytest.approx(6900, rel=2 * NOISE)
    assert 7100 < total[-1] < 8400  # the items on sale give 6,800, and the truth is 8,000


@SEEDS
@pytest.mark.parametrize(("freq", "past", "age"), [("W", 130, 3), ("D", 420, 10)])
def test_launches_in_weeks_and_days(freq, past, age, seed):
    business = low_noise(SIZES, seed, past=past, horizon=14, end="2025-12-31", freq=freq)
    if freq == "D":
        business.means *= np.array([1, 1, 1, 1, 1.3, 1.8, 0.5])[business.periods.weekday]
    result = business.launch(0, age).forecast()
    assert_right(result, business, 0)
    assert_total(result, business)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6),
    age=st.integers(1, 11),
    size=st.floats(0.05, 4),
    hierarchy=st.sampled_from(["item", "group/item", "group * item"]),
)
def test_a_young_series_adds_its_sales_and_moves_no_other(seed, age, size, hierarchy):
    business = low_noise([1000 * size, *SIZES], seed).with_christmas().launch(0, age)
    frame = business.frame()
    after, before = (
        business.forecast(frame=rows, hierarchy=hierarchy)
        for rows in (frame, frame.query("item != 'i0'"))
    )
    for item in (f"i{k}" for k in range(1, 6)):
        np.testing.assert_allclose(of(after, item), of(before, item), rtol=NOISE)
    assert np.sum(of(after) - of(before)) == pytest.approx(business.future[0].sum(), rel=4 * NOISE)


def test_a_business_that_is_all_young_has_no_siblings_to_learn_from():
    frame = pd.DataFrame(
        {
            "date": ["2025-01", "2025-02", "2025-03", "2025-03", "2025-04", "2025-04"],
            "item": ["a", "a", "a", "b", "a", "b"],
            "units": [10, 11, 9, 50, 10, 52],
        }
    )
    result = rome.forecast(frame, time="date", value="units", hierarchy="item", models=["bank"])
    assert of(result, "b") == pytest.approx(51, rel=0.1)
