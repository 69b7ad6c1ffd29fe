"""What a zero means: a stock-out, an off-season, a closure, or a period that is partly booked."""

import numpy as np
import pytest

from tests.history.business import (
    BOTH,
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

SIZES = [1000, 900, 1400]


def stocked(seed, *out):
    """Two years of weeks. i0 is in stock for a share of each of the spans that are `out`."""
    business = low_noise(SIZES, seed, past=104, horizon=8, end="2025-12-31", freq="W")
    share = np.ones(business.means.shape)
    for span, in_stock in out:
        share[0, span] = in_stock
    business.means *= share
    business.columns = {"in_stock": share, "out": 1 - share}
    return business


@SEEDS
@BOTH
def test_a_stock_out_is_lost_sales_as_a_column_or_as_a_driver(models, seed):
    business = stocked(seed, (slice(100, 104), 0))
    frame = business.frame()
    ways = [{"available": "in_stock"}, {"drivers": ["out"]}, {"drivers": ["in_stock"]}]
    first, *others = (business.forecast(models, frame, **way) for way in ways)
    assert_right(first, business, 0, within=NOISE)
    assert kinds(first, "i0") == {"unavailable"}
    assert statuses(first, "i0") == ["on_sale", "unavailable", "on_sale"]
    for other in others:
        np.testing.assert_allclose(other.forecasts.forecast, first.forecasts.forecast)


@SEEDS
def test_a_part_of_a_period_in_stock_scales_the_past_and_the_future(seed):
    out = (slice(96, 104), 0.6), (slice(104, 106), 0), (slice(106, 107), 0.5)
    business = stocked(seed, *out)
    result = business.forecast(available="in_stock")
    assert_right(result, business, 0, within=NOISE)
    assert_total(result, business, within=NOISE)


@SEEDS
def test_without_availability_the_same_zeros_are_a_closure(seed):
    business = stocked(seed, (slice(100, None), 0))
    business.columns = {}
    result = business.forecast()
    assert not of(result, "i0", "hi_95").any()
    assert statuses(result, "i0") == ["on_sale", "ended"]
    assert_total(result, business, within=NOISE)


def summer_item(seed, freq, years, horizon, end="2026-02-28"):
    past = round(years * {"M": 12, "W": 52, "D": 365}[freq])
    business = low_noise(SIZES, seed, past=past, horizon=horizon, end=end, freq=freq)
    business.means[0] *= business.periods.start_time.month.isin(range(4, 10))
    return business


def assert_seasonal(result, business):
    found, in_season = of(result, "i0"), business.future[0] > 0
    inner = in_season & np.roll(in_season, 1) & np.roll(in_season, -1)  # weeks drift at its edges
    assert found[inner] == pytest.approx(1000, rel=2 * NOISE)
    assert found[~in_season].sum() < 0.05 * found.sum()
    assert "out_of_season" in kinds(result, "i0")


@SEEDS
@BOTH
@pytest.mark.parametrize(("freq", "horizon"), [("M", 12), ("W", 52), ("D", 90)])
def test_a_summer_item_comes_back(freq, horizon, models, seed):
    business = summer_item(seed, freq, 3, horizon)
    assert_seasonal(business.forecast(models), business)


@SEEDS
@BOTH
@pytest.mark.parametrize(("freq", "horizon"), [("M", 12), ("W", 52)])
def test_a_summer_item_before_its_second_summer(freq, horizon, models, seed):
    business = summer_item(seed, freq, 3, horizon)
    business.means[0, business.periods.start_time < "2025-04-01"] = np.nan
    assert_seasonal(business.forecast(models), business)


@SEEDS
@pytest.mark.parametrize("freq", ["M", "W"])
def test_a_summer_item_that_missed_its_summer_has_ended(freq, seed):
    business = summer_item(seed, freq, 4, 12)
    business.means[0, business.periods.start_time > "2025-01-01"] = 0
    result = business.forecast()
    assert not of(result, "i0", "hi_95").any()
    assert statuses(result, "i0")[-1] == "ended"


@SEEDS
@BOTH
def test_a_partly_booked_month_is_flagged_and_not_followed(models, seed):
    business = Business.of([500, 400, 600, 450, 550], seed, past=36, end="2025-10", noise=0.1)
    business.means[:, business.past - 1] *= 0.65
    result = business.forecast(models)
    assert of(result)[:3] == pytest.approx(2500, rel=0.07)
    assert kinds(result) == {"unusual_last_value"}


@SEEDS
def test_a_month_that_is_low_each_year_is_not_partly_booked(seed):
    business = low_noise(SIZES, seed, past=37, end="2026-01").with_christmas()
    result = business.forecast()
    assert result.flags.empty
    assert_total(result, business)


@SEEDS
def test_a_merger_is_followed_at_once_where_stops_have_been_permanent(seed):
    business = Business.of([1000] * 10, seed, past=60, noise=0.03)
    for row in range(3, 9):
        business.means[row, 5 * row :] = 0
    business.means[0, 58:], business.means[2, 58:] = 2000, 0
    result = business.forecast()
    for row in range(3):
        assert_right(result, business, row, within=2 * business.noise)
    assert_total(result, business, within=2 * business.noise)


@SEEDS
def test_items_that_are_often_out_of_stock_are_forecast_by_their_availability(seed):
    """Each is out for 8 weeks in every 30. i0 went out 6 weeks ago, and i1 is just back."""
    business = low_noise([100] * 8, seed, past=156, horizon=8, end="2025-12-31", freq="W")
    went_out = 156 - np.array([6, 10, 12, 14, 16, 18, 20, 22])[:, None]
    business.means[(np.arange(164) - went_out) % 30 < 8] = 0
    result = business.forecast()
    assert of(result, "i0")[:2].max() < 10
    assert of(result, "i0")[2:] == pytest.approx(100, rel=0.05)
    assert kinds(result, "i0") == {"unavailable"}
    lost = result.components.query("item == 'i0' and component == 'availability'")
    assert lost.sort_values("period").value.iloc[0] == pytest.approx(-100, rel=NOISE)
    assert of(result, "i1", "lo_95")[-1] < 10 < 60 < of(result, "i1")[-1]


@SEEDS
def test_an_intermittent_series_is_on_sale_between_its_sales(seed):
    """Thirty items sell once a month, at random. i30 sells every other day, and was twice out."""
    days = {"past": 1000, "horizon": 7, "end": "2025-12-31", "freq": "D", "noise": 0}
    business = Business.of([1 / 30] * 30 + [0.5], seed, **days)
    business.means[30, 300:400] = business.means[30, 700:800] = 0
    business.means = business.rng.poisson(business.means).astype(float)
    status = business.forecast().status.query("status == 'unavailable'")
    days_out = (status.last_period - status.first_period).dt.days + 1
    is_slow = status.item != "i30"
    assert days_out[is_slow].sum() < 0.05 * 30 * 1000  # the odd long wait does stand out
    assert days_out[~is_slow].tolist() == pytest.approx([100, 100], abs=15)
