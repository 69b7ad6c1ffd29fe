"""Holidays, events, drivers and the yearly season, on generated data whose effects are known."""

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from hypothesis import given, settings
from hypothesis import strategies as st

import rome
from rome.hierarchy.public import structure_of
from rome.history.effects.adjustment import Adjustment, ErrorScale
from rome.history.effects.design import DesignMatrix
from rome.history.effects.likelihood import FilteredRegression
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.reconciler import Reconciler

PROMO, ELASTICITY = 0.4, -1.5


def grid(periods, freq, end="2025-11-30", shops=("a", "b", "c", "d"), noise=0.03):
    """With `plain`: sales without any effect, and `mean`: those without their noise."""
    rng, dates = np.random.default_rng(1), pd.date_range(end=end, periods=periods, freq=freq)
    frame = pd.concat(
        pd.DataFrame({"date": dates, "shop": shop, "mean": 100.0 * (k + 1)})
        for k, shop in enumerate(shops)
    ).reset_index(drop=True)
    return frame.assign(plain=frame["mean"] * rng.lognormal(0, noise, len(frame)))


def with_effect(frame, factor, horizon):
    """The last `horizon` periods lose their sales, and keep what is expected of them."""
    ahead = frame.date >= frame.date.unique()[-horizon]
    return frame.assign(units=(frame.plain * factor).mask(ahead), expected=frame["mean"] * factor)


def priced(horizon=8):
    frame, rng = grid(96, "W-MON"), np.random.default_rng(2)
    frame["promo"] = (rng.random(len(frame)) < 0.2).astype(int)
    frame["price"] = rng.choice([4.0, 4.5, 5.0, 5.5], len(frame))
    return with_effect(frame, (1 + PROMO * frame.promo) * (frame.price / 5) ** ELASTICITY, horizon)


def forecast(frame, **changes):
    horizon = frame.date[frame.units.isna()].nunique() or 8
    common = {"time": "date", "value": "units", "hierarchy": "shop", "horizon": horizon}
    return rome.forecast(frame, **common | {"models": ["bank"], "backtest": 0} | changes)


def assert_as_expected(result, frame, rtol):
    both = result.forecasts.merge(frame, left_on=["period", "shop"], right_on=["date", "shop"])
    assert len(both) == frame.units.isna().sum()
    np.testing.assert_allclose(both.forecast, both.expected, rtol=rtol)


def effect(result, name, change="on"):
    rows = result.effects[(result.effects.name == name) & (result.effects.change == change)]
    return rows.set_index("series_id").effect


@pytest.mark.parametrize("model", ["bank", "ets", "arima"])
def test_every_base_model_follows_a_plan(model):
    frame = priced()
    result = forecast(frame, drivers=["price", "promo"], models=[model])
    assert_as_expected(result, frame, rtol=0.04)
    assert len(effect(result, "promo")) == 5
    np.testing.assert_allclose(effect(result, "promo"), PROMO, rtol=0.04)
    np.testing.assert_allclose(effect(result, "price", "+10%"), 1.1**ELASTICITY - 1, rtol=0.04)
    assert result.models.description.str.contains(r"promo: \+(?:3[6-9]|4[0-4])%").all()
    assert result.flags.empty


def test_a_driver_that_all_series_share():
    frame = grid(400, "D")
    warmth = pd.Series(np.random.default_rng(0).normal(0, 8, 400), frame.date.unique())
    frame["warmth"] = frame.date.map(warmth)
    frame = with_effect(frame, np.exp(0.02 * frame.warmth), 7)
    result = forecast(frame, drivers="warmth")
    assert_as_expected(result, frame, rtol=0.03)
    np.testing.assert_allclose(effect(result, "warmth", "+10"), np.expm1(0.2), rtol=0.1)


