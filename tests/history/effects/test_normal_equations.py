"""The shared products of the regression, against each series' design laid out in full."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rome.history.effects.design import DesignMatrix, SharedColumns
from rome.history.effects.likelihood import FILTERS, Whitener, squares_by_filter, whiten

SERIES, PERIODS = 9, 40


@given(st.integers(0, 999), st.integers(0, 2))
def test_the_products_are_those_of_the_dense_design(seed, drivers):
    rng = np.random.default_rng(seed)
    individual = rng.normal(size=(SERIES, drivers, PERIODS)).astype(np.float32)
    shared = [
        SharedColumns(drivers + np.array(columns), rng.normal(size=(2, PERIODS)), reach)
        for columns, reach in (([0, 1], np.ones(SERIES)), ([2, 1], rng.choice([0, 0.3, 1], SERIES)))
    ]
    design = DesignMatrix(individual, shared, drivers + 3)
    which, scale = rng.integers(0, len(FILTERS), SERIES), rng.random(PERIODS)
    errors, coefficients = (
        rng.normal(size=(SERIES, PERIODS)),
        rng.normal(size=(SERIES, drivers + 3)),
    )
    is_full = rng.random((SERIES, PERIODS)) < np.linspace(0, 1, SERIES)[:, None]
    weights = np.where(is_full, 1.0, rng.choice([0, 0, 0.4], (SERIES, PERIODS)))

    ours = Whitener(design, scale)(np.arange(SERIES), which)
    gram, score = ours.normal_equations(weights, errors)

    columns = [design.effect(np.tile(unit, (SERIES, 1))) for unit in np.eye(design.width)]
    for k, plain in enumerate(np.stack(columns, axis=1)):
        X = whiten(plain, which[k]) * scale
        np.testing.assert_allclose(gram[k], X * weights[k] @ X.T, atol=1e-9)
        np.testing.assert_allclose(score[k], X * weights[k] @ errors[k], atol=1e-9)
        np.testing.assert_allclose(ours.effect(coefficients)[k], coefficients[k] @ X, atol=1e-9)


def test_filters_that_share_a_recursion_leave_the_errors_that_each_does_alone():
    rng = np.random.default_rng(0)
    values, known = rng.normal(size=(SERIES, PERIODS)), rng.random((SERIES, PERIODS)) < 0.8
    alone = [np.minimum(whiten(values, k) ** 2, 4) * known for k in range(len(FILTERS))]
    ours = squares_by_filter(values, known, np.full((SERIES, 1), 2.0))
    np.testing.assert_allclose(ours, np.sum(alone, axis=2))
