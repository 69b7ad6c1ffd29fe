import numpy as np
import pytest
from scipy.stats import norm

import rome
from rome.models.interface import BaseForecasts
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.intervals.bootstrap import error_paths
from rome.reconciliation.intervals.paths import coherent_paths, path_quantiles
from rome.reconciliation.intervals.unmodelled import CommonShock
from rome.reconciliation.reconciler import Reconciler
from tests.reconciliation.problems import assert_coherent, random_case


def paths_of(case, method="guard-shrink", bounds=None, seed=0):
    """Forecasts, and steps x series x paths, for base models that are random walks."""
    bounds = bounds or Bounds.free(case.base.shape)
    reconciler = Reconciler(case.structure, case.residuals, case.history)
    result = reconciler.run(case.base, method, bounds)
    forecasts, set_aside = result.forecasts, result.flagged * (case.base - result.forecasts)
    base = BaseForecasts(
        case.base,
        case.residuals,
        psi_weights=np.ones(case.base.shape),
        parameters=np.zeros(len(case.base)),
    )
    errors = error_paths(base, case.history, forecasts, per_year=100, seed=seed, paths=400)
    return forecasts, np.array(
        list(
            coherent_paths(
                reconciler, method, forecasts, bounds, errors, set_aside, CommonShock(100, seed)
            )
        )
    )


def test_a_random_walks_intervals_grow_as_the_root_of_the_step():
    case = random_case(0, level=1000, periods=800, horizon=9)
    forecasts, paths = paths_of(case, "bottom-up")
    lower, upper = path_quantiles(paths, forecasts, [80]).intervals[80]
    deviations = case.residuals[-case.S.shape[1] :].std(axis=1)[:, None]
    expected = 2 * norm.ppf(0.9) * deviations * np.sqrt(np.arange(1, 10))
    widths = (upper - lower)[-len(expected) :]
    np.testing.assert_allclose((widths / expected).mean(axis=0), 1, atol=0.05)
    assert np.corrcoef(paths[7, -1], paths[8, -1])[0, 1] == pytest.approx(np.sqrt(8 / 9), abs=0.02)


@pytest.mark.parametrize("method", ["guard-shrink", "lad-ols", "bottom-up"])
def test_paths_add_up_and_respect_the_constraints(method):
    case = random_case(1, crossed=True, level=0.7)
    closed = np.full(case.base.shape, np.nan)
    closed[-1, 1] = 0.0

    _, paths = paths_of(
        case, method, Bounds.free(closed.shape).fixing(closed).nonnegative(case.structure)
    )

    assert paths.min() == 0
    for step in paths:
        assert_coherent(case, step)
    assert not paths[1, -1].any()
    assert paths[0, -1].std() > 0


def test_non_negativity_does_not_bias_the_total():
    rng, series = np.random.default_rng(0), np.arange(400)
    case = random_case(0)
    case.hierarchy = rome.Hierarchy.from_keys({"a": series // 20, "b": series}, "a/b")
    case.history = case.hierarchy.aggregate(rng.poisson(0.1, (400, 60)))
    case.base = case.hierarchy.aggregate(np.full((400, 4), 0.1))
    case.residuals = case.history - case.base[:, :1]

    forecasts, paths = paths_of(
        case, "ls-wlsv", Bounds.free(case.base.shape).nonnegative(case.structure)
    )

    assert paths.min() == 0
    assert paths[-1, 0].mean() == pytest.approx(forecasts[0, -1], rel=0.05)


def test_a_forecast_that_was_set_aside_does_not_drag_the_paths():
    case = random_case(3, crossed=True, level=30)
    _, clean = paths_of(case)
    case.base[-1] *= 10
    _, broken = paths_of(case)
    assert np.all(np.abs(broken.mean(axis=2) - clean.mean(axis=2)) < clean.std(axis=2))
    np.testing.assert_allclose(broken[:, 0].std(axis=1), clean[:, 0].std(axis=1), rtol=0.01)

    case.residuals[-1] /= 100  # a model that is wrong, and has small residuals
    _, overconfident = paths_of(case)
    np.testing.assert_allclose(
        overconfident[:, -1].std(axis=1), clean[:, -1].std(axis=1), rtol=0.05
    )


def test_the_total_keeps_the_variance_that_least_squares_would_average_away():
    """Three series' and their total's errors look independent, so MinT's total would have 3 / 4."""
    case = random_case(0)
    case.hierarchy = rome.Hierarchy.from_keys({"a": np.arange(3)}, "a")
    case.residuals = np.random.default_rng(0).normal(size=(4, 500))
    case.base = case.hierarchy.aggregate(np.array([[100.0], [200.0], [700.0]]))
    case.history = case.base + case.residuals

    _, paths = paths_of(case, "ls-wlsv")

    assert paths[0, 0].var() == pytest.approx(1, abs=0.15)
    assert_coherent(case, paths[0])


def test_the_common_shock_spares_a_stable_series_beside_a_volatile_one():
    case = random_case(0)
    case.hierarchy = rome.Hierarchy.from_keys({"a": np.arange(2)}, "a")
    case.residuals = case.hierarchy.aggregate(
        np.random.default_rng(0).normal(0, [300, 1], (500, 2)).T
    )
    case.base = case.hierarchy.aggregate(np.full((2, 1), 1000.0))
    case.history = case.base + case.residuals
    assert paths_of(case, "bottom-up")[1][0, -1].std() < 2


def test_paths_follow_the_seed():
    case = random_case(0)
    np.testing.assert_array_equal(paths_of(case)[1], paths_of(case)[1])
    assert not np.allclose(paths_of(case)[1], paths_of(case, seed=1)[1])


def test_quantiles_are_numpys():
    values = np.random.default_rng(0).normal(size=(3, 50))
    spread = path_quantiles([values], np.zeros((3, 1)), [80], [0.3])
    ours = [*spread.intervals[80], spread.quantiles[0]]
    np.testing.assert_allclose(
        np.squeeze(ours), np.quantile(values, [0.1, 0.9, 0.3], axis=1, method="weibull")
    )
