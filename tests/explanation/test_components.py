"""Each forecast as a sum of components, against generated series whose parts are known."""

import duckdb
import holidays
import numpy as np
import pandas as pd
import pytest

import rome
from rome import final_forecast
from rome.common.errors import RunError
from tests.reconciliation.overrides.planning import BOTH, forecast, items, steady, table
from tests.running import query, run_flow

WAVE = np.sin(np.arange(72) * np.pi / 6)


def components(result, item=None):
    """One node's components as periods x names, once they are seen to sum to all the forecasts."""
    rows = result.components
    sums = rows.groupby(["series_id", "period"]).value.sum()
    published = result.forecasts.set_index(["series_id", "period"]).forecast
    pd.testing.assert_series_equal(sums, published.sort_index(), check_names=False, atol=1e-9)
    rows = rows[rows.series_id == (f"item={item}" if item else "total")]
    return rows.pivot(index="period", columns="component", values="value")


def with_future(frame, **drivers):
    """Add drivers, items x (periods + horizon), and the rows of their future."""
    dates = pd.DatetimeIndex(frame.date.unique())
    count, periods = next(iter(drivers.values())).shape
    dates = pd.date_range(dates[0], periods=periods, freq=dates.inferred_freq)
    index = pd.MultiIndex.from_product([[f"S{k + 1}" for k in range(count)], dates])
    given = pd.DataFrame({name: values.ravel() for name, values in drivers.items()}, index)
    return given.rename_axis(["item", "date"]).reset_index().merge(frame, how="left")


@BOTH
@pytest.mark.parametrize("horizon", [3, 18])
def test_a_trend_and_a_season_are_separated(models, horizon):
    trend = 1000 + 10 * np.arange(72)
    frame = items([trend[:48] + 200 * WAVE[:48], np.full(48, 500)], noise=0.005)
    result = forecast(frame, models=models, horizon=horizon)
    found, future = components(result, "S1"), slice(48, 48 + horizon)
    np.testing.assert_allclose(found.season, 200 * WAVE[future], atol=25)
    np.testing.assert_allclose(found.baseline, trend[future], rtol=0.03)
    assert np.abs(components(result, "S2").get("season", 0)).max() < 3


@BOTH
def test_a_known_promotion_and_price(models):
    rng = np.random.default_rng(1)
    promo, price = rng.random((3, 72)) < 0.2, rng.choice([0.8, 1.0, 1.25], (3, 72))
    promo[:, 62] = True
    price[:, 60:] = [1.0, 1.25] * 6
    usual = np.outer([1000, 400, 2500], 1 + 0.3 * WAVE)
    means = usual * (1 + 0.5 * promo) / price
    frame = with_future(items(means[:, :60], noise=0.02), promo=promo, price=price)
    result = forecast(frame, drivers=["promo", "price"], models=models)
    lift = (0.5 * usual * promo)[:, 60:]
    for item, expected in [("S1", lift[0]), ("S3", lift[2]), (None, lift.sum(axis=0))]:
        found = components(result, item)
        assert found.promo.iloc[2] == pytest.approx(expected[2], rel=0.05)
        assert np.abs(found.promo[expected == 0]).max() < 0.03 * expected[2]
        assert (found.price.iloc[1::2] < -0.15 * (found.baseline + found.season).iloc[1::2]).all()


@pytest.mark.slow
@pytest.mark.parametrize("years", [2, 5])
def test_a_known_holiday_and_a_closed_day(years):
    days = pd.date_range(end="2026-05-10", periods=365 * years + 100)
    german = holidays.country_holidays("DE", years=range(2020, 2027))
    is_holiday, is_sunday = np.array([day in german for day in days]), days.dayofweek == 6
    means = np.array([1000 * (1 + 0.6 * is_holiday), 400.0 * ~(is_holiday | is_sunday)])
    result = forecast(items(means[:, :-130], "D", noise=0.03), holidays="DE", horizon=130)
    busy, shut = components(result, "S1"), components(result, "S2")
    for day in ("2026-04-03", "2026-05-01"):  # one that moves, and one that does not
        assert busy.holidays[day] == pytest.approx(600, rel=0.1)
        assert shut.holidays[day] == pytest.approx(-400, rel=0.1)
    assert abs(busy.holidays["2026-02"]).max() < 10
    sunday = shut.loc["2026-02-01"]
    assert [sunday.baseline, sunday.season] == pytest.approx([400, -400], rel=0.05)


