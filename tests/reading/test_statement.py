"""Every number is accounted for, advice is tried, and a doubt lasts until it is answered."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rome
from rome import InputError
from rome.common.errors import warnings_in
from rome.reading.series import history
from tests.reading import exports
from tests.reading.exports import PLACES, advice_in, amounts, unwarned_totals, wide
from tests.reading.layouts import text
from tests.reading.tables import proposed, read, table


def saved(rows):
    Path("sales.csv").write_text(text(rows), encoding="utf-8")
    return Path("sales.csv")


@pytest.mark.parametrize("writer", exports.WRITERS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
@pytest.mark.slow
def test_any_layout_and_any_advice_give_the_true_total_a_refusal_or_a_warning(writer, seed):
    rows, right = writer(np.random.default_rng(seed))
    totals = unwarned_totals(saved(rows))
    assert all(np.isclose(total, right).any() for total in totals)
    # Only rows that repeat without a label to tell them apart have no way in.
    assert totals or writer in (exports.measures_in_long_form, exports.tree)


def test_the_statement_leads_from_the_cells_to_the_history():
    days = pd.date_range("2023-12-01", "2024-02-10").strftime("%Y-%m-%d").tolist()
    rows = table([1] * 72, dates=days, b=[2] * 72, Total=[3] * 72, test=[5] * 72)
    rows += "\n,,7\n"
    chosen = {"freq": "month", "hierarchy": "region", "exclude": {"region": ["test"]}}
    statement = proposed(rows, **chosen).reading.statement()
    assert {line.description: line.amount for line in statement.lines} == {
        "sales.csv holds 289 numbers": 72 * 11 + 7,
        "in notes and stray cells": -7,
        "named in `exclude`": -72 * 5,
        "2024-02, which is incomplete": -10 * 6,
        "totals and subtotals, 1 series": -62 * 3,
        "The history, in 2 series": 62 * 3,
        "2023": 31 * 3,
        "2024": 31 * 3,
        "b 67%": 62 * 2,
        "a 33%": 62,
    }


def test_a_step_that_loses_a_series_stops_the_load(monkeypatch):
    monkeypatch.setattr(history, "_trim_and_label", lambda series, _: series.series([0]))
    with pytest.raises(InputError, match=r"does not balance.* sum to 21, .* sum to 6\."):
        read(table([1, 2, 3], b=[4, 5, 6]))


def test_a_result_has_the_statement_and_a_net_may_be_negative():
    levels = {("Revenue", "Goods"): 1000, ("Revenue", "Fees"): 500}
    levels |= {("Expense", "Pay"): 1200, ("Expense", "Rent"): 700}
    rng, noise = np.random.default_rng(0), 2
    frame = pd.DataFrame(
        [
            (month, *labels, round(rng.normal(level, noise)))
            for labels, level in levels.items()
            for month in exports.months(14)
        ],
        columns=["month", "type", "account", "amount"],
    )
    net = frame.amount.where(frame.type == "Revenue", -frame.amount).sum()
    columns = {"time": "month", "value": "amount", "hierarchy": "type/account"}
    quick = {"models": "bank", "backtest": 0, "horizon": 1}
    result = rome.forecast(frame, **columns, **quick, subtract={"type": "Expense"})
    by_kind = result.statement.groupby("kind").amount.sum()
    assert by_kind.source == frame.amount.sum()
    assert by_kind.source + by_kind.adjustment == by_kind.history == pytest.approx(net)
    # Three standard deviations of a month's net, which has the noise of four accounts.
    assert result.forecasts.forecast[0] == pytest.approx(-400, abs=3 * noise * np.sqrt(4))


def test_advice_that_leads_to_no_reading_is_not_given():
    rows = table([1, 2, 3]) + "2020-02,a,10\n"
    with pytest.raises(InputError) as caught:
        read(rows)
    assert advice_in(caught.value) == [({"duplicates": "sum"}, 16)]
    with pytest.raises(InputError, match="No setting that was tried") as caught:
        read(rows + "Total,a,99\n")
    assert not advice_in(caught.value)


def test_measures_are_never_summed_by_advice_and_are_doubted_if_they_are():
    rng = np.random.default_rng(1)
    units, money = amounts(rng, 3, 12, 50), amounts(rng, 3, 12, 5000)
    path = saved([["Pax"], *wide(PLACES, units), [], ["Takings"], *wide(PLACES, money)])
    with pytest.raises(InputError) as caught:
        read(path, hierarchy="Market")
    assert [total for _, total in advice_in(caught.value)] == [units.sum(), money.sum()]
    assert warnings_in(read(path, hierarchy="Market", duplicates="sum")[1])


def test_excluding_a_total_does_not_end_the_doubt_about_the_rest():
    rows, (right,) = exports.towns_beside_regions(np.random.default_rng(2))
    path, total = saved(rows), rows[-1][0]

    def warnings(*labels, **more):
        return warnings_in(read(path, hierarchy="Market", exclude={"Market": labels}, **more)[1])

    assert "more than" in warnings(total)[0]
    assert not warnings(total, "Ash", "Elm", "Oak") and not warnings(total, totals="keep")
    assert unwarned_totals(path) == [right]


def test_a_key_that_mixes_counts_and_percentages_is_named_before_a_small_difference():
    counts, shares = amounts(np.random.default_rng(3), 2, 24), np.linspace(1.01, 9.9, 72).round(2)
    values = np.vstack([counts, counts.sum(axis=0) + 1, shares.reshape(3, -1)])
    rows = wide(["home", "away", "Total"] * 2, values)
    path = saved([[kind, *row] for kind, row in zip(["kind", *"nnnrrr"], rows, strict=True)])
    with pytest.raises(InputError, match=r"^The total adds up n, r in 'kind'") as caught:
        read(path, hierarchy="kind * Market")
    assert advice_in(caught.value)[0] == ({"exclude": {"kind": ["r"]}}, counts.sum())


def test_an_unknown_day_voids_its_month_only_with_a_warning():
    days = pd.date_range("2024-01-01", "2024-03-31").strftime("%Y-%m-%d").tolist()
    observations, notes = read(table([1] * 40 + ["NA"] + [1] * 50, dates=days), freq="month")
    np.testing.assert_equal(observations.values, [[31, np.nan, 31]])
    assert "leaves out 28 values" in warnings_in(notes)[0]
