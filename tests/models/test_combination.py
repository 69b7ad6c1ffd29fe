from dataclasses import replace

import numpy as np
import pytest

from rome.models.combination import mean_of, node_weights
from rome.models.interface import BaseForecasts, Fallback, ResidualKind


def model(forecast, error=1.0, **changes):
    residuals = error * np.resize([1.0, -1.0], (1, 48))
    base = BaseForecasts(
        np.full((1, 3), float(forecast)),
        residuals,
        psi_weights=np.eye(1, 3),
        parameters=np.zeros(1),
        residual_kind=ResidualKind.IN_SAMPLE,
    )
    return replace(base, **changes)


def mean(models, weights=None):
    models = dict(zip("abc", models, strict=False))
    weights = np.array(weights or [1 / len(models)] * len(models))[:, None]
    return mean_of(models, node_weights(models, weights, 12))


@pytest.mark.parametrize(
    ("models", "expected"),
    [
        ([model(10), model(11, 1.3), model(12)], 11),
        ([model(10), model(11), model(40)], 10.5),
        ([model(10, 3), model(10, 3), model(40)], 40),
        ([model(10), model(12, fallbacks=[Fallback(0, "b", "it failed")])], 10),
        (
            [
                model(10, fallbacks=[Fallback(0, "a", "short")]),
                model(12, fallbacks=[Fallback(0, "b", "short")]),
            ],
            11,
        ),
        ([model(10), model(40)], 25),
    ],
    ids=["sound", "wild", "two poor fits", "a fallback", "all fallbacks", "no majority"],
)
def test_a_model_that_plainly_fails_is_left_out(models, expected):
    assert mean(models).forecasts.tolist() == [pytest.approx([expected] * 3)]


@pytest.mark.parametrize(
    ("smaller", "larger", "fails"),
    [
        ("HELD_OUT", "HELD_OUT", True),
        ("HELD_OUT", "IN_SAMPLE", True),
        ("FIXED_FILTER", "HELD_OUT", True),
        ("IN_SAMPLE", "FIXED_FILTER", True),
        ("IN_SAMPLE", "UNVERIFIED", True),
        ("IN_SAMPLE", "HELD_OUT", False),
        ("UNVERIFIED", "HELD_OUT", False),
        ("UNVERIFIED", "FIXED_FILTER", False),
        ("UNVERIFIED", "UNVERIFIED", False),
    ],
)
def test_optimistic_errors_are_no_benchmark(smaller, larger, fails):
    models = [
        model(10, 1, residual_kind=ResidualKind[smaller]),
        model(12, 2, residual_kind=ResidualKind[larger]),
    ]
    np.testing.assert_allclose(mean(models).forecasts, 10 if fails else 11)


@pytest.mark.parametrize(("forecast", "expected"), [(13, 11), (40, 10)], ids=["near", "wild"])
def test_unverified_errors_do_not_make_another_forecast_look_wild(forecast, expected):
    overfitted = model(10, 0.01, residual_kind=ResidualKind.UNVERIFIED)
    np.testing.assert_allclose(mean([overfitted, model(10), model(forecast)]).forecasts, expected)


def test_one_models_warm_up_costs_no_residuals():
    late = model(10, 1.2)
    late.residuals[0, :12] = np.nan
    residuals = mean([model(10), late]).residuals[0]
    np.testing.assert_allclose(np.abs(residuals), [1] * 12 + [1.1] * 36)


def test_the_means_errors_are_its_own():
    """Two models that err in opposite directions have a mean that errs less than either."""
    found = mean([model(10, 1.0), model(20, -1.0)], [0.75, 0.25])
    np.testing.assert_allclose(found.forecasts, 12.5)
    np.testing.assert_allclose(np.abs(found.residuals), 0.5)
    assert found.descriptions == ["The mean of a (75%) and b (25%)."]


def test_a_model_without_weight_neither_replaces_another_nor_supplies_residuals():
    sound = model(10, fallbacks=[Fallback(0, "a", "short")])
    sound.residuals[0, :12] = np.nan
    found = mean([sound, model(1000, 0.01)], [1 - 1e-6, 1e-6])
    np.testing.assert_allclose(found.forecasts, 10, rtol=1e-3)
    assert np.isnan(found.residuals[0, :12]).all()