def test_a_deal_that_cannibalises_siblings_leaves_the_total_alone():
    frame = grid(150, "W-MON", noise=0.02).assign(mean=100.0)
    frame["plain"] = 100 * np.random.default_rng(0).lognormal(0, 0.02, len(frame))
    frame["deal"] = (np.random.default_rng(3).random(len(frame)) < 0.25).astype(int)
    appeal = 1 + frame.deal
    frame = with_effect(frame, appeal / appeal.groupby(frame.date).transform("mean"), 8)
    result = forecast(frame, drivers=["deal"])
    np.testing.assert_allclose(result.forecasts.query("level == 'total'").forecast, 400, rtol=0.02)
    assert_as_expected(result, frame, rtol=0.15)  # shares are only roughly log-linear
    assert abs(effect(result, "deal")["total"]) < 0.05 < 0.5 < effect(result, "deal")["shop=a"]


def test_a_series_that_never_had_a_promotion_borrows_from_the_pooled_prior():
    frame = priced()
    never = (frame.shop == "a") & frame.units.notna() & (frame.promo == 1)
    frame.loc[never, ["units", "promo"]] = np.c_[
        frame.units[never] / (1 + PROMO), np.zeros(never.sum())
    ]
    assert effect(forecast(frame, drivers="price,promo"), "promo")["shop=a"] == pytest.approx(
        PROMO, rel=0.04
    )


def test_one_series_alone_can_respond():
    frame = grid(90, "MS", shops=[f"s{k}" for k in range(40)])
    frame["ad"] = (np.random.default_rng(0).random(len(frame)) < 0.2).astype(int)
    frame = with_effect(frame, 1 + 0.5 * frame.ad * (frame.shop == "s7"), 6)
    sizes = effect(forecast(frame, drivers=["ad"]), "ad").drop("total")
    assert sizes.pop("shop=s7") == pytest.approx(0.5, rel=0.1)
    assert sizes.abs().max() < 0.03


def test_counts_and_negative_values():
    frame, rng = grid(300, "D", shops=["few", "signed"]), np.random.default_rng(0)
    frame["promo"] = (rng.random(len(frame)) < 0.3).astype(int)
    few = frame.shop == "few"
    frame["mean"] = np.where(few, 1 + 3 * frame.promo, -20 + 50 * frame.promo)
    frame["plain"] = np.where(few, rng.poisson(frame["mean"].abs()), rng.normal(frame["mean"], 3))
    frame = with_effect(frame, 1, 14)
    # The mean of 200 Poisson counts of 1 has an error of 7%. Ignoring the promotion misses by 90%.
    assert_as_expected(forecast(frame, drivers=["promo"]), frame, rtol=0.25)


def test_a_data_error_and_a_closure_are_not_credited_to_a_driver():
    frame = priced()
    mistyped = frame.index[(frame.shop == "b") & (frame.promo == 1)][3]
    frame.loc[mistyped, "units"] *= 100
    shut = (frame.shop == "d") & (frame.date > "2025-06-01")
    frame.loc[shut, ["units", "expected"]] *= 0
    result = forecast(frame, drivers=["price", "promo"])
    assert_as_expected(result, frame, rtol=0.05)
    flags = result.flags.set_index("shop")
    assert flags.kind.to_dict().items() >= {"b": "outlier", "d": "ended"}.items()
    assert f"was {frame.units[mistyped]:,.0f}" in flags.detail["b"]


def test_noise_changes_little():
    frame = with_effect(grid(60, "MS", shops=[f"s{k}" for k in range(12)], noise=0.1), 1, 6)
    frame[[*"pqrst"]] = np.random.default_rng(0).normal(size=(len(frame), 5))
    with_noise, without = (forecast(frame, drivers=d).forecasts for d in ([*"pqrst"], []))
    assert np.abs(with_noise.forecast / without.forecast - 1).mean() < 0.01


