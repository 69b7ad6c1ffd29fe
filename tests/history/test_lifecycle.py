"""What `lifecycle` does to the forecasts: planned launches, successors and ends."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.history.business import (
    BOTH,
    NOISE,
    SEEDS,
    assert_right,
    assert_total,
    kinds,
    low_noise,
    of,
    statuses,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SIZES = [1000, 900, 1400, 700, 1200]


def lives(*rows):
    return {"lifecycle": pd.DataFrame(rows)}


def succession(seed, age):
    """i0 took over from i2, the only other item with a peak at Christmas."""
    business = low_noise([1000, 900, 1000, 700, 1200], seed, end="2025-06")
    business.with_christmas([0, 2]).launch(0, age)
    business.means[2, business.past - age :] = 0
    return business


@SEEDS
@BOTH
@pytest.mark.parametrize("age", [1, 4])
def test_a_successor_takes_over_the_season_and_the_demand(age, models, seed):
    business = succession(seed, age)
    result = business.forecast(models, **lives({"item": "i0", "replaces": "i2"}))
    assert_right(result, business, 0)
    assert_total(result, business)
    assert not of(result, "i2", "hi_95").any()
    assert (kinds(result, "i0"), kinds(result, "i2")) == ({"new"}, {"replaced"})
    assert statuses(result, "i2") == ["on_sale", "ended"]


@SEEDS
@pytest.mark.parametrize("age", [1, 4])
def test_without_a_lifecycle_a_successors_demand_is_counted_once(age, seed):
    business = succession(seed, age)
    result = business.forecast()
    assert of(result)[:4] == pytest.approx(business.future.sum(axis=0)[:4], rel=4 * NOISE)
    assert of(result, "i0")[5] < 1400  # December: the likely predecessor is only ever named


@SEEDS
@BOTH
def test_a_planned_launch_is_added_from_its_start(models, seed):
    business = low_noise([450, *SIZES], seed).with_christmas([0, 2]).launch(0, -2)
    plan = lives({"item": "i0", "start": "2026-03", "like": "i2", "scale": 0.5})
    result = business.forecast(models, **plan)
    assert_right(result, business, 0)
    assert_total(result, business)
    assert kinds(result, "i0") == {"planned"}
    assert set(result.forecasts.query("item == 'i0'").group) == {"g0"}
    planned, known = (of(result, i, "hi_80")[-1] / of(result, i)[-1] - 1 for i in ("i0", "i2"))
    assert planned > 2 * known


@SEEDS
def test_a_planned_successor_takes_over_at_its_start(seed):
    business = succession(seed, -3)
    result = business.forecast(**lives({"item": "i0", "start": "2025-10", "replaces": "i2"}))
    for row in (0, 2):
        assert_right(result, business, row)
    assert_total(result, business)


@SEEDS
def test_its_own_sales_take_over_from_the_scale(seed):
    def level(age):
        business = low_noise([2000, *SIZES], seed).launch(0, age)
        plan = lives({"item": "i0", "like": "i1", "scale": 1})
        return of(business.forecast(**plan), "i0").mean()

    levels = [level(age) for age in (0, 1, 6, 14)]
    assert levels == sorted(levels)
    assert (levels[0], levels[-1]) == pytest.approx((1000, 2000), rel=5 * NOISE)


@SEEDS
@BOTH
def test_an_end_takes_its_sales_from_the_total_and_gives_none_to_the_others(models, seed):
    business = low_noise(SIZES, seed).with_christmas()
    business.means[1::2, business.past + 6 :] = 0
    result = business.forecast(models, **lives({"group": "g1", "end": "2026-06"}))
    for row in (0, 1):
        assert_right(result, business, row)
    assert_total(result, business)
    assert not of(result, "i1", "hi_95")[6:].any()


@SEEDS
@BOTH
def test_a_series_with_only_future_rows_is_named_and_then_planned(models, seed):
    business = low_noise(SIZES, seed, horizon=6).launch(0, 0)
    # A planned series' prices are relative to their own mean, so all series have the same one.
    price = business.rng.permuted(np.resize([4.0, 5.0], business.means.shape), axis=1)
    price[0, -6:] = [4.0, 5.0] * 3
    business.columns["price"] = price
    business.means *= (price / 5) ** -2
    frame = business.frame()

    unplanned = business.forecast(frame=frame, drivers=["price"])
    plan = lives({"item": "i0", "like": "i4", "scale": 1000 / 1200})
    result = business.forecast(models, frame, drivers=["price"], **plan)

    assert not of(unplanned, "i0").size
    assert re.search("Warning: .*i0.*`lifecycle`", repr(unplanned))
    assert_right(result, business, 0)


def test_a_backtest_learns_nothing_from_plans_that_came_after_its_origin():
    business = succession(0, 1)
    frame, options = business.frame(), {"backtest": 1}
    plans = lives(
        {"item": "i0", "start": "2025-06", "replaces": "i2", "scale": 2},
        {"item": "i1", "end": "2025-06"},
        {"item": "i9", "start": "2025-09", "like": "i3"},
    )
    plain, planned = (business.forecast(frame=frame, **options | more) for more in ({}, plans))
    assert len(plain.accuracy) > 0
    np.testing.assert_array_equal(planned.accuracy.value, plain.accuracy.value)
    assert not of(planned, "i1").any()
