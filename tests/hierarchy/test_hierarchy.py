import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import rome
from rome.hierarchy.formula import parse_formula
from rome.hierarchy.public import structure_of
from tests.reconciliation.problems import random_hierarchy


@pytest.mark.parametrize(
    ("formula", "levels"),
    [
        ("a", "total a"),
        ("a/b/c", "total a a/b a/b/c"),
        ("a*b", "total a b a/b"),
        ("a/b * c", "total a a/b c a/c a/b/c"),
        ("(a/b) * c", "total a a/b c a/c a/b/c"),
        ("a/(b*c)", "total a a/b a/c a/b/c"),
        ("total", "total total_key"),
    ],
)
def test_levels(formula, levels):
    assert parse_formula(formula).level_names == tuple(levels.split())


def test_names_may_hold_spaces_and_quoted_signs():
    assert parse_formula('Sales area / "kg/box"').keys == ("Sales area", "kg/box")


@pytest.mark.parametrize("formula", [" ", "a/", "a**b", "(a/b", "a/b)", "a*A", '"a', "a (b)"])
def test_bad_formulas(formula):
    with pytest.raises(rome.InputError, match="Cannot read the hierarchy formula"):
        parse_formula(formula)


LABEL = st.sampled_from(["x", "y", "x/b=y", "NA", "total", "%2F"])


@given(st.lists(st.tuples(LABEL, LABEL, LABEL), min_size=1, max_size=20, unique=True))
def test_every_node_is_the_sum_that_its_keys_describe(rows):
    frame = pd.DataFrame(rows, columns=["a", "b", "c"]).assign(y=2.0 ** np.arange(len(rows)))
    hierarchy = rome.Hierarchy.from_keys(frame, "a/b * c")
    sums, nodes = hierarchy.aggregate(frame.y), hierarchy.to_frame()

    for node in nodes.to_dict("records"):
        matches = [frame[key] == node[key] for key in "abc" if node[key] is not None]
        assert sums[node["row"]] == frame.y[np.all([frame.y > 0, *matches], axis=0)].sum()
    assert nodes.series_id.is_unique
    assert len(set(sums)) == len(hierarchy), "equal nodes share a row"
    assert set(nodes.assign(y=sums[nodes.row]).groupby("level").y.sum()) == {frame.y.sum()}
    assert not (hierarchy.constraint_matrix @ sums).any()


@pytest.mark.parametrize("seed", range(4))
def test_local_constraints_are_the_same_constraints(seed):
    hierarchy = random_hierarchy(np.random.default_rng(seed), crossed=seed % 2)
    local, usual = structure_of(hierarchy).local_constraints, hierarchy.constraint_matrix
    assert not (local @ hierarchy.summing_matrix).toarray().any()
    assert np.linalg.matrix_rank(local.toarray()) == usual.shape[0]
    assert local.nnz < usual.nnz


@pytest.mark.parametrize("copies", [1, 900])
def test_redundant_constraints_are_dropped(copies):
    block = np.array([[1, -1, -1, 0], [0, 1, 0, -1], [1, 0, -1, -1], [0, 0, 0, 0], [2, -2, -2, 0]])
    hierarchy = rome.Hierarchy.from_constraints(sparse.block_diag([block] * copies))
    base = np.array([10.0, 3.0, 4.0, 5.0])

    result = rome.reconcile(np.tile(base, copies), hierarchy, "ls-ols")

    assert hierarchy.constraint_matrix.shape[0] == 2 * copies
    np.testing.assert_allclose(result.forecasts[-4:], base - np.linalg.pinv(block) @ block @ base)


@pytest.mark.parametrize(
    ("S", "message"),
    [
        ([[1, 0], [0, 1], [1, 1]], "identity"),
        ([[np.nan], [1]], "NaN"),
        ([1, 1], "shape"),
        ([["a"]], "numbers"),
    ],
)
def test_bad_summing_matrices(S, message):
    with pytest.raises(rome.InputError, match=message):
        rome.Hierarchy.from_summing_matrix(S)


def test_the_library_loads_no_platform():
    code = "import sys, rome; [getattr(rome, name) for name in rome.__all__]; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "scipy" in loaded
    assert not {"prefect", "mlflow", "statsforecast", "duckdb"} & set(loaded)
