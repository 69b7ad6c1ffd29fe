"""The form of a driver, and its lags, are learnt from the data."""

import numpy as np
import pandas as pd
import pytest

from tests.history.business import BOTH, SEEDS
from tests.history.effects.shops import MODELS, Shops, assert_right, effects, forecast


def warmth(shops, mean, swing, noise):
    year = np.cos(2 * np.pi * (shops.dates.dayofyear.to_numpy() - 200) / 365.25)
    return (mean + swing * year + shops.rng.normal(0, noise, len(year))).round(1)


def prices(shops):
    return shops.rng.choice([3.0, 4.0, 4.5, 5.0], shops.shape)


@BOTH
@SEEDS
def test_a_first_frost_is_not_taken_for_a_price_near_zero(models, seed):
    shops = Shops(108, "W-MON", 8, "2026-01-26", seed)
    temp = np.maximum(warmth(shops, 12, 8, 1.5), 1.2)
    temp[-4] = -1
    frame = shops.frame(1 + 0.04 * (12 - temp), temp=temp)
    result = forecast(frame, models)
    assert_right(result, frame)
    unusual = result.flags.query("kind == 'unusual_driver'")
    assert unusual.period.tolist() == [shops.dates[-4]] * 3


@MODELS
@SEEDS
def test_heating_and_cooling_make_a_hinge(models, seed):
    shops = Shops(196, "W-MON", 40, "2026-09-07", seed)
    temp = warmth(shops, 12, 12, 3)
    frame = shops.frame(
        1 + 0.04 * np.maximum(15 - temp, 0) + 0.06 * np.maximum(temp - 15, 0), temp=temp
    )
    result = forecast(frame, models)
    assert_right(result, frame)
    shape = effects(result, "temp").filter(like="at ").rename(lambda change: float(change[3:]))
    assert shape.idxmin() == pytest.approx(15, abs=3)
    assert min(shape.iloc[0], shape.iloc[-1]) > shape.min() + 0.4


@SEEDS
def test_a_price_acts_through_its_logarithm(seed):
    shops = Shops(110, "W-MON", 6, "2026-01-26", seed)
    price = prices(shops)
    price[:, -1] = 2.6
    frame = shops.frame((price / 4) ** -2.5, price=price)
    result = forecast(frame)
    assert_right(result, frame)
    assert effects(result, "price").to_dict() == {"+10%": pytest.approx(1.1**-2.5 - 1, rel=0.03)}


@SEEDS
def test_one_zero_price_changes_nothing_for_the_others(seed):
    shops = Shops(110, "W-MON", 6, "2026-01-26", seed)
    price = prices(shops)
    frame = shops.frame((price / 4) ** -2.5, price=price)
    spoilt = frame.assign(price=frame.price.mask(frame.index == 40, 0.0))
    one, two = (forecast(rows).forecasts.query("shop in ['b', 'c']") for rows in (frame, spoilt))
    np.testing.assert_allclose(two.forecast, one.forecast, rtol=0.01)


@MODELS
@SEEDS
@pytest.mark.parametrize("length", [1, 3])
def test_a_promotion_takes_from_the_week_after(models, seed, length):
    shops = Shops(112, "W-MON", 12, "2026-02-23", seed)
    promo = np.zeros(shops.shape)
    for row in promo:
        for start in np.cumsum(shops.rng.integers(length + 3, length + 9, 30)):
            row[start : start + length] = 1
    has_ended = np.diff(promo, prepend=0) < 0
    frame = shops.frame((1 + promo) * (1 - 0.4 * has_ended), promo=promo)
    result = forecast(frame, models)
    assert_right(result, frame)
    assert effects(result, "promo").to_dict() == pytest.approx(
        {"on": 1, "the week after": -0.4}, rel=0.05
    )


@SEEDS
def test_buyers_wait_for_a_sale_and_an_advert_acts_later(seed):
    shops = Shops(300, "D", 14, "2026-02-23", seed)
    sale, advert = shops.rng.random((2, 3, 300)) < 0.1
    factor = (
        (1 + sale) * (1 - 0.3 * np.roll(sale, -1, axis=1)) * (1 + 0.4 * np.roll(advert, 1, axis=1))
    )
    frame = shops.frame(factor, sale=1 * sale, advert=1 * advert)
    result = forecast(frame, horizon=13)  # whose last step the day after it acts on
    assert_right(result, frame)
    assert effects(result, "sale")["the day before"] == pytest.approx(-0.3, rel=0.05)
    assert effects(result, "advert").to_dict() == pytest.approx(
        {"on": 0, "the day after": 0.4}, abs=0.05
    )


@MODELS
@SEEDS
@pytest.mark.parametrize("growth", [0, 0.06])
def test_prices_that_only_rise_with_inflation_move_no_demand(models, seed, growth):
    shops = Shops(84, "MS", 12, "2026-12-01", seed)
    years = np.arange(84) / 12
    price = np.array([10 * 1.06**years, 5 * 1.06 ** np.floor(years), 2 * 1.06**years]).round(2)
    frame = shops.frame((1 + growth) ** years, price=price)
    result = forecast(frame, models)
    assert_right(result, frame)
    assert result.effects.empty
    assert result.flags.kind.tolist().count("no_effect") == 1
    assert "unusual_driver" not in set(result.flags.kind)


@SEEDS
@pytest.mark.parametrize("is_real", [True, False])
def test_inflation_is_separated_from_changes_of_price(seed, is_real):
    shops = Shops(208, "W-MON", 52, "2026-12-07", seed)
    real, level = prices(shops) / 4, 1.15 ** (np.arange(208) / 52)
    frame = shops.frame((real if is_real else real * level) ** -1.5, price=4 * real * level)
    assert_right(forecast(frame), frame)


@SEEDS
def test_noise_has_no_effect_and_changes_no_forecast(seed):
    shops = Shops(100, "MS", 12, "2026-12-01", seed)
    frame = shops.frame(1.0, **{name: shops.rng.normal(size=shops.shape) for name in "pqrst"})
    result, plain = forecast(frame), forecast(frame.drop(columns=[*"pqrst"]))
    assert result.effects.empty
    np.testing.assert_allclose(result.forecasts.forecast, plain.forecasts.forecast, rtol=1e-3)


def test_one_past_promotion_is_enough():
    shops = Shops(60, "W-MON", 4, "2026-02-23")
    promo = 1 * np.isin(np.arange(60), [30, 58])
    frame = shops.frame(1 + 0.5 * promo, promo=promo)
    assert_right(forecast(frame), frame)


@pytest.mark.parametrize(("periods", "freq"), [(800, "D"), (160, "W-MON"), (72, "MS")])
def test_a_step_does_not_depend_on_the_horizon(periods, freq):
    shops = Shops(periods, freq, 20, "2026-02-02")
    price, days = prices(shops), shops.days
    factor = shops.by_period(1 + days.is_month_end + 0.1 * (days.dayofweek < 5)) * (price / 4) ** -1
    frame = shops.frame(factor, price=price)
    short, long = (forecast(frame, holidays="GB", horizon=h).forecasts for h in (2, 20))
    both = pd.merge(short, long, on=["series_id", "period"])
    np.testing.assert_allclose(both.forecast_x, both.forecast_y, rtol=1e-6)
