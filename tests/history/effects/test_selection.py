"""The terms and their selection, against naive calculations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rome.history.effects.drivers import DistributedLag, Reversal
from rome.history.effects.likelihood import whiten
from rome.history.effects.selection import Family, ForwardSelection, Sample

PERIODS = 120


def selection_on(values):
    level = np.ones((len(values), 1, PERIODS), dtype=np.float32)
    sample = Sample(values, np.ones(len(values), dtype=bool), len(values), per_year=12)
    return ForwardSelection(sample, level, level[:, :0])


@given(st.integers(0, 999))
def test_a_gain_is_that_of_least_squares(seed):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(2, 4, PERIODS)).astype(np.float32)
    walks = np.cumsum(rng.normal(size=(2, PERIODS)), axis=1)
    values = 0.2 * columns[:, 0] + 0.1 * columns[:, 1] + 0.3 * walks
    selection = selection_on(values)
    selection.add(columns[:, 0])

    def squares(row, terms):
        design = whiten(np.vstack([np.ones(PERIODS), columns[row, terms]]), which)
        return np.linalg.lstsq(design.T, whiten(values[row], which))[1][0]

    which, free = selection._filter, PERIODS - 3  # noqa: SLF001
    expected = [
        sum(free / 2 * np.log(squares(row, [0]) / squares(row, [0, k])) for row in (0, 1))
        for k in (1, 2, 3)
    ]
    np.testing.assert_allclose(selection.gains(columns[:, 1:]), expected, atol=0.01, rtol=1e-3)


def test_true_terms_are_found_and_useless_ones_seldom_are():
    chosen = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        columns = (rng.random((50, PERIODS)) < 0.1).astype(np.float32)
        together = rng.normal(0, 0.05, PERIODS)  # so that the series are not independent
        values = 0.5 * columns[7] - 0.3 * columns[20] + together + rng.normal(0, 0.05, (8, PERIODS))
        chosen += selection_on(values).choose([Family(columns, most=5)])
    assert all([*picks][:2] == [7, 20] for picks in chosen)
    assert sum(len(picks) > 2 for picks in chosen) <= 2


class Standardised:
    def __init__(self, values):
        self.values = values

    def standardised(self, rows):
        return self.values[rows]


@pytest.mark.parametrize("periods", [1, 2, 3, 4, 13, -1, -2, -7])
def test_lags_are_rolling_means_and_maxima(periods):
    values = pd.Series(np.random.default_rng(0).normal(size=40))
    shift = 1 if periods > 0 else periods
    windows, inside = values.rolling(abs(periods)), slice(13, -7)
    driver = Standardised(values.to_numpy()[None])
    for term, expected in [
        (DistributedLag(periods), windows.mean().shift(shift)),
        (Reversal(periods, 1), (windows.max().shift(shift) - values).clip(lower=0)),
        (Reversal(periods, -1), (values - windows.min().shift(shift)).clip(lower=0)),
    ]:
        np.testing.assert_allclose(term.column(driver, slice(None))[0, inside], expected[inside])
