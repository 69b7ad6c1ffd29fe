"""An override moves what it names, through `rome.forecast`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rome
from tests.reconciliation.overrides.planning import BOTH, forecast, items, steady, table

MARCH = "2026-03-01"


@BOTH
def test_an_item_is_tripled_and_its_siblings_stay(models):
    frame = items(steady(1000, 1000, 300) * (1 + 0.2 * np.sin(np.arange(36) * np.pi / 6)))
    plain, result = (forecast(frame, p, models=models) for p in (None, [(MARCH, "S1", 3082)]))
    before, after = table(plain), table(result)
    expected = before.copy()
    expected.loc[MARCH, ["S1", "total"]] += 3082 - before.S1[MARCH]
    pd.testing.assert_frame_equal(after, expected, rtol=1e-12)
    for bound in ("lo_95", "hi_80"):
        np.testing.assert_array_equal(table(result, bound).S2, table(plain, bound).S2)
        assert table(result, bound).S1[MARCH] == pytest.approx(3082)
    assert table(result, "lo_80").total[MARCH] < after.total[MARCH] - 10


@BOTH
def test_items_follow_their_total_by_one_share(models):
    frame = items(steady(1000, 2500, 40))
    frame.loc[frame["item"] == "S2", "units"] *= np.resize([0.7, 1.1, 1.0, 1.3, 0.9], 36)
    result = forecast(frame, [(MARCH, None, 4551)], models=models)
    shares = table(result) / table(result, "before_overrides")
    assert table(result).total[MARCH] == 4551
    np.testing.assert_allclose(shares.loc[MARCH], shares.total[MARCH])
    np.testing.assert_allclose(shares.drop(MARCH), 1)


@BOTH
def test_an_item_with_only_zeros_gets_its_override_alone(models):
    plan = [(f"2026-0{month}", "S1", 500) for month in range(1, 6)]
    result = forecast(items(steady(0, 1000, 400)), plan, models=models, horizon=6)
    after, before = table(result), table(result, "before_overrides")
    assert after.S1.tolist() == [500] * 5 + [0]
    np.testing.assert_array_equal(after[["S2", "S3"]], before[["S2", "S3"]])
    assert after.S2.between(900, 1100).all()
    np.testing.assert_allclose(after.total, before.total + after.S1)


def shops():
    """S1 is shut on Sundays, such as 4 January 2026."""
    frame = items(steady(100, 300, periods=140), "D")
    frame.loc[(frame["item"] == "S1") & (frame.date.dt.dayofweek == 6), "units"] = 0
    return frame


@BOTH
def test_a_shop_stays_shut_on_sundays(models):
    plan = [("2026-01-04", None, 450), ("2026-02", None, 20_000)]
    result = forecast(shops(), plan, models=models, horizon=59)
    after, sundays = table(result), table(result).index.dayofweek == 6
    assert after.loc["2026-01-04"].tolist() == pytest.approx([0, 450, 450])
    assert after.total["2026-02"].sum() == pytest.approx(20_000)
    assert not table(result, "hi_95").S1[sundays].any()


def test_a_closed_day_opens_only_for_an_override_that_names_it_alone():
    sunday = "2026-01-04"
    assert table(forecast(shops(), [(sunday, "S1", 70)])).S1[sunday] == 70
    with pytest.raises(rome.InputError, match=r"rows 0 and 1: .* A closed series stays at 0"):
        forecast(shops(), [(sunday, None, 450), (sunday, "S2", 400)])


def test_a_shop_that_is_reopened_stays_shut_on_its_closed_days():
    frame = shops()
    frame.loc[(frame["item"] == "S1") & (frame.date > "2025-11-20"), "units"] = 0
    result = forecast(frame, [("2026-01", "S1", 2700)], horizon=31)
    after = table(result).S1
    assert not table(result, "before_overrides").S1.any()
    np.testing.assert_allclose(after, np.where(after.index.dayofweek == 6, 0, 100))


def test_an_ended_item_stays_at_zero():
    frame, ends = items(steady(500, 1000)), pd.DataFrame({"item": ["S1"], "end": ["2026-02"]})
    after = table(forecast(frame, [("2026 Q1", None, 9000)], lifecycle=ends))
    assert after.S1[MARCH] == 0
    assert after.S1["2026-02-01"] == pytest.approx(1125, rel=0.02)
    with pytest.raises(rome.InputError, match=r"row 0: .*S1 in 2026-03 = 5. An ended series"):
        forecast(frame, [(MARCH, "S1", 5)], lifecycle=ends)


def test_a_conflict_is_refused_with_its_lines_and_no_others():
    Path("plan.csv").write_text(
        "period,item,forecast,author\n"
        '2026-01,S1,900,"two\nlines"\n2026 Q2,,100,\n2026-02,,800,\n2026-05,S2,500,\n'
    )
    options = {"time": "date", "value": "units", "hierarchy": "item", "overrides": "plan.csv"}
    with pytest.raises(rome.InputError, match=r"plan.csv, lines 4 and 6: these overrides cannot"):
        rome.forecast(items(steady(500, 1000)), **options)
