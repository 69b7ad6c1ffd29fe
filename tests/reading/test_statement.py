"""Every number is accounted for, answers are tried, and a doubt stops the run until it has one."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rome
from rome import InputError
from rome.common.errors import NotArrivedError, warnings_in
from rome.reading.advice import Question
from rome.reading.series import history
from rome.runs.arrival import require_arrival
from rome.runs.intake import Intake
from tests.reading import exports
from tests.reading.answering import totals
from tests.reading.exports import PLACES, amounts, wide
from tests.reading.layouts import text
from tests.reading.tables import proposed, read, table, values_of
from tests.running import sales, settings_for


def saved(rows):
    Path("sales.csv").write_text(text(rows), encoding="utf-8")
    return Path("sales.csv")


def asked(source, **settings):
    """The question that reading raises, and its answers as pairs of settings and their total."""
    with pytest.raises(Question) as caught:
        read(source, **settings)
    return caught.value.text, [
        ({**a.change, **a.further}, float(a.outcome.split()[0].replace(",", "")))
        for a in caught.value.answers
    ]


@pytest.mark.parametrize("writer", exports.WRITERS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
@pytest.mark.slow
def test_any_export_gives_the_true_total_or_a_question_that_leads_to_it(writer, seed):
    rows, right = writer(np.random.default_rng(seed))
    # Rows that repeat without a label to tell them apart can only be added up, if the user says so.
    if writer is exports.measures_in_long_form and not rows[1][2]:
        right = [sum(right)]
        with pytest.raises(Question):
            proposed(saved(rows))
    assert any(np.isclose(total, right).any() for total in totals(saved(rows)))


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
        "region = b": 62 * 2,
        "region = a": 62,
    }


def test_the_statement_splits_the_history_by_a_column_that_is_summed_over():
    days = pd.date_range("2024-01-01", "2024-04-10").strftime("%Y-%m-%d")
    rows = [[day, "a", *entry] for day in days for entry in (("Invoice", 5), ("Payment", 3))]
    path = saved([["month", "region", "type", "sales"], *rows])
    reading = proposed(path, hierarchy="region", duplicates="sum", freq="month").reading
    assert reading.statement().splits == [f"By type: Invoice {91 * 5}; Payment {91 * 3}"]
    january = reading.statement(reading.observations.start)
    assert [line.amount for line in january.of_kind("part")] == [31 * 5, 31 * 3]


def test_a_step_that_loses_a_series_stops_the_load(monkeypatch):
    monkeypatch.setattr(history, "_without_empty", lambda series, _: series.series([0]))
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


def test_an_answer_that_leads_to_no_reading_is_not_offered():
    rows = table([1, 2, 3]) + "2020-02,a,10\n"
    assert asked(rows)[1] == [({"duplicates": "sum"}, 16)]
    with pytest.raises(Question, match="No setting that was tried") as caught:
        read(rows + "Total,a,99\n")
    assert not caught.value.answers


def test_measures_are_summed_only_if_a_setting_says_that_it_is_meant():
    rng = np.random.default_rng(1)
    units, money = amounts(rng, 3, 12, 50), amounts(rng, 3, 12, 5000)
    path = saved([["Pax"], *wide(PLACES, units), [], ["Takings"], *wide(PLACES, money)])
    for more in ({}, {"duplicates": "sum"}):
        answers = asked(path, hierarchy="Market", **more)[1]
        assert [total for _, total in answers] == [units.sum(), money.sum(), (units + money).sum()]
        for change, total in answers:
            assert read(path, **{"hierarchy": "Market", **more, **change})[0].values.sum() == total


def test_a_far_larger_label_is_doubted_only_if_it_moves_with_the_other():
    rng = np.random.default_rng(5)
    units, unrelated = amounts(rng, 3, 36, 50), amounts(rng, 3, 36, 50_000)

    def both(large):
        rows = wide(PLACES[:3] * 2, np.vstack([units, large]))
        return saved([[kind, *row] for kind, row in zip(["kind", *"aaabbb"], rows, strict=True)])

    assert len(read(both(unrelated), hierarchy="kind * Market")[0].labels) == 6
    money = (units * rng.uniform(40, 50, units.shape)).round()
    assert "adds up a, b in 'kind'" in asked(both(money), hierarchy="kind * Market")[0]


def test_saying_that_all_labels_count_leaves_the_totals_out():
    values = amounts(np.random.default_rng(1), 2, 24)
    rows = table(values[0], Budget=values[1], Total=values.sum(axis=0)).replace(",a,", ",Actual,")
    assert asked(rows)[1][-1] == ({"exclude": {"region": ()}}, values.sum())


def test_a_doubt_stops_a_forecast_from_a_frame_and_is_worded_for_python():
    frame = sales(24, products=("Actual", "Budget"))
    columns = {"time": "month", "value": "sales", "hierarchy": "region * product"}
    with pytest.raises(InputError, match=r'exclude=\{"product": \["Budget"\]\}  # gives'):
        rome.forecast(frame, **columns)


def test_excluding_a_total_does_not_end_the_doubt_about_the_rest():
    rows, (right,) = exports.towns_beside_regions(np.random.default_rng(2))
    path, total = saved(rows), rows[-1][0]
    assert "more than" in asked(path, hierarchy="Market", exclude={"Market": [total]})[0]
    all_four = {"Market": [total, "Ash", "Elm", "Oak"]}
    assert read(path, hierarchy="Market", exclude=all_four)[0].values.sum() == right


def test_a_key_that_mixes_counts_and_percentages_is_named_before_a_small_difference():
    counts, shares = amounts(np.random.default_rng(3), 2, 24), np.linspace(1.01, 9.9, 72).round(2)
    values = np.vstack([counts, counts.sum(axis=0) + 1, shares.reshape(3, -1)])
    rows = wide(["home", "away", "Total"] * 2, values)
    path = saved([[kind, *row] for kind, row in zip(["kind", *"nnnrrr"], rows, strict=True)])
    question, answers = asked(path, hierarchy="kind * Market")
    assert question.startswith("The total adds up n, r in 'kind'")
    assert answers[0] == ({"exclude": {"kind": ("r",)}}, counts.sum())


@pytest.mark.parametrize("stray", ["NORTH", "North.", "\uff2e\uff4f\uff52\uff54\uff48", "north "])
def test_spellings_that_never_share_a_period_are_one_label(stray):
    rows = table([9, 9, 9, 9], North=[1, 2, None, 4], **{stray: [None, None, 3, None]})
    assert values_of(read(rows)[0]) == {"North": [1, 2, 3, 4], "a": [9, 9, 9, 9]}
    assert len(read(rows, similar_labels="keep")[0].labels) == 3


def test_spellings_that_share_a_period_are_asked_about():
    rows = table([9, 8, 7, 9], North=[10, 20, 30, 40], NORTH=[None, 3, None, None])
    question, answers = asked(rows)
    assert "'North' and 'NORTH' differ only in spelling" in question
    assert answers == [
        ({"similar_labels": "merge", "duplicates": "sum"}, 136),
        ({"similar_labels": "keep"}, 136),
    ]
    assert values_of(read(rows, **answers[0][0])[0])["North"] == [10, 23, 30, 40]


@pytest.mark.parametrize(("setting", "total"), [("exclude", 33), ("subtract", 23)])
def test_a_setting_that_misses_a_spelling_is_asked_about(setting, total):
    rows = table([9, 8, 7, 9], Test=[1, 2, None, 4], TEST=[None, None, 3, None])
    answers = asked(rows, **{setting: {"region": ["Test"]}})[1]
    assert answers[0] == ({setting: {"region": ("Test", "TEST")}}, total)


def test_a_question_is_no_late_arrival_for_the_schedule_to_retry():
    chosen = settings_for(sales(24, products=("Actual", "Budget")))
    with pytest.raises(Question) as caught:
        require_arrival(chosen, datetime(2030, 1, 5, tzinfo=UTC), "UTC")
    assert not isinstance(caught.value, NotArrivedError)


def test_a_run_is_given_the_defaults_that_the_columns_imply():
    frame = sales(24, products=["Skis"]).drop(columns="product")
    frame.columns = ["ds", "unique_id", "y"]
    found = Intake(settings_for(frame, time=(), value=None, hierarchy=None)).problem.settings
    assert (found.time, found.value, found.hierarchy) == (("ds",), "y", "unique_id")


@pytest.mark.parametrize("keyed", [False, True])
def test_a_frame_of_ds_and_y_needs_no_setting(keyed):
    frame = pd.DataFrame({"ds": pd.date_range("2022-01", periods=24, freq="MS"), "y": 7.0})
    if keyed:
        frame = pd.concat([frame.assign(unique_id="a"), frame.assign(unique_id="b", y=4.0)])
    forecasts = rome.forecast(frame, models="bank", backtest=0, horizon=1).forecasts
    assert forecasts.forecast.tolist() == pytest.approx([11, 7, 4] if keyed else [7])


def test_repeated_periods_without_a_hierarchy_name_the_possible_keys():
    frame = sales(12)
    question, answers = asked(frame, hierarchy=None)
    assert "they could be 'region', 'product'" in question
    assert answers[0] == ({"hierarchy": "region * product"}, pytest.approx(frame.sales.sum()))


def test_an_unknown_day_voids_its_month_only_with_a_warning():
    days = pd.date_range("2024-01-01", "2024-03-31").strftime("%Y-%m-%d").tolist()
    observations, notes = read(table([1] * 40 + ["NA"] + [1] * 50, dates=days), freq="month")
    np.testing.assert_equal(observations.values, [[31, np.nan, 31]])
    assert "leaves out 28 values" in warnings_in(notes)[0]