@settings(max_examples=5)
@given(st.sampled_from([1e-6, 3.7, 1e9]), st.randoms(use_true_random=False))
def test_units_and_order_do_not_matter(unit, random):
    frame = priced()
    other = frame.assign(units=frame.units * unit, price=frame.price / unit)
    other = other.sample(frac=1, random_state=random.randrange(99))
    one, two = (
        forecast(frame, drivers="price,promo"),
        forecast(other, drivers="promo,price", jobs=1),
    )
    np.testing.assert_allclose(two.forecasts.forecast, unit * one.forecasts.forecast, rtol=1e-3)


def test_nothing_after_the_origin_matters_but_the_drivers_of_the_horizon():
    frame, dates = priced(), priced().date.unique()
    options = {"drivers": "price,promo", "holidays": "US", "origin": dates[70], "horizon": 4}
    other = frame.copy()
    other.loc[other.date > dates[70], "units"] *= 9
    other.loc[other.date > dates[74], "price"] *= 3
    one, two = (
        forecast(rows, **options).forecasts.drop(columns="run_id") for rows in (frame, other)
    )
    pd.testing.assert_frame_equal(one, two)


def test_a_price_far_outside_the_history_is_capped_and_flagged():
    frame = priced()
    frame.loc[frame.index[-1], "price"] = 0.05
    result = forecast(frame, drivers=["price", "promo"])
    assert result.flags[["shop", "kind"]].to_numpy().tolist() == [["d", "unusual_driver"]]
    assert result.forecasts.query("shop == 'd'").forecast.iloc[-1] < 2000


def test_useless_drivers_are_left_out_with_a_note():
    frame = priced().assign(size=3, cents=lambda rows: 100 * rows.price)
    result = forecast(frame, drivers=["price", "size", "cents", "promo"], backtest=1)
    notes = "\n".join(result.notes)
    assert "'size', which is constant" in notes
    assert "'cents', which repeats 'price'" in notes
    assert "takes price, promo as known ahead" in notes
    assert set(result.effects.name) == {"price", "promo"}


def test_yes_and_no_are_a_driver():
    frame = priced()
    words = forecast(frame.assign(promo=frame.promo == 1), drivers="promo").forecasts
    assert words.forecast.tolist() == forecast(frame, drivers="promo").forecasts.forecast.tolist()


@pytest.mark.parametrize(
    ("spoil", "changes", "message"),
    [
        (lambda f: f.drop(f.index[-1]), {}, r"'price' has no future value from 2025-11-24 .*\(d\)"),
        (lambda f: f.dropna(), {}, "'price' has no future value from 2025-10-06 for 4 series"),
        (lambda f: f.replace({"price": {5.5: "dear"}}), {}, r"row \d+, driver 'price': 'dear'"),
        (lambda f: f, {"drivers": ["prize"]}, "no column 'prize'.*Did you mean 'price'"),
        (lambda f: f, {"drivers": ["units"]}, "'units' is named twice"),
        (lambda f: f, {"holidays": "Atlantis"}, "no holidays for 'Atlantis'"),
        (lambda f: f, {"holidays": "DE-XX"}, "no holidays for 'DE-XX'.*BY"),
        (lambda f: f, {"holidays": "shop"}, "no holidays for 'a'.*a label of shop"),
    ],
)  # fmt: skip
def test_errors_name_their_cause(spoil, changes, message):
    with pytest.raises(rome.InputError, match=message):
        forecast(spoil(priced()), **{"drivers": ["price"], "horizon": 8} | changes)


def test_daily_holidays_by_key_and_the_day_after():
    frame = grid(1100, "D", end="2025-12-07", shops=["US", "DE-BY"], noise=0.01)
    american = holidays.country_holidays("US", years=range(2022, 2026))
    thanksgiving = pd.to_datetime(american.get_named("Thanksgiving"))
    in_us = frame.shop == "US"
    factor = 1 - 0.6 * (in_us & frame.date.isin(thanksgiving))
    factor *= 1 + 0.8 * (in_us & frame.date.isin(thanksgiving + pd.Timedelta(days=1)))
    frame = with_effect(frame, factor, 14)
    result = forecast(frame, holidays="shop")
    assert_as_expected(result, frame, rtol=0.06)
    assert effect(result, "Thanksgiving Day")["shop=US"] == pytest.approx(-0.6, rel=0.1)
    assert "shop=DE-BY" not in effect(result, "Thanksgiving Day")


