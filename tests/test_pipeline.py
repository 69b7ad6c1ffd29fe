"""Taking origins through the steps: what each holds, what they share, and what they know."""

import gc
import weakref
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import rome
from rome import pipeline
from rome.common import arrays
from rome.history.effects import estimation
from rome.history.effects.estimation import Factors
from rome.store import relations
from tests.running import COLUMNS, sales


def test_an_origin_is_let_go_before_the_next_is_prepared(monkeypatch):
    prepare, seen, alive = pipeline.prepare, weakref.WeakSet(), []

    def watched(*arguments):
        alive.append(len(seen))
        seen.add(prepared := prepare(*arguments))
        return prepared

    monkeypatch.setattr(pipeline, "prepare", watched)
    gc.disable()  # a cycle would hold the memory for as long as the collector pleases
    try:
        rome.forecast(sales(), **COLUMNS, models=["bank"], backtest=3)
    finally:
        gc.enable()
    assert alive == [0] * 4


DAILY = {"time": "day", "value": "units", "hierarchy": "shop", "drivers": ["promo"]}
DAILY |= {"models": ["bank"], "horizon": 7, "backtest": 4}
DAYS = pd.date_range("2023-01-01", periods=500 + 7)


def daily_sales(opening=0):
    """A promotion doubles the sales. The last shop has its `opening` on that day."""
    rng = np.random.default_rng(0)
    frames = []
    for shop, first in {"a": 0, "b": 0, "c": 0, "d": opening}.items():
        promo = (rng.random(len(DAYS)) < 0.2).astype(float)
        units = np.where(np.arange(len(DAYS)) < 500, rng.poisson(200 * (1 + promo)), np.nan)
        frames.append(
            pd.DataFrame({"day": DAYS, "shop": shop, "units": units, "promo": promo})[first:]
        )
    return pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize(("opening", "lengths"), [(0, [490, 500]), (491, [490, 492, 493, 500])])
def test_a_backtest_shares_its_effects_while_the_nodes_stay(monkeypatch, opening, lengths):
    alone = rome.forecast(daily_sales(opening), **DAILY)
    regress, fitted = estimation.regress, []
    monkeypatch.setattr(
        estimation,
        "regress",
        lambda *given: fitted.append(given[1].values.shape[1]) or regress(*given),
    )
    shared = rome.forecast(daily_sales(opening), **DAILY, share_effects=True)

    assert fitted == lengths
    said = [any("share_effects" in note for note in r.notes) for r in (shared, alone)]
    assert said == [True, False]
    for name in ("forecasts", "effects"):
        ours, theirs = (getattr(r, name).drop(columns="run_id") for r in (shared, alone))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    bottom = "metric == 'rmse' and steps == '1-7' and level == 'shop' and method == 'base'"
    ours, theirs = (r.accuracy.query(bottom).value.item() for r in (shared, alone))
    assert ours == pytest.approx(theirs, rel=0.02)


def test_a_history_in_chunks_gives_the_numbers_of_the_whole(monkeypatch):
    data, options = daily_sales(opening=400), DAILY | {"backtest": 0}
    whole = rome.forecast(data, **options)
    monkeypatch.setattr(arrays, "CHUNK_CELLS", 1100)  # two series at a time
    chunked = rome.forecast(data, **options)
    for name in ("forecasts", "effects"):
        ours, theirs = (getattr(r, name).drop(columns="run_id") for r in (chunked, whole))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6)


def test_actuals_written_in_batches_are_the_datas_in_order(monkeypatch):
    monkeypatch.setattr(relations, "_ACTUALS_AT_ONCE", 200)
    monkeypatch.setattr(relations, "_ACTUALS_A_THREAD", 48)
    data = sales()
    actuals = rome.forecast(data, **COLUMNS, models=["bank"], backtest=0).actuals
    levels = [[], ["region"], ["product"], ["region", "product"]]
    sums = [data.groupby([*keys, "month"]).sales.sum() for keys in levels]
    np.testing.assert_allclose(actuals.actual, np.concatenate(sums))
    assert actuals["product"][-4 * 48 :].tolist() == data["product"].tolist()


def test_a_rare_new_node_takes_the_totals_effects():
    factor = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])
    earlier = Factors({"total": 0, "b": 1}, factor, np.array([[7.0], [8.0]]), np.array([2.0, 3.0]))
    later = earlier.of(SimpleNamespace(ids=["total", "a", "b"], row_of_id={}), periods=2)
    assert later.factor.tolist() == [[1, 2], [1, 2], [4, 5]]
    assert (later.offset[:, 0].tolist(), later.parameters.tolist()) == ([7, 0, 8], [2, 0, 3])


def test_shared_effects_bring_an_origin_nothing_from_after_it(monkeypatch):
    score, forecasts = pipeline.score_origin, []

    def watched(problem, fitted, choice):
        forecasts.append(fitted.base["bank"].forecasts)
        return score(problem, fitted, choice)

    monkeypatch.setattr(pipeline, "score_origin", watched)
    frame = daily_sales()
    changed = frame.assign(units=frame.units * np.where(frame.day >= DAYS[492], 1 + frame.promo, 1))
    for data in (frame, changed):
        rome.forecast(data, **DAILY, share_effects=True)
    same = [np.array_equal(a, b) for a, b in zip(forecasts[:4], forecasts[4:], strict=True)]
    assert same == [True, True, True, False]
