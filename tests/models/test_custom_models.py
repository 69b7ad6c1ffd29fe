"""Users' models get all that rome's own get."""

import runpy
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsforecast.models import AutoTheta, CrostonClassic, SeasonalNaive

import rome
from rome.calendars.periods import Frequency
from rome.models import loading
from rome.models.combination import node_weights
from rome.models.custom import CustomModel
from rome.models.ets import ETS
from rome.models.statsforecast_adapter import StatsforecastModel
from tests.running import COLUMNS, documented_model, sales

BOTTOM = "level == 'region/product'"


def forecast(frame, *models, **settings):
    return rome.forecast(frame, **COLUMNS | {"backtest": 0, "models": models} | settings)


def wide(rows, column):
    return rows.pivot(
        index=["region", "product"], columns=rows.columns[0], values=column
    ).to_numpy()


def bottom(result, column="forecast"):
    return wide(result.forecasts.query(BOTTOM)[["step", "region", "product", column]], column)


def history_of(values):
    n = len(values)
    nodes = pd.DataFrame({"series_id": list(map(str, range(n)))})
    monthly = {"floor": np.zeros(n), "frequency": Frequency("month"), "origin": 600}
    return rome.History(values, ~np.isnan(values), nodes, {}, **monthly)


@pytest.fixture
def last_year():
    documented_model()
    return runpy.run_path("last_year.py")["LastYear"]()


@pytest.fixture
def spy():
    class Spy:
        name = "spy"
        seen: ClassVar = []

        def forecast(self, history, horizon):
            self.seen.append(history)
            return history.values[:, -1:].repeat(horizon, axis=1)

    return Spy()


class Smoothing:
    """Simple exponential smoothing, whose psi weights are all `alpha`."""

    name = "smoothing"

    def __init__(self, alpha):
        self.alpha = alpha

    def forecast(self, history, horizon):
        levels = pd.DataFrame(history.values.T).ewm(alpha=self.alpha, adjust=False).mean()
        return levels.to_numpy().T[:, -1:].repeat(horizon, axis=1)


def test_the_documented_model_from_python(last_year):
    frame = sales()
    alone = forecast(frame, last_year, detect=False)
    np.testing.assert_allclose(bottom(alone), wide(frame, "sales")[:, -12:])
    assert set(alone.models.description) == {last_year.description}
    assert (alone.forecasts.hi_80 > alone.forecasts.lo_80).all()

    both, bank = forecast(frame, "bank", last_year, backtest=2), forecast(frame, "bank")
    assert set(both.accuracy.base_model) == {"bank", "last_year", "mean"}
    share = both.models.query(f"{BOTTOM} and base_model == 'last_year'").weight.to_numpy()[:, None]
    expected = share * bottom(alone) + (1 - share) * bottom(bank, "base_forecast")
    np.testing.assert_allclose(bottom(both, "base_forecast"), expected)
    assert '"models":["bank","last_year"]' in both.runs.settings[0]


def test_the_documented_model_takes_young_series_and_short_histories(last_year):
    frame = sales(14)
    frame = frame[(frame.region == "North") | (frame.month > "2024-09")]
    result = forecast(frame, last_year, backtest=3, detect=False)
    assert np.isfinite(result.forecasts.hi_95).all()
    north = result.forecasts.query("level == 'region' and region == 'North'")
    expected = frame[frame.region == "North"].groupby("month").sales.sum().to_numpy()[-12:]
    np.testing.assert_allclose(north.base_forecast, expected)


def test_auto_theta_beside_the_bank_is_statsforecasts_own():
    frame, theta = sales(), AutoTheta(season_length=12)
    result = forecast(frame, "bank", theta, base_model="AutoTheta", backtest=1, detect=False)
    expected = [theta.forecast(values, 12)["mean"] for values in wide(frame, "sales")]
    np.testing.assert_allclose(bottom(result, "base_forecast"), expected, rtol=1e-6)
    assert set(result.accuracy.base_model) == {"bank", "AutoTheta", "mean"}
    by_level = result.forecasts.groupby("level").forecast.sum()
    np.testing.assert_allclose(by_level, by_level["total"])


def test_a_series_that_statsforecast_cannot_fit_gets_a_simple_model_and_a_flag():
    frame = sales()
    young = (frame.region == "South") & (frame["product"] == "Skis")
    frame.loc[young, "sales"] = 0  # with sales, it would be backcast
    result = forecast(frame[~young | (frame.month > "2024-11")], AutoTheta(season_length=12))
    (flag,) = result.flags.query("kind == 'fallback'").itertuples()
    assert flag.series_id == "region=South/product=Skis"
    assert flag.detail.endswith("in place of AutoTheta.")


