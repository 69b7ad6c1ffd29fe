"""Ordinary faults in a history, on generated data whose true future is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rome
from rome.history.interventions.detection import InterventionRegression, intervention_sizes
from rome.history.preparation import prepare
from rome.models.fitting import fit
from rome.models.workers import Resources
from rome.runs.intake import Intake
from tests.running import settings_for

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SEASON = np.array([0.7, 0.7, 0.8, 0.9, 1, 1, 1, 1, 0.9, 1, 1.4, 2.6])
BOTH = pytest.mark.parametrize("models", [["bank"], None], ids=["bank", "default"])


def truth(sizes, months=48, season=SEASON):
    """Series x months, with the 12 that are to be forecast. The history ends in 2025-12."""
    return np.outer(sizes, np.resize(season, 120)[-months - 12 :]).astype(float)


def frame_of(values, freq="M", end="2025-12-31"):
    periods = pd.period_range(end=end, periods=values.shape[1], freq=freq)
    wide = pd.DataFrame(values, columns=periods)
    keys = {"group": ["ab"[k % 2] for k in wide.index], "item": [f"i{k:02}" for k in wide.index]}
    return wide.assign(**keys).melt(list(keys), var_name="date", value_name="units")


def observed(means, noise=0.02):
    past = means[:, :-12]
    return past * np.random.default_rng(0).lognormal(0, noise, past.shape)


def forecast(values, models=("bank",), freq="M", **options):
    columns = {"time": "date", "value": "units", "hierarchy": "group/item", "backtest": 0}
    return rome.forecast(frame_of(values, freq), models=models, **columns | options)


def bottom(result, column="forecast"):
    rows = result.forecasts.query("level == 'group/item'")
    return rows.pivot(index="item", columns="step", values=column).to_numpy()


def flagged(result):
    flags = result.flags.assign(period=result.flags.period.dt.strftime("%Y-%m"))
    return set(flags[["item", "kind", "period"]].itertuples(index=False, name=None))


@BOTH
def test_a_closed_store(models):
    means = truth([500, 300, 100], season=[1])
    means[0, -18:] = 0
    result = forecast(observed(means, 0.03), models)
    np.testing.assert_allclose(bottom(result), means[:, -12:], rtol=0.04, atol=0.1)
    assert np.all((bottom(result, "lo_80")[1] > 270) & (bottom(result, "lo_80")[1] < 297))
    assert flagged(result) == {("i00", "ended", "2025-06")}
    assert not bottom(result, "hi_95")[0].any()


def test_an_override_reopens_a_closed_store():
    values = observed(truth([500, 300], season=[1]))
    values[0, -6:] = 0
    plan = pd.DataFrame({"period": ["2026-02"], "item": ["i00"], "forecast": [400]})
    assert bottom(forecast(values, overrides=plan))[0, :2] == pytest.approx([0, 400], abs=0.01)


@BOTH
@pytest.mark.slow
def test_a_lasting_shift(models):
    means = truth([500, 400])
    means[:, -18:] *= 2
    result = forecast(observed(means, 0.01), models)
    np.testing.assert_allclose(bottom(result), means[:, -12:], rtol=0.04)
    assert flagged(result) == {(item, "level_shift", "2025-07") for item in ("i00", "i01")}


@BOTH
def test_two_years_keep_their_season(models):
    means = truth([100, 200], 24)
    result = forecast(observed(means), models)
    np.testing.assert_allclose(bottom(result), means[:, -12:], rtol=0.06)
    assert result.flags.empty
    descriptions = result.models.query("item == 'i00'").set_index("base_model").description
    assert "highest in December" in descriptions["bank"]
    assert models or descriptions["mean"].endswith(": ETS failed this series.")


@BOTH
def test_an_old_data_error(models):
    means = truth([100, 200])
    values = observed(means)
    values[0, -20] *= 100
    result = forecast(values, models)
    np.testing.assert_allclose(bottom(result), means[:, -12:], rtol=0.06)
    assert flagged(result) == {("i00", "outlier", "2024-05")}
    assert result.flags.magnitude[0] == pytest.approx(values[0, -20] - 100, rel=0.01)
    np.testing.assert_allclose(result.actuals.query("level == 'total'").actual, values.sum(axis=0))
    marks = next(trace for trace in result.plot(item="i00").data if trace.name == "Outlier")
    assert list(marks.y) == [values[0, -20]]
    assert "Outlier" in [trace.name for trace in result.plot().data]
    assert "Outlier" not in [trace.name for trace in result.plot(item="i01").data]


@BOTH
@pytest.mark.slow
def test_a_lockdown(models):
    means = truth([100, 200])
    means[:, -22:-19] *= 0.03
    result = forecast(observed(means), models)
    np.testing.assert_allclose(bottom(result), means[:, -12:], rtol=0.06)
    assert flagged(result) == {(item, "shutdown", "2025-03") for item in ("i00", "i01")}
    assert set(result.flags.last_period.astype(str)) == {"2025-05-01"}


@BOTH
@pytest.mark.slow
def test_one_return_frees_no_other_series(models):
    values = observed(truth([1, 20, 100], season=[1]))
    values[0] *= np.linspace(900, 30, 48)
    values[1, 5] = -2
    values[2] = np.linspace(40, -40, 48) + values[2] - 100
    result = forecast(values, models)
    assert bottom(result, "lo_95")[0].min() == 0
    assert bottom(result)[2].max() < -30
    assert bottom(forecast(values, models and ["bank"], nonnegative=False))[0].min() < -100


def changed(first, factors, rows=slice(None)):
    def change(means):
        means[rows, first : first + len(factors) or None] *= factors

    return change


@pytest.mark.parametrize(
    "change",
    [
        changed(-22, [0, 0, 0]),
        changed(-26, [0.1] * 9),
        changed(-24, [0.4, 0.05, 0.2, 0.5, 0.7]),
        changed(-16, [0.05] * 3),
        changed(-20, [-10], 0),
        changed(-40, [100, *[1] * 9, 0.1, *[1] * 9, 10], 0),
        changed(-60, [0.2]),
        changed(-15, [0.3] * 15, 0),
        changed(-18, [10] * 18, 0),
    ],
    ids=[
        "shut",
        "long",
        "recovery",
        "just over",
        "return",
        "three errors",
        "first",
        "fall",
        "leap",
    ],
)
def test_other_faults(change):
    means = truth([100, 200, 150])
    change(means)
    np.testing.assert_allclose(bottom(forecast(observed(means))), means[:, -12:], rtol=0.06)


@pytest.mark.parametrize("periods", [1, 2])
def test_the_last_periods_are_flagged_and_not_followed(periods):
    means = truth([100, 200])
    values = observed(means)
    values[0, -periods:] *= 10
    result = forecast(values)
    np.testing.assert_allclose(bottom(result), means[:, -12:], rtol=0.06)
    assert result.flags.query("item == 'i00'").kind.tolist() == ["unusual_last_value"]


def test_a_lockdown_that_only_the_sums_show_is_taken_out_of_their_parts():
    means = truth([2] * 60, season=[1])
    means[:, -22:-19] *= 0.03
    result = forecast(np.random.default_rng(0).poisson(means[:, :-12]))
    np.testing.assert_allclose(bottom(result).sum(axis=0), 120, rtol=0.1)
    assert "shutdown" in set(result.flags.query("level != 'group/item'").kind)


def test_what_recurs_each_year_stays():
    means = truth([100, 200], season=[1] * 5 + [0] * 3 + [1] * 3 + [6])
    result = forecast(observed(means))
    np.testing.assert_allclose(bottom(result), means[:, -12:], rtol=0.06, atol=8)
    assert set(result.flags.kind) == {"out_of_season"}


def test_in_daily_data_a_holiday_stays_and_a_data_error_goes():
    days = pd.date_range(end="2025-12-31", periods=800)
    values = np.random.default_rng(0).normal(100, 2, (2, 800)) * np.where(days.weekday == 6, 0, 1)
    values[:, days.strftime("%m-%d") == "07-04"] *= 3
    values[0, days == "2025-12-09"] *= 30
    result = forecast(values, freq="D", horizon=7)
    assert result.flags.period.astype(str).tolist() == ["2025-12-09"]
    np.testing.assert_allclose(bottom(result)[0], [100, 100, 100, 0, 100, 100, 100], atol=5)


def test_the_weeks_between_two_promotions_are_no_shutdown():
    values = np.random.default_rng(0).lognormal(3, 0.1, (2, 400))
    for first in (100, 140, 190):
        values[0, first : first + 12] *= 8
    assert "shutdown" not in set(forecast(values, freq="D").flags.kind)


def test_ordinary_series_are_left_alone():
    rng, means = np.random.default_rng(0), truth([100] * 40, 72)[:, :-12]
    walks = means * np.exp(rng.normal(0, 0.05, means.shape).cumsum(axis=1))
    lumps = rng.poisson(0.3, means.shape) * rng.geometric(0.3, means.shape)
    values = np.vstack(
        [walks, means * rng.lognormal(0, 0.3, means.shape), rng.poisson(means / 30), lumps]
    )
    assert len(forecast(values).flags) <= 1


def test_detection_can_be_turned_off_and_ignore_names_periods():
    means = truth([100, 200])
    means[0, -22:-19] *= 0.5
    values, span = observed(means), {"from": "2025-03", "to": "2025-05"}
    learnt = forecast(values, detect=False)
    assert bottom(learnt)[0, 3] < 0.9 * means[0, -9]
    assert "shutdown" not in set(learnt.flags.kind)

    result = forecast(values, detect=False, ignore=[span | {"item": "i00"}])

    np.testing.assert_allclose(bottom(result), means[:, -12:], rtol=0.06)
    assert flagged(result) == {("i00", "ignored", "2025-03")}
    values[0, -10:-7] = [1e6, 0, 5]
    other = forecast(values, detect=False, ignore=[span | {"item": ["i00"]}])
    np.testing.assert_allclose(bottom(other), bottom(result), rtol=1e-4)
    everywhere = forecast(values, ["ets"], detect=False, ignore=[span])
    np.testing.assert_allclose(bottom(everywhere), means[:, -12:], rtol=0.06)
    assert everywhere.flags.level.tolist() == ["total"]


def test_a_series_that_is_nearly_all_unknown_does_not_take_up_the_slack():
    values = observed(truth([1e4] * 9 + [5]), 0.2)
    values[-1, :-8] = values[-1, -7:] = np.nan
    assert bottom(forecast(values))[-1] == pytest.approx(values[-1, -8] * SEASON, rel=0.3)


def test_faults_in_a_series_without_noise():
    means = truth([500, 300], season=[1])
    means[0, -18:] *= 2
    means[1, 20] = 3000
    result = forecast(observed(means, 0))
    np.testing.assert_allclose(bottom(result), means[:, -12:], rtol=1e-3)
    assert flagged(result) == {("i00", "level_shift", "2025-07"), ("i01", "outlier", "2023-09")}


def test_an_unknown_value_is_filled_with_its_season():
    means = truth([100, 200])
    values = observed(means)
    values[0, [-13, -25]] = np.nan
    assert bottom(forecast(values))[0, -1] == pytest.approx(260, rel=0.06)


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ({"from": "2025-05", "to": "2025-03"}, "Swap them"),
        ({"from": "soon"}, "`ignore`"),
        ({"to": "2025-03"}, "Give spans such as"),
        ("2025-03", "Give spans such as"),
        ({"from": "2025-03", "itme": "i00"}, "Did you mean 'item'"),
        ({"from": "2025-03", "item": "i0"}, "Did you mean 'i0"),
        ({"from": "2025-03", "item": "i00", "group": "b"}, "no series has together"),
        ({"from": 2000, "to": 2025}, "no history to learn from"),
    ],
)
def test_a_bad_span_is_refused(span, message):
    with pytest.raises(rome.InputError, match=message):
        forecast(observed(truth([100, 200])), ignore=[span])


def test_a_small_forecast_that_mint_would_also_move_is_not_flagged():
    rng = np.random.default_rng(0)
    values = rng.poisson(rng.lognormal(-1, 1.5, (150, 1)) * np.linspace(2, 0.2, 36))
    assert "set_aside" not in set(forecast(values).flags.kind)


def test_rounding_error_is_not_taken_for_a_variance():
    frame_of(np.vstack([np.full(48, 0.1), np.full(48, 7.3)])).to_csv("sales.csv", index=False)
    problem = Intake(
        settings_for(time="date", value="units", hierarchy="item", models=["bank"])
    ).problem
    origin = prepare(problem.snapshot, problem.settings, problem.exogenous, problem.ignored)
    fitted = fit(origin, problem.models, problem.settings, Resources())
    assert np.nanmax(np.abs(fitted.base["bank"].residuals)) == 0


@settings(max_examples=4)
@given(st.integers(0, 10**6), st.floats(1e-6, 1e9), st.integers(1, 3))
def test_unit_row_order_and_cores_change_no_forecast_and_no_flag(seed, unit, jobs):
    means = truth([100, 200, 5, 50])
    means[0, -18:] *= 3
    means[1, -30] *= 20
    frame = frame_of(np.random.default_rng(seed).poisson(10 * means[:, :-12]))
    other = frame.assign(units=unit * frame.units).sample(frac=1, random_state=seed)
    options = {
        "time": "date",
        "value": "units",
        "hierarchy": "group/item",
        "models": "bank",
        "backtest": 0,
    }
    one, two = rome.forecast(frame, **options), rome.forecast(other, jobs=jobs, **options)
    for column in ("forecast", "lo_80"):
        np.testing.assert_allclose(bottom(two, column) / unit, bottom(one, column), rtol=1e-4)
    assert flagged(one) == flagged(two) != set()


def test_pulses_and_shifts_are_generalised_least_squares():
    rng, time = np.random.default_rng(0), np.arange(30)
    A, values = np.tril(rng.normal(0, 0.2, (29, 29)), -1) + np.eye(29), rng.normal(size=30)
    design = np.column_stack([time == 0, time == 7, time == 29, time >= 12]).astype(float)
    whitened = A @ np.diff(design, axis=0), A @ np.diff(values)
    effects, squares = np.linalg.lstsq(*whitened)[:2]

    precision, fit = (
        np.pad(A.T @ A, 1),
        InterventionRegression(np.pad(A.T, [(1, 1), (0, 0)]), np.pad(A.T @ A, 1), values),
    )
    fit.add(np.array([0, 29]), [12])
    fit.add(np.array([7]), [])

    ours = intervention_sizes(precision, values, np.array([0, 7, 29]), [12])
    np.testing.assert_allclose(np.concatenate(ours), effects, rtol=1e-6)
    np.testing.assert_allclose(fit.errors, whitened[1] - whitened[0] @ effects, atol=1e-6)
    by_shift, by_pulse = fit.t_values()
    for column, t_value in ((time >= 20, by_shift[20]), (time == 8, by_pulse[8])):
        more = np.c_[whitened[0], A @ np.diff(column.astype(float))]
        assert t_value**2 == pytest.approx(squares[0] - np.linalg.lstsq(more, whitened[1])[1][0])