def test_a_holiday_that_never_has_rows_is_closed():
    frame = with_effect(grid(700, "B", end="2025-12-31"), 1, 10)
    frame = frame[(frame.date.dt.strftime("%m-%d") != "12-25") & frame.units.notna()]
    total = forecast(frame, holidays="US", horizon=14).forecasts.query("level == 'total'")
    total = total.set_index("period").forecast
    assert (total["2025-12-25"], total["2025-12-24"]) == (0, pytest.approx(1000, rel=0.05))


def test_months_follow_their_working_days_and_easter():
    frame = grid(150, "MS", end="2024-06-01", noise=0.01)
    off = list(holidays.country_holidays("GB", years=range(2011, 2025)))
    firsts = frame.date.to_numpy("M8[M]")
    working = np.busday_count(firsts.astype("M8[D]"), (firsts + 1).astype("M8[D]"), holidays=off)
    friday = [easter(day.year) - pd.Timedelta(days=2) for day in frame.date]
    has_easter = frame.date.dt.month == [day.month for day in friday]
    frame = with_effect(frame, np.exp(0.03 * (working - 21)) * (1 + 0.2 * has_easter), 6)
    result = forecast(frame, holidays="GB")
    assert_as_expected(result, frame, rtol=0.03)
    np.testing.assert_allclose(effect(result, "working days", "+1"), 0.03, rtol=0.1)


@pytest.mark.parametrize(("freq", "periods", "horizon"), [("W-MON", 420, 10), ("D", 1500, 40)])
@pytest.mark.slow
def test_a_yearly_season_stays_on_its_date(freq, periods, horizon):
    frame = grid(periods, freq, end="2026-01-12")
    days_to_peak = (pd.to_datetime(frame.date.dt.year.astype(str) + "-12-20") - frame.date).dt.days
    peak = days_to_peak.between(0, 6 if freq != "D" else 0)
    wave = 1 + 0.3 * np.sin(2 * np.pi * frame.date.dt.dayofyear / 365.25)
    weekly = 1 + 0.2 * (frame.date.dt.dayofweek == 4)
    frame = with_effect(frame, wave * weekly * (1 + 2 * peak), horizon)
    assert_as_expected(forecast(frame), frame, rtol=0.06)


def test_events_for_all_series_and_for_some():
    frame = grid(300, "D")
    fairs = pd.to_datetime(["2025-03-03", "2025-06-10", "2025-09-02", "2025-11-24"])
    events = pd.DataFrame({"event": "fair", "from": fairs, "to": fairs + pd.Timedelta(days=2)})
    strikes = pd.DataFrame({"event": "strike", "from": fairs - pd.Timedelta(days=3), "shop": "b"})
    new = pd.DataFrame({"event": ["launch"], "from": fairs[-1]})
    at_fair = frame.date.isin([day + pd.Timedelta(days=k) for day in fairs for k in range(3)])
    struck = frame.date.isin(strikes["from"]) & (frame.shop == "b")
    frame = with_effect(frame, (1 + 0.5 * at_fair) * (1 - 0.7 * struck), 14)

    result = forecast(frame, events=pd.concat([events, strikes, new]))

    assert_as_expected(result, frame, rtol=0.06)
    np.testing.assert_allclose(effect(result, "fair"), 0.5, rtol=0.1)
    assert effect(result, "strike").to_dict() == pytest.approx(
        {"total": -0.14, "shop=b": -0.7}, rel=0.08
    )
    assert "never seen: 'launch'" in result.notes[-1]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"what": ["fair"], "date": ["2025-01-01"]}, "needs the columns `event` and `date`"),
        ({"event": ["fair"], "date": ["soon"]}, "row 0: 'soon' cannot be read"),
        ({"event": ["fair"], "from": ["2025-02"], "to": ["2025-01-05"]}, "ends before it starts"),
        ({"event": ["fair"], "date": ["2025-01-01"], "shop": ["e"]}, "'e' is not in shop"),
        ({"event": ["fair"], "date": ["2025-01-01"], "shops": ["a"]}, "Did you mean 'shop'"),
    ],
)
def test_bad_events(events, message):
    with pytest.raises(rome.InputError, match=message):
        forecast(priced(), events=pd.DataFrame(events))