def test_a_model_for_sparse_series_is_given_them():
    values = np.where(np.arange(60) % 15 == 14, 30.0, 0.0)[None]
    base = CustomModel(StatsforecastModel(CrostonClassic())).forecast(history_of(values), 1)
    assert base.forecasts[0, 0] == pytest.approx(2) and not base.fallbacks


def test_a_season_length_that_was_left_out_is_noted():
    assert "season_length=12" in forecast(sales(24), SeasonalNaive(1)).notes[-1]
    assert not forecast(sales(24), SeasonalNaive(12)).notes


def test_the_history_is_cleaned_labelled_and_ends_at_its_origin(spy):
    frame = sales()
    frame = frame[(frame["product"] == "Bikes") | (frame.month > "2021-06")]
    clean = frame.sales[20]
    frame.loc[20, "sales"] *= 10
    forecast(frame, spy, backtest=1, horizon=3)

    history = max(spy.seen, key=lambda seen: seen.values.shape[1])
    assert (history.season, history.values.shape) == (12, (9, 48))
    assert list(history.periods) == list(pd.date_range("2021-01-01", periods=48, freq="MS"))
    assert list(history.nodes) == ["level", "series_id", "region", "product"]
    row = history.nodes.query("region == 'North' and product == 'Bikes'").index[0]
    assert history.values[row, 20] == pytest.approx(clean, rel=0.1)
    assert not history.known[row, 20]
    skis = (history.nodes["product"] == "Skis").to_numpy()
    assert np.isnan(history.values).sum(axis=1).tolist() == (5 * skis).tolist()
    assert spy.seen[0].periods[-1] == pd.Timestamp("2024-09-01")


def promoted():
    frame = sales(66, end="2025-06")
    promo = np.random.default_rng(1).random(len(frame)) < 0.3
    noise = np.random.default_rng(2).normal(0, 1, len(frame))
    frame = frame.assign(promo=promo.astype(int), sales=100 * (1 + promo) + noise)
    truth = 100 * (1 + wide(frame, "promo")[:, -6:])
    return frame.assign(sales=frame.sales.mask(frame.month > "2025")), truth


def test_a_model_that_uses_the_drivers_does_not_count_them_twice():
    class Regression:
        name = "regression"

        def forecast(self, history, horizon):
            promo, periods = history.drivers["promo"], history.values.shape[1]
            assert promo.shape == (len(history.nodes), periods + horizon)
            return [
                np.polyval(np.polyfit(x[:periods], y, 1), x[periods:])
                for x, y in zip(promo, history.values, strict=True)
            ]

    frame, truth = promoted()
    result = forecast(frame, Regression(), drivers=["promo"], horizon=6)
    np.testing.assert_allclose(bottom(result), truth, rtol=0.02)
    assert np.all(bottom(result, "hi_95") - bottom(result, "lo_95") < 0.1 * truth)


@pytest.mark.parametrize("asks", [True, False])
def test_effects_come_off_and_go_back_only_for_a_model_that_asks(asks):
    class Mean:
        name, without_effects = "average", asks

        def forecast(self, history, horizon):
            assert bool(history.drivers) != asks
            return history.values.mean(axis=1, keepdims=True).repeat(horizon, axis=1)

    frame, truth = promoted()
    base = bottom(forecast(frame, Mean(), drivers=["promo"], horizon=6), "base_forecast")
    means = np.nanmean(wide(frame, "sales"), axis=1, keepdims=True)
    np.testing.assert_allclose(base, truth if asks else means.repeat(6, axis=1), rtol=0.02)


@given(st.floats(0.05, 1), st.integers(0, 10**6))
def test_residuals_and_psi_weights_from_past_origins_are_the_models_true_ones(alpha, seed):
    values = np.random.default_rng(seed).normal(size=(2, 40)).cumsum(axis=1)
    base = CustomModel(Smoothing(alpha)).forecast(history_of(values), 3)
    levels = values.copy()
    for t in range(1, 40):
        levels[:, t] = alpha * values[:, t] + (1 - alpha) * levels[:, t - 1]
    np.testing.assert_allclose(base.residuals[:, 20:], values[:, 20:] - levels[:, 19:-1], atol=1e-9)
    assert np.isnan(base.residuals[:, :20]).all()
    np.testing.assert_allclose(base.psi_weights, [[1, alpha, alpha]] * 2)


