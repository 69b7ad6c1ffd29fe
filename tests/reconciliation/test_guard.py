from dataclasses import replace

import numpy as np
import pytest

import rome
from tests.reconciliation.problems import random_case


def test_on_clean_forecasts_it_is_mint():
    case = random_case(3, crossed=True, level=30)
    result = case.reconcile("guard-shrink", history=case.history)
    assert not result.flagged.any()
    np.testing.assert_allclose(result.forecasts, case.reconcile("ls-shrink").forecasts)


@pytest.mark.parametrize("factor", [0, 3, 10, 1e6])
@pytest.mark.parametrize("crossed", [False, True])
@pytest.mark.slow
def test_any_one_broken_forecast_does_little_harm(factor, crossed):
    case = random_case(3, crossed, level=30, horizon=1)
    clean = np.linalg.norm(case.base - case.truth)
    for row in range(len(case.base)):
        base = case.base.copy()
        base[row] *= factor
        result = replace(case, base=base).reconcile("guard-shrink", history=case.history)
        assert result.converged
        assert result.flagged[row, 0] or factor == 0, "only a small series set to zero may pass"
        assert np.linalg.norm(result.forecasts - case.truth) < 1.5 * clean


def tree():
    series = np.arange(30)
    hierarchy = rome.Hierarchy.from_keys({"parent": series // 3, "child": series}, "parent/child")
    size = np.tile([100.0, 200.0, 300.0], 10)
    noise = np.random.default_rng(0).normal(size=(len(hierarchy), 60))
    return hierarchy, hierarchy.aggregate(size), noise


def test_without_history_siblings_share_by_size_and_are_all_flagged():
    hierarchy, base, noise = tree()
    base[-3] = 1000

    result = rome.reconcile(base, hierarchy, "guard-wlsv", residuals=noise)

    assert np.flatnonzero(result.flagged).tolist() == [38, 39, 40]
    np.testing.assert_allclose(result.forecasts[-3:], np.array([1000, 200, 300]) * 0.4, rtol=0.02)


def test_the_history_is_read_with_its_season():
    hierarchy, level, noise = tree()
    peak = np.where(np.arange(61) % 12 == 0, 900.0, 0.0)
    bottom = level[-30:, None] + np.outer(np.arange(30) % 3 == 1, peak)
    values = hierarchy.aggregate(bottom)
    base = values[:, -1].copy()
    base[-1] += 300  # wrong, though less far from its usual than its sibling's true peak

    result = rome.reconcile(base, hierarchy, residuals=noise, history=values[:, :-1] + noise)

    assert np.flatnonzero(result.flagged).tolist() == [40]
    np.testing.assert_allclose(result.forecasts, values[:, -1], atol=1)


def test_a_fixed_forecast_stays_even_if_broken():
    hierarchy, base, noise = tree()
    base[-1] = 5000
    result = rome.reconcile(base, hierarchy, residuals=noise, fixed=[hierarchy.ids[-1]])
    assert result.forecasts[-1] == 5000
    assert not result.flagged[-1]


def test_a_mild_departure_does_not_absorb_other_series_errors():
    hierarchy = rome.Hierarchy.from_keys({"state": range(20)}, "state")
    noise = np.random.default_rng(0).normal(0, 3, (20, 60))
    history = hierarchy.aggregate(100 + noise)
    residuals = hierarchy.aggregate(noise) + np.random.default_rng(1).normal(0, 0.3, (21, 60))
    base = np.r_[2000, np.full(20, 104.0)]
    base[-1] = 118

    result = rome.reconcile(base, hierarchy, residuals=residuals, history=history)

    assert result.forecasts[-1] > 90
