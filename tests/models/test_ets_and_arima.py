import json
from dataclasses import replace

import numpy as np
import pytest
from statsforecast.models import ARIMA, AutoETS

from rome.models import arima
from rome.models.ets import ETS
from rome.models.series_fits import Fit
from rome.models.univariate import in_own_unit, make_job, run_chunk

TIME = np.arange(72)
SEASONAL = (
    100
    + TIME
    + 20 * np.sin(TIME * np.pi / 6)
    + np.cumsum(np.random.default_rng(0).normal(0, 2, 72))
)

pytestmark = pytest.mark.filterwarnings("ignore")


def job_for(values, model="ets", *, season=12, reselect=12, horizon=12):
    return make_job(
        {"ets": ETS(), "arima": arima.ARIMA()}[model],
        np.array(values, float),
        len(values),
        season=season,
        horizon=horizon,
        reselect=reselect,
    )


def fit(values, model="ets", **options):
    job = job_for(values, model, **options)
    return Fit.from_bytes(dict(run_chunk([job], {}))[job.fit_key])


def test_ets_chosen_afresh_is_statsforecasts_own_model():
    values, unit = in_own_unit(SEASONAL)
    ours = fit(SEASONAL, reselect=1)
    found = AutoETS(12).forecast(values, 12, level=[80], fitted=True)
    theirs = {name: unit * np.asarray(column) for name, column in found.items()}
    np.testing.assert_allclose(ours.forecast, theirs["mean"], rtol=1e-6)
    np.testing.assert_allclose(ours.residuals[13:], (SEASONAL - theirs["fitted"])[13:], atol=1e-4)
    width, growth = (
        np.asarray(theirs["hi-80"]) - theirs["mean"],
        np.sqrt(np.cumsum(ours.psi_weights**2)),
    )
    np.testing.assert_allclose(growth, width / width[0], rtol=0.03)


def test_arimas_warm_up_is_not_a_residual():
    residuals = fit(SEASONAL, "arima").residuals
    assert np.isnan(residuals[:12]).all()
    assert not np.isnan(residuals[13:]).any()


def test_a_form_is_chosen_once_a_year_from_the_past_alone():
    jobs = [job_for(SEASONAL[:end]) for end in range(48, 73)]
    anchors = sorted({job.anchor for job in jobs})
    assert set(np.diff(anchors)) == {12}
    assert all(0 <= len(job.values) - job.anchor < 12 for job in jobs)
    assert len({job.form_key for job in jobs}) == len(anchors)
    assert job_for(1000 * SEASONAL).anchor == jobs[-1].anchor


def test_a_long_series_is_cut_to_a_window_that_moves_only_with_its_form():
    values = 100 + np.random.default_rng(0).normal(0, 2, 400).cumsum()
    jobs = [job_for(values[:end]) for end in range(388, 400)]
    assert {job.anchor for job in jobs} == {240}
    assert len({job.form_key for job in jobs}) <= 2


def test_young_and_dormant_series_choose_afresh():
    assert all(job_for(SEASONAL[:end]).anchor == end for end in range(8, 36))
    revived = np.r_[SEASONAL[:40], np.zeros(30), 50, 60]
    assert job_for(revived).anchor >= 71


def test_a_known_form_changes_no_number():
    earlier, job = job_for(SEASONAL[:-2]), job_for(SEASONAL[:-1])
    assert earlier.form_key == job.form_key
    forms = {job.form_key: dict(run_chunk([earlier], {}))[job.form_key]}
    assert run_chunk([job], forms)[0] == run_chunk([job], {})[0]


@pytest.mark.parametrize("model", ["ets", "arima"])
def test_a_search_gives_the_fit_that_estimating_its_form_would(model):
    job = job_for(SEASONAL[:40], model, reselect=1)
    searched = run_chunk([job], {})
    assert run_chunk([job], dict(searched[1:])) == searched[:1]


