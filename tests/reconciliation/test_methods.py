"""Small problems whose answers can be worked out by hand, and the interface's refusals."""

import numpy as np
import pandas as pd
import pytest
from hierarchicalforecast.methods import MiddleOut, TopDown

import rome
from rome.hierarchy.public import structure_of
from rome.reconciliation import lqa
from tests.reconciliation.problems import random_case, random_hierarchy
from tests.reconciliation.tuning import tune

PAIR = rome.Hierarchy.from_summing_matrix([[1, 1], [1, 0], [0, 1]], ids=["all", "a", "b"])
TREE = rome.Hierarchy.from_keys({"state": list("AABB"), "city": list("wxyz")}, "state/city")


def test_lad_shares_a_gap_in_proportion_to_size():
    base = [160.0, 80, 80, 10, 30, 20, 60]
    result = rome.reconcile(base, TREE, "lad-ols")
    np.testing.assert_allclose(result.forecasts, [160, 80, 80, 20, 60, 20, 60], rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("average", [1 / 2] * 3),
        ("oneway", [1 / 2, 1 / 3, 1 / 4]),
        ("twoway", [3 / 4, 2 / 4, 1 / 4]),
    ],
)
def test_combinations(name, weights):
    case = random_case(0, broken=1, horizon=3)
    ls, lad = (case.reconcile(f"{loss}-wlsv").forecasts for loss in ("ls", "lad"))
    expected = ls * weights + lad * (1 - np.array(weights))
    np.testing.assert_allclose(case.reconcile(f"{name}-wlsv").forecasts, expected)


@pytest.mark.parametrize("keyed", [True, False])
@pytest.mark.parametrize(
    ("method", "proportions", "peer"),
    [
        ("top-down", "forecast", TopDown("forecast_proportions")),
        ("top-down", "historical", TopDown("proportion_averages")),
        ("middle-out", "forecast", MiddleOut("state", "forecast_proportions")),
        ("middle-out", "historical", MiddleOut("state", "proportion_averages")),
    ],
)
def test_splitting_down_agrees_with_hierarchicalforecast(method, proportions, peer, keyed):
    rng, S = np.random.default_rng(0), TREE.summing_matrix.toarray()
    base, history = rng.uniform(5, 50, (7, 2)), S @ rng.uniform(5, 50, (4, 20))
    hierarchy = TREE if keyed else rome.Hierarchy.from_summing_matrix(S)
    result = rome.reconcile(base, hierarchy, method, history=history, proportions=proportions)
    expected = peer.fit_predict(
        S=S, y_hat=base, y_insample=history, tags=structure_of(TREE).nodes.level_rows
    )
    np.testing.assert_allclose(result.forecasts, expected["mean"], rtol=1e-6)


def test_middle_out_keeps_any_level_of_a_crossed_hierarchy():
    case = random_case(1, crossed=True)
    rows = case.structure.nodes.level_rows["product"]
    np.testing.assert_allclose(
        case.reconcile("middle-out", middle="product").forecasts[rows], case.base[rows]
    )


def test_non_negativity_is_inside_the_optimisation():
    # Clipping the free solution (7, 10, -3) would give a total of 10.
    result = rome.reconcile([5.0, 12.0, -1.0], PAIR, "ls-ols", nonnegative=True)
    np.testing.assert_allclose(result.forecasts, [8.5, 8.5, 0])
    for method in ("guard-shrink", "lad-ols"):
        forecasts = random_case(1, True, level=0.3).reconcile(method, nonnegative=True).forecasts
        assert set(forecasts[forecasts < 1e-6]) == {0}, "no rounding error in place of a zero"


@pytest.mark.parametrize("method", ["ls-ols", "lad-ols", "lp-ols", "guard-wlsv", "bottom-up"])
def test_fixing_a_parent_and_all_of_its_children(method):
    base, residuals = [100.0, 30, 50, 10, 20, 5, 5], np.random.default_rng(0).normal(size=(7, 30))
    result = rome.reconcile(
        base, TREE, method, residuals=residuals, fixed=[1, 3, 4], nonnegative=True
    )
    assert result.converged
    np.testing.assert_allclose(result.forecasts[[1, 3, 4]], [30, 10, 20])


def test_constraints_that_cannot_hold_are_named():
    with pytest.raises(rome.InputError, match=r"step 2.*all = 5, a = 8, b >= 0\."):
        rome.reconcile(
            [[9, 5], [8, 8], [1, 1]], PAIR, "ls-ols", fixed=["all", "a"], nonnegative=True
        )
    with pytest.raises(rome.InputError, match="a >= 3, a <= 2"):
        rome.reconcile([3, 2, 1], PAIR, "ls-ols", lower=[0, 3, 0], upper=[9, 2, 9])


def test_accounts_that_are_no_tree():
    accounts = rome.Hierarchy.from_constraints([[1, -1, -1, 1], [2, -2, -2, 2]])  # y = c + x - m
    result = rome.reconcile([100.0, 90, 30, 8], accounts, "lad-ols", fixed=[0], lower=[0, 0, 0, 10])
    assert result.forecasts @ [1, -1, -1, 1] == pytest.approx(0, abs=1e-7)
    np.testing.assert_allclose(result.forecasts, [100, 82.5, 27.5, 10], rtol=1e-6)
    with pytest.raises(rome.InputError, match="no bottom series"):
        rome.reconcile([1, 1, 1, 1], accounts, "bottom-up")


