"""How the work is cut up changes no result."""

import numpy as np
import pandas as pd
import pytest

import rome
from benchmarks.retailer import COLUMNS, write_sales
from rome import statespace
from rome.common import arrays
from rome.history.interventions import cleaning


def forecast(stores=12, **settings):
    write_sales("sales.parquet", stores, 25)
    sales = pd.read_parquet("sales.parquet")
    sales.loc[np.random.default_rng(0).choice(len(sales), 40), "units"] *= 8
    return rome.forecast(sales, **COLUMNS, models=["bank"], horizon=3, backtest=0, **settings)


def numbers(result):
    return result.forecasts.select_dtypes(float)


def flags(result):
    return result.flags[["series_id", "period", "kind"]].sort_values(["series_id", "period"])


def test_threads_change_no_digit():
    one, three = (numbers(forecast(jobs=jobs)) for jobs in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)


@pytest.mark.parametrize(
    ("module", "name", "tolerance"),
    [(arrays, "BLOCK_CELLS", 1e-9), (statespace, "_CHUNK_CELLS", 1e-3)],
)
@pytest.mark.slow
def test_smaller_chunks_change_only_rounding(monkeypatch, module, name, tolerance):
    """The bank's products are in single precision."""
    whole = forecast()
    monkeypatch.setattr(module, name, 700)
    monkeypatch.setattr(statespace, "_LEAST_CHUNK", 16)
    cut = forecast()
    np.testing.assert_allclose(numbers(cut), numbers(whole), rtol=tolerance, atol=tolerance)
    np.testing.assert_array_equal(flags(cut), flags(whole))


@pytest.mark.slow
def test_clearing_suspects_together_finds_what_a_search_of_each_does(monkeypatch):
    cleared, counts = cleaning.cleared, []

    def counting(*arguments):
        counts.append(cleared(*arguments).sum())
        return np.zeros(len(arguments[0]), dtype=bool)

    quick = forecast(40)
    monkeypatch.setattr(cleaning, "cleared", counting)
    searched = forecast(40)
    assert sum(counts) > 20 and len(flags(searched)) > 10
    np.testing.assert_array_equal(flags(quick), flags(searched))
