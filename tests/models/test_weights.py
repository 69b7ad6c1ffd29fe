"""The weights that are learnt from earlier origins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rome
from rome.inputs.assembly import build_problem
from rome.models.weights import LevelErrors, learn_weights, learning_origins
from rome.models.workers import MemoryCache, Resources
from rome.pipeline import LocalExecutor, run_pipeline
from rome.reading.series.history import read_observations
from rome.settings.schema import validate_settings
from tests.running import COLUMNS, sales


class Scaled:
    """The last season times a factor. Its residuals hide that, so only its record can tell."""

    def __init__(self, name, factor=1.0, level=None):
        self.name, self.factor, self.level = name, factor, level

    def forecast(self, history, horizon):
        values = history.values
        is_wrong = (history.nodes.level == self.level) | (self.level is None)
        factor = np.where(is_wrong, self.factor, 1)[:, None]
        residuals = np.c_[np.full((len(values), 12), np.nan), values[:, 12:] - values[:, :-12]]
        return rome.BaseForecasts(factor * values[:, -12:][:, :horizon], residuals)


def forecast(frame, *models, **changes):
    return rome.forecast(frame, **COLUMNS | {"backtest": 0, "horizon": 6} | changes, models=models)


def weights(result, model):
    return result.models[result.models.base_model == model].set_index("level").weight


def problem_of(frame, **changes):
    settings = validate_settings(COLUMNS | changes)
    return build_problem(*read_observations(frame, settings), settings)


@pytest.mark.parametrize("horizon", [1, 12])
@pytest.mark.parametrize("factor", [0, 1.5, 1e30])
def test_a_bad_model_gets_almost_no_weight(factor, horizon):
    alone = forecast(sales(60), "bank", horizon=horizon)
    both = forecast(sales(60), "bank", Scaled("bad", factor), horizon=horizon)
    assert weights(both, "bad").max() < 0.01
    assert weights(both, "mean").isna().all() and (weights(alone, "bank") == 1).all()
    columns = ["forecast", "lo_80", "hi_80"]
    np.testing.assert_allclose(both.forecasts[columns], alone.forecasts[columns], rtol=0.01)


def test_each_level_has_its_own_weights():
    result = forecast(sales(60), Scaled("a", 2, "total"), Scaled("b", 2, "region/product"))
    found = weights(result, "a")
    assert found["total"] < 0.01 and (found["region/product"] > 0.99).all()
    assert found["region"].between(0.25, 0.75).all()


def test_a_short_history_keeps_the_fixed_weights():
    result = forecast(sales(14), Scaled("a"), Scaled("b", 1.2))
    np.testing.assert_allclose(weights(result, "b"), 0.5)


def test_a_model_may_refuse_the_short_history_of_an_earlier_origin():
    class Demanding(Scaled):
        def forecast(self, history, horizon):
            assert history.values.shape[1] >= 36
            return super().forecast(history, horizon)

    assert weights(forecast(sales(50), "bank", Demanding("bad", 3), horizon=12), "bad").max() < 0.01


def test_a_model_that_knows_only_the_last_origin_keeps_its_fixed_weight():
    class Delivered(Scaled):
        def forecast(self, history, horizon):
            return {60: super().forecast(history, horizon)}[history.values.shape[1]]

    np.testing.assert_allclose(weights(forecast(sales(60), Scaled("a"), Delivered("b")), "b"), 0.5)


def test_a_backtest_origin_is_weighed_as_a_run_at_that_origin_would_have_been():
    """The later actuals double, and so would favour the model that the earlier ones do not."""
    frame, models = sales(60), [Scaled("same"), Scaled("double", 2)]
    frame.loc[frame.month > "2024-07", "sales"] *= 2
    then = forecast(frame[frame.month < "2024-07"], *models, detect=False)
    now = forecast(frame, *models, backtest=1, detect=False)
    assert weights(then, "double").max() < 0.01 < 0.5 < weights(now, "double").min()
    actuals = frame[frame.month > "2024-07"].groupby("month").sales.sum().to_numpy()
    errors = then.forecasts.query("level == 'total'").forecast.to_numpy() - actuals
    scored = now.accuracy.set_index(["base_model", "method", "level", "steps", "metric"]).value
    rmse = scored["mean", "guard-shrink", "total", "1-6", "rmse"]
    assert rmse == pytest.approx(np.sqrt(np.mean(errors**2)))


@pytest.mark.slow
def test_the_next_run_fits_its_own_origin_alone_and_gives_the_numbers_of_a_first_run():
    class Counting(MemoryCache):
        stored = 0

        def put(self, entries):
            self.stored += len(entries)
            super().put(entries)

    frame, cache = sales(54, end="2024-06"), Counting()

    def run(frame, cache):
        problem = problem_of(frame, models=["bank", "lightgbm"], backtest=0)
        return run_pipeline(problem, LocalExecutor(problem, Resources(cache)))[1]

    run(frame[frame.month < "2024-06"], cache)
    first = cache.stored
    later = run(frame, cache)
    assert (first, cache.stored - first) == (3 + 2, 2)  # an origin's forecasts, and its errors
    afresh = run(frame, MemoryCache())
    np.testing.assert_array_equal(later.forecasts.forecast, afresh.forecasts.forecast)


@pytest.fixture(scope="module")
def snapshot():
    return problem_of(sales(100)).snapshot


@given(horizon=st.integers(1, 30), back=st.integers(0, 90))
def test_the_earlier_origins_are_earlier_and_seldom_change(snapshot, horizon, back):
    settings, origin = validate_settings({"horizon": horizon}), snapshot.origin - back
    before, after = (set(learning_origins(snapshot, [at], settings)) for at in (origin - 1, origin))
    assert all(snapshot.origin - 100 + 24 <= earlier < origin for earlier in after)
    assert len(after) <= 3 and after - before <= {origin - 1}


LOSSES = st.lists(st.floats(-200, 200), min_size=3, max_size=3).map(np.array)


@given(st.lists(st.builds(LevelErrors, st.integers(0, 2), LOSSES, *[st.floats(0, 1)] * 2)))
def test_weights_are_shares_and_a_worse_record_never_raises_one(record):
    prior = np.array([2.0, 1, 1])
    found = learn_weights(record, prior, 4)
    assert (found >= 0).all() and found.sum(axis=1) == pytest.approx([1] * 4)
    worse = [LevelErrors(e.level, e.log_rmse + np.eye(3)[0], e.observed, e.age) for e in record]
    assert (learn_weights(worse, prior, 4)[:, 0] <= found[:, 0] + 1e-9).all()