def test_a_long_arima_is_close_to_the_exact_fit_of_its_form():
    time = np.arange(180)
    values = (
        100 + 20 * np.sin(time * np.pi / 6) + np.random.default_rng(0).normal(0, 2, 180).cumsum()
    )
    values += np.random.default_rng(1).normal(0, 2, 180)
    job = job_for(values, "arima", reselect=1)
    entries = dict(run_chunk([job], {}))
    d, D, p, q, P, Q, constant = json.loads(entries[job.form_key])
    exact = ARIMA((p, d, q), 12, (P, D, Q), include_constant=constant).fit(values)
    ours = Fit.from_bytes(entries[job.fit_key])
    np.testing.assert_allclose(
        ours.forecast, exact.predict(12)["mean"], atol=np.nanstd(ours.residuals)
    )


def test_a_long_series_that_takes_off_gets_no_explosive_arima():
    rng, time = np.random.default_rng(0), np.arange(96)
    values = 220 * np.exp(0.15 * np.sin(time / 7) + rng.normal(0, 0.003, 96))
    values[-7:] *= np.exp(0.012 * np.arange(1, 8) ** 2)
    result = fit(values, "arima", reselect=1)
    assert not result.fallback
    # The rise goes on, and its rate does not grow.
    growth = np.diff(np.log(np.r_[values[-2:], result.forecast]))
    assert growth[1] == pytest.approx(growth[0], abs=0.03) and growth[1:].max() <= growth[0]


def test_a_form_that_no_longer_suits_is_chosen_afresh():
    values = 100 + np.random.default_rng(0).normal(0, 2, 72)
    values[-8:] += 15 * np.arange(1, 9)
    job = replace(job_for(values), anchor=62)
    kept = replace(job, values=values[:64])
    entries = dict(run_chunk([kept, job], {}))
    assert Fit.from_bytes(entries[kept.fit_key]).name.endswith("N,N)")
    np.testing.assert_array_equal(
        Fit.from_bytes(entries[job.fit_key]).forecast, fit(values, reselect=1).forecast
    )


@pytest.mark.parametrize("model", ["ets", "arima"])
@pytest.mark.parametrize("periods", [30, 144])
def test_the_unit_does_not_matter(model, periods):
    values = np.resize(SEASONAL - TIME, periods) + np.random.default_rng(0).normal(0, 2, periods)
    plain = fit(values, model).forecast
    for unit in (1e9, 1 / 7e3):
        np.testing.assert_allclose(fit(unit * values, model).forecast / unit, plain, rtol=1e-9)


@pytest.mark.parametrize("model", ["ets", "arima"])
@pytest.mark.parametrize(
    ("values", "reason", "expected"),
    [
        ([0] * 40, "all values are zero", 0),
        ([7] * 40, "constant", 7),
        ([5], "fewer than 7", 5),
        ([1, 2, 3, 4, 5, 9], "fewer than 7", 4),
        ([0] * 5 + [90] + [0] * 34, "nearly all values are zero", 0),
        ([3] * 5 + [90] + [3] * 34, "one spike", 3),
        ([6] + [0] * 37 + [12, 0], "nearly all values are zero", 1),
    ],
)
def test_fallbacks(model, values, reason, expected):
    result = fit(values, model)
    assert reason in result.fallback
    np.testing.assert_allclose(result.forecast, expected)


@pytest.mark.parametrize("model", ["ets", "arima"])
@pytest.mark.parametrize("unit", [-1, 1e12, 1e-3])
def test_negative_huge_and_tiny_series(model, unit):
    """The noise is 1. A flat forecast misses by up to 20, and one without the trend by 12."""
    expected = 100 + TIME + 20 * np.sin(TIME * np.pi / 6)
    values = expected[:60] + np.random.default_rng(0).normal(0, 1, 60)
    result = fit(unit * values, model, horizon=12)
    np.testing.assert_allclose(result.forecast / unit, expected[60:], atol=2.5)


def test_a_multiplicative_form_gives_way_at_the_first_zero():
    values = 100 * np.exp(0.04 * TIME + np.random.default_rng(1).normal(0, 0.1, 72))
    assert fit(values).name.startswith("ETS(M")
    values[-1] = 0
    assert job_for(values).anchor < 72
    assert fit(values).name.startswith("ETS(A")


def test_a_weekly_season_is_kept():
    weeks = np.arange(208 + 52)
    truth = 100 + 30 * np.sin(2 * np.pi * weeks / 52)
    values = truth[:208] + np.random.default_rng(0).normal(0, 2, 208)
    np.testing.assert_allclose(fit(values, season=52, horizon=52).forecast, truth[208:], atol=5)