def test_what_a_model_remembers_does_not_flatter_its_residuals():
    class Remembering:
        name, longest = "remembering", np.empty((0, 0))

        def forecast(self, history, horizon):
            periods = history.values.shape[1]
            self.longest = max(self.longest, history.values, key=lambda values: values.shape[1])
            return self.longest[:, [min(periods, self.longest.shape[1] - 1)] * horizon]

    values = np.random.default_rng(0).normal(size=(2, 40))
    residuals = CustomModel(Remembering()).forecast(history_of(values), 1).residuals
    np.testing.assert_allclose(residuals[:, 20:], np.diff(values)[:, 19:])


@pytest.mark.parametrize("size", [3.0, 0.0], ids=["true", "all zero"])
def test_a_models_own_residuals_save_the_calls_unless_they_are_all_zero(spy, size):
    class WithResiduals:
        name = "with_residuals"

        def forecast(self, history, horizon):
            residuals = np.full(history.values.shape, size)
            return rome.BaseForecasts(spy.forecast(history, horizon), residuals, ["a", "b"])

    values = np.random.default_rng(0).normal(size=(2, 40))
    base = CustomModel(WithResiduals()).forecast(history_of(values), 1)
    assert len(spy.seen) == (1 if size else 21) and base.descriptions == ["a", "b"]
    np.testing.assert_allclose(base.residuals[:, -1], size or np.diff(values)[:, -1])


@pytest.mark.parametrize(("growth", "most"), [(0.0, 0.9), (0.01, 0.97)], ids=["steady", "lagging"])
def test_intervals_hold_what_they_say(last_year, growth, most):
    """An interval as wide as errors that all lean one way holds more of them than it says."""
    frame = sales(84, regions=list("ABCDEFGH"), products=list("abcde"))
    month = np.arange(len(frame)) % 84
    noise = np.random.default_rng(0).normal(0, 2, len(frame))
    frame["sales"] = 100 * (1 + growth * month) + 20 * np.sin(month * np.pi / 6) + noise
    result = forecast(frame, last_year, origin="2023-12", detect=False)
    actual = wide(frame, "sales")[:, -12:]
    inside = (bottom(result, "lo_80") <= actual) & (actual <= bottom(result, "hi_80"))
    assert 0.7 < inside.mean() < most


def test_a_pool_gives_the_numbers_of_this_process(last_year):
    models = last_year, Smoothing(0.3), SeasonalNaive(12)
    here, pooled = (forecast(sales(), *models, jobs=jobs).forecasts for jobs in (None, 2))
    pd.testing.assert_frame_equal(*(f.drop(columns="run_id") for f in (here, pooled)))


def test_a_stated_cost_is_announced_and_held_against_the_memory(capsys):
    class Costly(Smoothing):
        def cpu_seconds(self, history, horizon):
            return 7200

    class Huge(Smoothing):
        def memory_bytes(self, nodes, periods, horizon):
            return 1e15 * nodes

    forecast(sales(12), Costly(0.5), jobs=1)
    assert "Fitting will take about 2 hours on 1 core" in capsys.readouterr().err
    with pytest.raises(rome.InputError, match=r'GB of memory.*models=\["bank"\]'):
        forecast(sales(12), Huge(0.5))


def test_a_model_joins_romes_own_by_one_line(last_year, monkeypatch):
    listed = loading.built_in_models
    monkeypatch.setattr(loading, "built_in_models", lambda s: listed(s) | {"last_year": last_year})
    result = forecast(sales(), "last_year", detect=False)
    np.testing.assert_allclose(bottom(result), wide(sales(), "sales")[:, -12:])


def test_a_model_that_flatters_its_residuals_does_not_displace_the_bank(last_year):
    class Overfitted:
        name = "overfitted"

        def forecast(self, history, horizon):
            residuals = 0.01 * np.diff(history.values, prepend=np.nan)
            return rome.BaseForecasts(last_year.forecast(history, horizon), residuals)

    models = forecast(sales(), "bank", Overfitted()).models
    assert (models.query("base_model == 'bank'").weight > 0.5).all()


def test_ets_is_not_failed_by_its_own_in_sample_errors():
    """On three years of months, its errors at past origins are often over 1.6 times those."""

    class Refitted:
        name = "refitted"

        def forecast(self, history, horizon):
            return ETS().forecast(history, horizon).forecasts

    history = history_of(wide(sales(36), "sales"))
    models = {
        "ets": ETS().forecast(history, 1),
        "same": CustomModel(Refitted()).forecast(history, 1),
    }
    assert (node_weights(models, np.full((2, 4), 0.5), 12) == 0.5).all()
