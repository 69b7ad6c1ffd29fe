from dataclasses import replace

import numpy as np
import pytest

from rome.pipeline.combine.mean import mean_of
from rome.pipeline.fit.interface import BaseForecasts, Fallback


def model(forecast, error=1.0, **changes):
    residuals = error * np.resize([1.0, -1.0], (1, 48))
    base = BaseForecasts(
        np.full((1, 3), float(forecast)),
        residuals,
        psi_weights=np.eye(1, 3),
        parameters=np.zeros(1),
    )
    return replace(base, **changes)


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
    ids=["sound", "wild", "two poor fits", "a stand-in", "all stand-ins", "no majority"],
)
def test_a_model_that_plainly_fails_is_left_out(models, expected):
    assert mean_of(dict(zip("abc", models, strict=False)), 12).forecasts.tolist() == [
        pytest.approx([expected] * 3)
    ]


def test_one_models_warm_up_costs_no_residuals():
    late = model(10, 1.2)
    late.residuals[0, :12] = np.nan
    residuals = mean_of({"a": model(10), "b": late}, 12).residuals[0]
    np.testing.assert_allclose(np.abs(residuals), [1] * 12 + [1.1] * 36)
