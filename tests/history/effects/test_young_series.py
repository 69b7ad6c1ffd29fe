"""A young series' effects: its backcast is smooth, and must not pass for evidence."""

import numpy as np
import pandas as pd
import pytest

import rome

DAYS, HORIZON, ITEMS, ELASTICITY = 900, 14, 90, -1.5


def launches(seed, ages, opening_price=1.0, mean=1.0):
    """Counts under weekly price cuts. A third of the items are young; all are cut in the end."""
    rng, days = np.random.default_rng(seed), np.arange(DAYS + HORIZON)
    launch = np.where(np.arange(ITEMS) % 3, 0, DAYS - rng.integers(*ages, ITEMS))[:, None]
    weeks = (ITEMS, len(days) // 7 + 1)
    price = (rng.choice([0.7, 0.8, 0.9], weeks) ** (rng.random(weeks) < 0.08))[:, days // 7]
    price[(launch > 0) & (days < launch + 7)] = opening_price
    price[:, DAYS:] = np.where(days[DAYS:] < DAYS + 7, 1.0, 0.7)
    rate = mean * rng.lognormal(0, 0.5, (ITEMS, 1)) * price**ELASTICITY
    item, day = np.nonzero(days >= launch)
    return pd.DataFrame(
        {
            "day": pd.Timestamp("2022-01-03") + pd.to_timedelta(day, "D"),
            "item": [f"i{k:02}" for k in item],
            "units": np.where(day < DAYS, rng.poisson(rate[item, day]), np.nan),
            "price": 4 * price[item, day],
            "expected": rate[item, day],
        }
    )


def gains_of_the_young(frame):
    """What each young item is forecast to gain in the week of the cut, over what it will."""
    result = rome.forecast(
        frame,
        time="day",
        value="units",
        hierarchy="item",
        horizon=HORIZON,
        drivers=["price"],
        models=["bank"],
        method="bottom-up",
        backtest=0,
    )
    both = result.forecasts.merge(frame, left_on=["period", "item"], right_on=["day", "item"])
    gains = both.groupby(["price", "item"])[["forecast", "expected"]].sum()
    gains = gains.loc[4 * 0.7] - gains.loc[4.0]
    return (gains.forecast / gains.expected).to_numpy()[::3]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ages", [(3, 14), (20, 200)])
def test_a_few_noisy_weeks_give_no_wild_effect(seed, ages):
    gains = gains_of_the_young(launches(seed, ages))
    assert 0 <= gains.min() <= gains.max() < 3  # its level is known only from a few counts
    assert np.median(gains) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_an_opening_offer_is_not_taken_for_the_price_of_the_backcast(seed):
    gains = gains_of_the_young(launches(seed, (60, 200), opening_price=0.7, mean=30))
    assert np.median(gains) == pytest.approx(1, abs=0.1)


def test_an_item_that_has_never_sold_gains_nothing():
    frame = launches(0, (3, 14))
    frame.loc[frame.item == "i00", "units"] *= 0
    assert gains_of_the_young(frame)[0] == 0
