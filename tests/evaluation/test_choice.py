import numpy as np
import pytest

from rome.evaluation.backtest import choose
from rome.results import Choice


@pytest.mark.parametrize(
    ("rmse", "chosen"),
    [
        (np.full((6, 2), 0.9), "lad-ols"),
        (np.full((6, 2), 0.99), "guard-shrink"),
        (np.array([[0.1, 0.1]] * 2 + [[1.01, 1.01]] * 4), "guard-shrink"),
        (np.array([[0.5, 1.2]] * 6), "guard-shrink"),
        (np.full((2, 2), 0.5), "guard-shrink"),
    ],
    ids=["clear", "slight", "inconsistent", "one level suffers", "too few origins"],
)
def test_the_default_is_left_only_for_a_clear_and_consistent_gain(rmse, chosen):
    errors = {("mean", "guard-shrink"): np.ones(rmse.shape), ("ets", "lad-ols"): rmse**2}
    choice = choose(Choice("mean", "guard-shrink"), errors)
    assert choice.method == chosen
    assert ("optimistic" if chosen == "lad-ols" else "Kept") in choice.reason
