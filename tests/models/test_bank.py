from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.mlemodel import MLEModel

from rome import statespace
from rome.models.bank import blend, fit_bank
from rome.statespace import DRIFTS, CandidateModels, CholeskyFactors, Panel, score

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def with_shape(history, known=None, *, season=12, per_year=12, horizon=12, threads=1):
    history = np.atleast_2d(np.array(history, dtype=float))
    known = ~np.isnan(history) if known is None else known
    return fit_bank(
        history, known, season=season, per_year=per_year, horizon=horizon, threads=threads
    )


def bank(history, known=None, **options):
    return with_shape(history, known, **options)[0]


def generated(seed, n=6, periods=50):
    """Smooth, seasonal, signed and intermittent series, some of which start late."""
    rng, time = np.random.default_rng(seed), np.arange(periods)
    wave = rng.uniform(0, 0.5, (n, 1)) * np.sin(time * np.pi / 6 + rng.uniform(0, 6, (n, 1)))
    level = rng.lognormal(2, 2, (n, 1)) * np.exp(wave + rng.normal(0, 0.03, (n, periods)).cumsum(1))
    values = level * rng.lognormal(0, 0.05, level.shape)
    values[::3] = rng.poisson(level[::3])
    values[1::5] -= values[1::5].mean()
    late = rng.integers(0, periods, (n, 1)) * (rng.random((n, 1)) < 0.3)
    return np.where(time >= late, values, np.nan)


def kalman(candidates, g, drift, y, horizon):
    """The candidate as a state-space model: a diffuse level, a drift, a slope, noise and cycles."""
    memory, damping, fading = (
        array[g, 0]
        for array in (candidates.noise_ar, candidates.slope_damping, candidates.seasonal_damping)
    )
    slope, noise = candidates.slope[g, 0], 1 / (1 - memory**2)
    blocks = [np.array([[1, 1, 1], [0, 1, 0], [0, 0, damping]]), [[memory]]]
    design, shocks = [1, 0, 0, 1], [candidates.level[g, 0], 0, slope * (1 - damping**2), 1]
    start = [1e9, drift, slope, noise]
    for j, variance in enumerate(candidates.harmonics[g], 1):
        cos, sin = (
            np.cos(2 * np.pi * j / candidates.season),
            np.sin(2 * np.pi * j / candidates.season),
        )
        blocks.append(fading * np.array([[cos, sin], [-sin, cos]]))
        design += [1, 0]
        shocks += [variance * (1 - fading**2)] * 2
        start += [variance] * 2
    model = MLEModel(np.r_[y, np.full(horizon, np.nan)], k_states=len(design))
    model["design"], model["transition"] = np.array([design], float), block_diag(*blocks)
    model["selection"], model["state_cov"] = np.eye(len(design)), np.diag(shocks)
    model.ssm.initialize_known(np.zeros(len(design)), np.diag(start))
    result = model.ssm.filter()
    return result.forecasts[0], result.forecasts_error_cov[0, 0]


@pytest.mark.parametrize("season", [1, 4, 7, 12])
@pytest.mark.parametrize("drift", [0, 2])
def test_single_candidates_agree_with_statsmodels_kalman_filter(season, drift):
    candidates = CandidateModels.spread(16, season)
    candidates = replace(candidates, trading_days=0 * candidates.trading_days)
    factors, time = CholeskyFactors.of(candidates, 64, 9), np.arange(60)
    history = 20 + time / 4 + 3 * np.sin(time) + np.random.default_rng(0).normal(size=(2, 60))
    history[1, :25] = np.nan
    panel = Panel.of(history, ~np.isnan(history), np.array([0, 25]))
    scored = score(factors, panel, 1.0)
    for g in range(16):
        weights = np.zeros(scored.likelihood.shape)
        weights[drift, g] = 1
        ours = blend(factors, panel, scored, weights, np.ones(9))
        for k, length in enumerate(panel.length):
            y, prior = (
                panel.values[k, :length],
                DRIFTS[drift] * factors.deviations[g, length - 1] ** 2,
            )
            mean, variance = kalman(candidates, g, prior, y, 9)
            errors, seen = (y - mean[:length])[1:], variance[1:length]
            likelihood = (
                -(length - 1) * np.log(np.mean(errors**2 / seen)) / 2 - np.log(seen).sum() / 2
            )

            assert scored.likelihood[drift, g, k] == pytest.approx(likelihood, abs=2e-3)
            np.testing.assert_allclose(ours.forecasts[k], mean[length:], rtol=1e-4)
            if not drift:
                # The psi weights are those of the next shock, and later ones differ a little.
                growth = np.sqrt(variance[length:] / variance[length])
                np.testing.assert_allclose(
                    np.sqrt(np.cumsum(ours.psi_weights[k] ** 2)), growth, rtol=0.05
                )
                np.testing.assert_allclose(
                    (y[1:] - ours.fitted[k, : length - 1]),
                    errors * np.sqrt(variance[length] / seen),
                    atol=1e-4,
                )


def assert_same(one, other, history, rows=slice(None), unit=1.0):
    size = np.nanmean(np.abs(history), axis=1)[rows, None] + 1e-30
    for name in ("forecasts", "residuals"):
        ours, theirs = getattr(one, name)[rows], getattr(other, name) / unit
        np.testing.assert_allclose(ours / size, theirs / size, atol=2e-4)
    np.testing.assert_allclose(one.psi_weights[rows], other.psi_weights, atol=1e-3)


SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.floats(1e-9, 1e12))
def test_the_unit_does_not_matter(seed, unit):
    history = generated(seed)
    assert_same(bank(history), bank(unit * history), history, unit=unit)


@given(SEEDS)
def test_the_order_of_the_rows_does_not_matter(seed):
    history, order = generated(seed, 20), np.random.default_rng(seed).permutation(20)
    assert_same(bank(history), bank(history[order]), history, rows=order)


@given(SEEDS, st.integers(2, 5))
def test_chunks_and_cores_do_not_matter(seed, threads):
    history = generated(seed, 40, 30)
    whole = bank(history)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(statespace, "_CHUNK_CELLS", 1)
        chunked, spread = bank(history), bank(history, threads=threads)
    assert_same(whole, chunked, history)
    np.testing.assert_array_equal(chunked.forecasts, spread.forecasts)


def test_a_late_series_is_fitted_from_its_start():
    values = generated(1, 3, 40)[2]
    late, alone = bank(np.r_[np.full(30, np.nan), values]), bank(values)
    np.testing.assert_allclose(late.forecasts, alone.forecasts, rtol=1e-5)
    np.testing.assert_allclose(late.residuals[0, 30:], alone.residuals[0], atol=1e-4)
    assert np.isnan(late.residuals[0, :31]).all()


@pytest.mark.parametrize(
    ("season", "per_year", "periods"), [(7, 365, 500), (52, 52, 156), (12, 12, 24), (4, 4, 12)]
)
@pytest.mark.slow
def test_each_frequencys_season_is_found(season, per_year, periods):
    time = np.arange(periods + season)
    truth = 100 + 30 * np.sin(2 * np.pi * time / season) + 40 * (time % season == 2)
    values = truth[:periods] + np.random.default_rng(0).normal(0, 1, periods)
    base, shape = with_shape(values, season=season, per_year=per_year, horizon=season)
    np.testing.assert_allclose(base.forecasts[0], truth[periods:], atol=5)
    assert shape.peak[0] == np.argmax(truth[periods:])


def test_a_yearly_trend_goes_on():
    base = bank(
        100 + 5 * np.arange(15) + np.sin(np.arange(15) ** 2), season=1, per_year=1, horizon=2
    )
    np.testing.assert_allclose(base.forecasts[0], [175, 180], atol=3)


def test_months_with_five_saturdays_are_foreseen():
    firsts = np.arange("2010-01", "2025-02", dtype="datetime64[M]").astype("datetime64[D]")
    truth = 100 + 4 * np.busday_count(firsts[:-1], firsts[1:], weekmask="Sat")
    values = truth[:-12] + np.random.default_rng(0).normal(0, 1, len(truth) - 12)
    monthly_means = truth[:-12].reshape(-1, 12).mean(axis=0)
    errors = bank(values).forecasts[0] - truth[-12:]
    assert errors.std() < 0.6 * np.std(monthly_means - truth[-12:])


def test_counts_are_forecast_without_bias():
    rng = np.random.default_rng(0)
    rates = rng.lognormal(-1, 1, (300, 1))
    assert bank(rng.poisson(rates, (300, 48))).forecasts.mean() == pytest.approx(
        rates.mean(), rel=0.05
    )


def test_a_log_scale_forecasts_the_mean_and_not_the_median():
    values = np.random.default_rng(0).lognormal(0, 0.7, (100, 120))
    base, shape = with_shape(values)
    assert np.mean(shape.power == 0) > 0.9
    assert base.forecasts.mean() == pytest.approx(np.exp(0.7**2 / 2), rel=0.04)


def test_a_short_series_borrows_from_the_pooled_prior():
    rng, time = np.random.default_rng(0), np.arange(72)
    walks, noise = rng.normal(size=(60, 72)).cumsum(axis=1), rng.normal(size=(60, 72))
    young = np.where(time >= 67, [0, 1, 0, 1] * 17 + [0, -1, 0, 3], np.nan)
    following, doubting = (
        bank(np.vstack([young, others])).forecasts[0, 0] for others in (walks, noise)
    )
    assert following > doubting + 0.5


@pytest.mark.parametrize(
    ("values", "low", "high"),
    [
        ([0] * 40, 0, 0),
        ([7] * 40, 7, 7),
        ([5], 5, 5),
        ([4, 6], 4, 8),
        (3.0 ** np.arange(6), 100, 3000),
    ],
)
def test_awkward_series_get_a_credible_forecast(values, low, high):
    forecasts = bank(values).forecasts
    assert low - 1e-9 <= forecasts.min() <= forecasts.max() <= high + 1e-9


def test_imputed_values_are_no_evidence_of_low_noise():
    values = 100 + np.random.default_rng(0).normal(0, 5, 60)
    known = (np.arange(60) < 20) | (np.arange(60) >= 40)
    residuals = bank(np.where(known, values, 100), known[None]).residuals[0]
    assert np.isnan(residuals[20:40]).all()
    assert np.nanstd(residuals) == pytest.approx(5, rel=0.25)
