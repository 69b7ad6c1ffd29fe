"""An approximation for size is a setting, and a run says when it applied."""

import numpy as np
import pytest

import rome
from rome.reconciliation import covariance
from rome.settings import approximations
from rome.settings.approximations import approximation_notes, shares_effects
from rome.settings.methods import DEFAULT_RIVALS
from rome.settings.schema import Settings
from tests.reconciliation.problems import dense_covariance, random_case
from tests.reconciliation.tuning import tune
from tests.running import COLUMNS, run_steps, sales


def forecast(**settings):
    return rome.forecast(sales(), **COLUMNS, models=["bank"], backtest=1, **settings)


def named_in(notes):
    names = ("covariance_rank", "interval_paths", "compare")
    return {name for name in names if f"`{name}`" in " ".join(notes)}


@pytest.mark.parametrize(
    ("nodes", "periods", "settings", "named"),
    [
        (5_000, 100, {}, set()),
        (5_001, 100, {}, {"interval_paths"}),
        (20_001, 100, {}, {"interval_paths", "covariance_rank"}),
        (20_001, 60, {}, {"interval_paths"}),
        (50_001, 100, {}, {"interval_paths", "covariance_rank", "compare"}),
        (50_001, 100, {"backtest": 0, "method": "ls-wlsv", "paths": 400}, set()),
        (50_001, 100, {"interval_paths": 400, "covariance_rank": 100, "compare": []}, set()),
    ],
)
def test_the_notes_name_what_applies(nodes, periods, settings, named):
    assert named_in(approximation_notes(Settings(**settings), nodes, periods)) == named


@pytest.mark.parametrize(
    ("given", "nodes", "origins", "shares"),
    [
        (None, 5_000, 3, True),
        (None, 4_999, 3, False),
        (None, 5_000, 21, False),
        (False, 5_000, 3, False),
        (True, 10, 21, True),
        (True, 10, 1, False),
    ],
)
def test_effects_are_shared_by_size_or_as_told(given, nodes, origins, shares):
    assert shares_effects(Settings(share_effects=given), nodes, 1_000, origins) == shares


@pytest.mark.parametrize(
    ("most", "asked", "is_scored"),
    [
        (9, {}, True),
        (8, {}, False),
        (8, {"compare": DEFAULT_RIVALS}, True),
        (8, {"method": "lad-ols"}, True),
    ],
)
def test_a_large_backtest_scores_lad_only_if_asked(monkeypatch, most, asked, is_scored):
    tune(monkeypatch, approximations, "_DEFAULTS", slow_rival_nodes=most)
    result = forecast(**asked)
    assert ("lad-ols" in set(result.accuracy.method)) == is_scored
    assert named_in(result.notes) == (set() if is_scored else {"compare"})


def test_naming_the_default_list_makes_a_large_run_anew(monkeypatch):
    tune(monkeypatch, approximations, "_DEFAULTS", slow_rival_nodes=8)
    lists = [{}, {}, {"compare": DEFAULT_RIVALS}]
    assert [run_steps(sales(), backtest=1, **one).is_new for one in lists] == [True, False, True]


def test_fewer_paths_move_only_the_intervals():
    usual, few = forecast(), forecast(interval_paths=40)
    np.testing.assert_array_equal(few.forecasts.forecast, usual.forecasts.forecast)
    assert (few.forecasts.hi_80 != usual.forecasts.hi_80).all()
    assert named_in(few.notes) == {"interval_paths"}


def test_a_rank_moves_the_forecasts_only_if_it_cuts_the_covariance():
    usual, whole, cut = (forecast(covariance_rank=rank) for rank in (None, 9, 1))
    np.testing.assert_array_equal(whole.forecasts.forecast, usual.forecasts.forecast)
    assert not np.allclose(cut.forecasts.forecast, usual.forecasts.forecast, rtol=1e-7)
    assert (named_in(whole.notes), named_in(cut.notes)) == (set(), {"covariance_rank"})


def test_a_rank_keeps_the_variances_and_the_largest_components():
    case = random_case(0, crossed=True)
    W = covariance.estimate("shrink", case.structure, case.residuals, rank=2)
    sample = dense_covariance("sample", case)
    scale = np.outer(*[np.sqrt(sample.diagonal())] * 2)
    values, vectors = np.linalg.eigh(sample / scale)
    expected = (1 - W.shrinkage) * (vectors[:, -2:] * values[-2:]) @ vectors[:, -2:].T
    np.fill_diagonal(expected, 1)
    np.testing.assert_allclose(W @ np.eye(len(sample)), expected * scale)