def test_frames_are_matched_by_id():
    base = pd.DataFrame({"step": [5.0, 12.0, 4.0]}, index=["b", "all", "a"])
    np.testing.assert_allclose(rome.reconcile(base, PAIR, "ls-ols").forecasts[:, 0], [11, 5, 6])
    with pytest.raises(rome.InputError, match="lacks a"):
        rome.reconcile(base.drop("a"), PAIR, "ls-ols")


@pytest.mark.parametrize(
    ("base", "options", "message"),
    [
        ([1, np.nan, 1], {}, "NaN or infinity for series a"),
        ([1, 1], {}, r"shape \(2,\).*3 series"),
        ([1, 1, 1], {"method": "lad-shrunk"}, "Did you mean 'lad-shrink'"),
        ([1, 1, 1], {"method": "ls-shrink"}, "needs the base models' one-step residuals"),
        ([1, 1, 1], {"residuals": np.ones((5, 3))}, "residuals has shape"),
        ([1, 1, 1], {"fixed": ["al"]}, "Did you mean 'all'"),
        ([1, 1, 1], {"fixed": [3]}, "0 to 2"),
        ([1, 1, 1], {"lower": [0, 0]}, "lower has shape"),
        ([1, 1, 1], {"p": 3}, "from 1 to 2"),
        ([1, 1, 1], {"method": "custom-ols"}, "loss=Loss"),
    ],
)
def test_refusals(base, options, message):
    with pytest.raises(rome.InputError, match=message):
        rome.reconcile(base, PAIR, **{"method": "ls-ols", **options})


def test_running_out_of_iterations_is_reported(monkeypatch):
    tune(monkeypatch, lqa, "_TOLERANCES", max_iterations=2)
    with pytest.warns(rome.ConvergenceWarning, match="did not converge in 2 iterations"):
        assert not random_case(0, broken=1).reconcile("lp-ols").converged


@pytest.mark.parametrize("method", ["ls-shrink", "guard-shrink", "lad-ols"])
def test_a_closed_parent_closes_its_children(method):
    case = random_case(4, crossed=True)
    case.base[1] = 0
    result = case.reconcile(method, fixed=[1], nonnegative=True)
    assert result.converged
    assert not result.forecasts[-case.S.shape[1] :][case.S[1] > 0].any()


@pytest.mark.filterwarnings("error::rome.ConvergenceWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("method", ["ls-shrink", "guard-shrink"])
@pytest.mark.slow
def test_sparse_counts_of_every_size_with_ragged_residuals(method):
    for seed in range(120):
        rng = np.random.default_rng(seed)
        hierarchy = random_hierarchy(rng, crossed=seed % 2)
        (n, n_bottom), periods = hierarchy.summing_matrix.shape, rng.choice([2, 5, 30, 90])
        rates = rng.lognormal(0, rng.choice([1, 3, 6]), (n_bottom, 1)) * (
            rng.random((n_bottom, 1)) > 0.15
        )
        history = hierarchy.aggregate(rng.poisson(rates, (n_bottom, periods)))
        mean = history.mean(axis=1, keepdims=True)
        residuals = (history - mean) * rng.uniform(0.8, 1.2, (n, 1))
        residuals[rng.random(n) < 0.1, : periods // 2] = np.nan
        base = mean + rng.normal(size=(n, 1)) * np.sqrt(mean)
        base[1:][rng.random(n - 1) < 0.05] *= rng.choice([0, 10, 1e4, -1])
        base[0] = np.abs(base[0])

        result = rome.reconcile(
            base,
            hierarchy,
            method,
            residuals=residuals,
            history=history,
            nonnegative=True,
            fixed=[0],
        )

        assert result.forecasts[0] == pytest.approx(base[0], rel=1e-7), seed


@pytest.mark.parametrize("proportions", ["forecast", "historical"])
def test_top_down_stays_finite_where_children_cancel(proportions):
    pair, base = rome.Hierarchy.from_summing_matrix([[1, 1], [1, 0], [0, 1]]), [60, 5, -4.9]
    result = rome.reconcile(base, pair, "top-down", history=[0.1, 5, -4.9], proportions=proportions)
    np.testing.assert_allclose(result.forecasts, [60, 5 + 59.9 * 5 / 9.9, -4.9 + 59.9 * 4.9 / 9.9])


@pytest.mark.filterwarnings("ignore::rome.ConvergenceWarning")
@pytest.mark.parametrize("method", ["lad-wlsv", "huber-shrink", "lp-wlsv"])
@pytest.mark.parametrize("seed", [1, 22, 38, 62, 103])
def test_a_fixed_value_holds_among_sizes_that_are_far_apart(method, seed):
    generator = np.random.default_rng(seed)
    summing = np.vstack([np.ones(6), np.kron(np.eye(2), np.ones(3)), np.eye(6)])
    base = summing @ 10 ** generator.uniform(-3, 6, 6) * generator.uniform(0.5, 1.5, 9)
    residuals = generator.normal(size=(9, 30)) * 10 ** generator.uniform(-4, 6, (9, 1))
    hierarchy = rome.Hierarchy.from_summing_matrix(summing)
    result = rome.reconcile(
        base, hierarchy, method, residuals=residuals, fixed=[1], nonnegative=seed % 2 == 0
    )
    assert result.forecasts[1] == pytest.approx(base[1], rel=1e-7)
