"""A large history's backtest, which takes its origins one by one."""

import gc
import weakref
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from statsforecast.models import SeasonalNaive

import rome
from rome import pipeline as origins
from rome import pipeline as steps
from rome.common import arrays
from rome.evaluation import backtest
from rome.history.effects import estimation
from rome.history.effects.estimation import Factors
from rome.store import relations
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
    monkeypatch.setattr(origins, "TOGETHER_CELLS", 0)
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

    monkeypatch.setattr(origins, "TOGETHER_CELLS", 0)
    monkeypatch.setattr(steps, "prepare", watched)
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
def test_a_large_backtest_shares_its_effects_while_the_nodes_stay(monkeypatch, opening, lengths):
    alone = rome.forecast(daily_sales(opening), **DAILY)
    regress, fitted = estimation.regress, []
    monkeypatch.setattr(origins, "TOGETHER_CELLS", 0)
    monkeypatch.setattr(
        estimation,
        "regress",
        lambda *given: fitted.append(given[1].values.shape[1]) or regress(*given),
    )
    shared = rome.forecast(daily_sales(opening), **DAILY)

    assert fitted == lengths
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


@pytest.mark.parametrize(
    ("most", "asked", "is_scored"),
    [
        (9, {}, True),
        (8, {}, False),
        (8, {"compare": ["lad-ols"]}, True),
        (8, {"method": "lad-ols"}, True),
    ],
)
def test_a_large_backtest_scores_lad_only_if_asked_and_says_so(monkeypatch, most, asked, is_scored):
    monkeypatch.setattr(backtest, "_MOST_NODES_FOR_IT", most)
    result = rome.forecast(sales(), **COLUMNS, models=["bank"], backtest=1, **asked)
    assert ("lad-ols" in set(result.accuracy.method)) == is_scored
    assert any('set compare="lad-ols"' in note for note in result.notes) != is_scored


def test_a_rare_new_node_takes_the_totals_effects():
    factor = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])
    earlier = Factors({"total": 0, "b": 1}, factor, np.array([[7.0], [8.0]]), np.array([2.0, 3.0]))
    later = earlier.of(SimpleNamespace(ids=["total", "a", "b"], row_of_id={}), periods=2)
    assert later.factor.tolist() == [[1, 2], [1, 2], [4, 5]]
    assert (later.offset[:, 0].tolist(), later.parameters.tolist()) == ([7, 0, 8], [2, 0, 3])


def test_shared_effects_bring_an_origin_nothing_from_after_it(monkeypatch):
    score, forecasts = steps.score_origin, []

    def watched(problem, fitted, choice):
        forecasts.append(fitted.base["bank"].forecasts)
        return score(problem, fitted, choice)

    monkeypatch.setattr(origins, "TOGETHER_CELLS", 0)
    monkeypatch.setattr(steps, "score_origin", watched)
    frame = daily_sales()
    changed = frame.assign(units=frame.units * np.where(frame.day >= DAYS[492], 1 + frame.promo, 1))
    for data in (frame, changed):
        rome.forecast(data, **DAILY)
    same = [np.array_equal(a, b) for a, b in zip(forecasts[:4], forecasts[4:], strict=True)]
    assert same == [True, True, True, False]