class LastYear:
    name = "last_year"

    def forecast(self, history, horizon):
        return np.tile(history.values[:, -12:], 2)[:, :horizon]


def test_a_model_without_a_decomposition_is_all_baseline():
    promo = np.random.default_rng(0).random((2, 60)) < 0.3
    means = np.outer([1000, 400], 1 + 0.3 * WAVE[:48]) * (1 + promo[:, :48])
    frame = with_future(items(means), season=promo)
    alone, banked = (forecast(frame, drivers="season", models=[m]) for m in (LastYear(), "bank"))
    assert set(alone.components.component) <= {"baseline", "reconciliation"}
    np.testing.assert_allclose(components(alone).baseline, table(alone, "base_forecast").total)
    assert {"season", "season (driver)"} < set(components(banked))


def test_ends_stock_outs_and_overrides():
    in_stock = np.ones((3, 40))
    in_stock[1, 37] = 0.25
    frame = with_future(items(steady(500, 1000, 200), noise=0.005), in_stock=in_stock)
    options = {"lifecycle": pd.DataFrame({"item": ["S1"], "end": ["2026-02"]}), "horizon": 4}
    plan = [("2026-01", "S3", "+50")]
    result = forecast(frame, plan, ["change"], available="in_stock", **options)
    expected = {
        "baseline": [1700] * 4,
        "launches and ends": [0, 0, -500, -500],
        "availability": [0, -750, 0, 0],
        "overrides": [50, 0, 0, 0],
    }
    found = components(result)
    np.testing.assert_allclose(found[[*expected]].T, [*expected.values()], rtol=0.01)
    moved = table(result, "before_overrides").total - table(result, "base_forecast").total
    np.testing.assert_allclose(found.reconciliation, moved, atol=1e-9)
    bars = {trace.name: trace.y for trace in result.plot().data if trace.type == "bar"}
    assert bars["availability"] == pytest.approx(found.availability.tolist())


def test_a_planned_item_is_a_launch_and_nothing_else():
    frame = items(np.outer([1000, 600], 1 + 0.3 * WAVE[:48]), noise=0.005)
    lives = pd.DataFrame({"item": ["S3"], "start": ["2026-03"], "like": ["S1"], "scale": [0.5]})
    result = forecast(frame, lifecycle=lives)
    launch = 500 * (1 + 0.3 * WAVE[48:60]) * (np.arange(12) >= 2)
    total, planned = components(result), components(result, "S3")
    np.testing.assert_allclose(total["launches and ends"], launch, rtol=0.05)
    np.testing.assert_allclose(total.baseline, 1600, rtol=0.03)
    assert "season" not in planned and not planned.baseline.round(6).any()


@pytest.mark.parametrize("wrong", [1.0, np.nan])
def test_components_that_do_not_sum_are_not_published(monkeypatch, wrong):
    sound = final_forecast.components_of

    def broken(*arguments):
        found = sound(*arguments)
        found["baseline"][1, 2] += wrong
        return found

    monkeypatch.setattr(final_forecast, "components_of", broken)
    with pytest.raises(RunError, match=r"`sum_of_components` \(item=S1, 2026-03-01"):
        forecast(items(steady(500, 1000)))


def test_the_published_relation_is_the_frame(prefect_server):
    frame = items(np.outer([1000, 600], 1 + 0.3 * WAVE[:48])).rename(columns={"item": "value"})
    options = {"time": "date", "value": "units", "hierarchy": "value", "horizon": 3}
    run_flow(frame, **options)
    run_flow(origin="2025-06", **options)  # a backfill leaves it alone
    ours = rome.forecast("sales.csv", models=["bank"], backtest=0, **options).components
    columns = ["run_id", "level", "series_id", "value_key", "period", "component", "value"]
    assert ours.columns.tolist() == columns
    pd.testing.assert_frame_equal(query("FROM components")[columns[1:]], ours[columns[1:]])
    with duckdb.connect() as connection:
        connection.execute("ATTACH 'out/forecasts.duckdb' AS theirs (READ_ONLY)")
        assert len(connection.sql("FROM theirs.components").df()) == len(ours)
