"""A large history's backtest, which takes its origins one by one."""

import gc
import weakref

import pandas as pd
import pytest
from statsforecast.models import SeasonalNaive

import rome
from rome.pipeline import steps
from tests.running import COLUMNS, sales


@pytest.mark.parametrize("method", ["guard-shrink", "auto"])
def test_origins_one_by_one_give_the_numbers_of_all_together(monkeypatch, method):
    def run():
        options = {
            "models": ["bank", SeasonalNaive(12)],
            "horizon": 3,
            "backtest": 4,
            "method": method,
        }
        return rome.forecast(sales(50), **COLUMNS, **options)

    together = run()
    monkeypatch.setattr(steps, "TOGETHER_CELLS", 0)
    one_by_one = run()
    for name in ("forecasts", "accuracy", "models"):
        ours, theirs = (getattr(r, name).drop(columns="run_id") for r in (one_by_one, together))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_an_origin_is_let_go_before_the_next_is_prepared(monkeypatch):
    prepare, seen, alive = steps.prepare, weakref.WeakSet(), []

    def watched(*arguments):
        alive.append(len(seen))
        seen.update(prepared := prepare(*arguments))
        return prepared

    monkeypatch.setattr(steps, "TOGETHER_CELLS", 0)
    monkeypatch.setattr(steps, "prepare", watched)
    gc.disable()  # a cycle would hold the memory for as long as the collector pleases
    try:
        rome.forecast(sales(), **COLUMNS, models=["bank"], backtest=3)
    finally:
        gc.enable()
    assert alive == [0] * 4