def test_the_regression_agrees_with_statsmodels():
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, 400))
    y = [0.1, -0.05] @ x + np.cumsum(rng.normal(0, 0.02, 400)) + rng.normal(0, 0.05, 400)
    theirs = UnobservedComponents(y, "local level", exog=x.T).fit(disp=False)

    design = DesignMatrix(np.float32([[*x, np.ones(400)]]), [], 3)
    ours = FilteredRegression(y[None], np.zeros((1, 400), bool), design).likelihood(np.array([0]))

    covariance = np.linalg.inv(ours.precision[0])
    np.testing.assert_allclose((covariance @ ours.score[0])[:2], theirs.params[2:], atol=1e-3)
    np.testing.assert_allclose(np.sqrt(covariance.diagonal()[:2]), theirs.bse[2:], rtol=0.1)


@given(st.integers(0, 99))
def test_restoring_the_effects_undoes_removing_them(seed):
    rng, shape = np.random.default_rng(seed), (3, 20)
    closed = np.arange(25) % 7 == rng.integers(0, 9, (3, 1))
    history = rng.poisson(2, shape) * ~closed[:, :20] + 0.0
    factor, exposure = rng.lognormal(size=(3, 25)), rng.choice([1, 1.25], 25)
    adjustment = Adjustment(factor, rng.random((3, 1)), exposure, closed, history == 0, np.zeros(3))
    np.testing.assert_allclose(adjustment.restore(adjustment.remove(history)), history, atol=1e-12)


def test_each_step_is_mint_under_its_own_covariance():
    rng, S = np.random.default_rng(0), np.vstack([np.ones(3), np.eye(3)])
    hierarchy = structure_of(rome.Hierarchy.from_summing_matrix(S))
    base, residuals, scale = (
        rng.normal(9, 1, (4, 2)),
        rng.normal(size=(4, 50)),
        rng.lognormal(size=(4, 2)),
    )
    error_scale = ErrorScale(scale, np.zeros((4, 2)), base / 20, residuals)

    result = Reconciler(hierarchy, residuals, error_scale=error_scale).run(
        base, "ls-sample", Bounds.free((4, 2))
    )

    for step in range(2):
        W = np.outer(scale[:, step], scale[:, step]) * (residuals @ residuals.T) / 50
        inverse = np.linalg.inv(W + np.diag(base[:, step] / 20) ** 2)
        expected = S @ np.linalg.solve(S.T @ inverse @ S, S.T @ inverse @ base[:, step])
        np.testing.assert_allclose(result.forecasts[:, step], expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_mostly_zero_series_keeps_its_large_orders_when_effects_are_taken_out(seed):
    frame, rng = grid(900, "D", shops="abcdefghijklmnop"), np.random.default_rng(seed)
    frame["promo"] = (rng.random(len(frame)) < 0.2).astype(int)
    is_ordered = rng.random(len(frame)) < 0.1 * (1 + frame.promo)
    frame = with_effect(frame.assign(plain=rng.geometric(0.25, len(frame))), is_ordered, 7)
    result = forecast(frame, drivers=["promo"])
    assert effect(result, "promo").notna().any()
    assert result.flags.query("kind == 'outlier' and level == 'shop'").empty
