"""Sums among the rows are left out, doubts are asked, and coincidences cost no series."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rome
from rome.reading.advice import Question
from rome.reading.sums.search import Sums
from rome.reading.sums.siblings import MOST_SERIES
from tests.reading import layouts
from tests.reading.tables import read, table, values_of
from tests.running import query, run_flow


def noise(count, periods=36, seed=0):
    generator = np.random.default_rng(seed)
    return generator.lognormal(5, 1, (count, 1)) * generator.uniform(0.5, 1.5, (count, periods))


def dropped(rows, **more):
    """Return the series that are left out, without any question."""
    named = {f"s{k}": row for k, row in enumerate(rows)} | more
    return set(named) - set(values_of(read(table([], **named))[0]))


def answers(rows, message, **more):
    """Return the series that each answer to the expected question leaves out."""
    named = {f"s{k}": row for k, row in enumerate(rows)} | more
    with pytest.raises(Question, match=message) as caught:
        read(table([], **named))
    readings = (read(table([], **named), **change)[0] for change in caught.value.options)
    return [set(named) - set(values_of(observations)) for observations in readings]


def test_a_sum_stands_for_its_parts_in_a_later_difference():
    a, b, c, d = noise(4).round(2)
    sums = Sums(np.array([a, b, a + b, c, d, c + d, a + b - c - d]), amounts=True)
    entries = [*sums.parse(range(7), lambda _, last: range(len(last)), lambda _: 0, signed=True)]
    found = {e.row: ([part.row for part in e.parts], e.signs) for e in entries if e.parts}
    assert found == {2: ([0, 1], [1, 1]), 5: ([3, 4], [1, 1]), 6: ([2, 5], [1, -1])}
    assert entries[-1].leaves == [0, 1, 3, 4]


def test_overlapping_sums_of_scattered_rows_are_found_within_rounding():
    rows = noise(40)
    sums = {"x": rows[[1, 7, 30]].sum(axis=0), "y": rows[[7, 8, 22, 39]].sum(axis=0)}
    assert dropped(rows.round(1), **{k: v.round(1) for k, v in sums.items()}) == {"x", "y"}


def test_a_sum_is_found_among_more_series_than_periods():
    rows = noise(80, 24).round()
    assert dropped(rows, x=rows[[3, 41, 77]].sum(axis=0)) == {"x"}


def test_a_subtotal_that_stood_as_a_part_of_the_grand_total_is_found():
    tree = layouts.Tree.random(971598, 3, 21)
    observations, _ = read(layouts.text(layouts.stacked(tree, True)), hierarchy="place")
    assert observations.values.sum() == tree.sum(()).sum()


def test_with_negative_parts_the_sum_goes_and_no_part():
    rows = noise(4).round() * [[1], [1], [-0.2], [1]]
    assert dropped(rows.round(1), net=rows[:3].sum(axis=0).round(1)) == {"net"}


def test_a_total_with_a_mislabelled_row_is_found():
    rows = noise(8).round()
    first, *rest = rows.sum(axis=0)
    assert dropped(rows, xx=[None, *rest], yy=[first]) == {"xx"}


def test_a_twin_is_a_parent_only_in_a_tree():
    rows = noise(12).round()
    assert dropped(rows, x=rows[:11].sum(axis=0), y=rows[11]) == {"x", "s11"}
    twins = {"x": rows[:2].sum(axis=0), "y": rows[11]}
    assert answers(rows, "s11 equals y", **twins) == [{"x", "s11"}, {"x"}]


def test_a_sum_in_few_periods_is_asked_about():
    rows = noise(5, 4).round(2)
    x = rows[:3].sum(axis=0).round(2)
    assert answers(rows, "x matches the sum of s0, s1, s2", x=x) == [{"x"}, set()]


@pytest.mark.parametrize("name", ["World", "TotalUS"])
def test_a_total_whose_parts_are_not_all_there_is_asked_about(name):
    rows = noise(6).round()
    assert answers(rows[:4], name, **{name: rows.sum(axis=0)}) == [{name}, set()]


@pytest.mark.parametrize("errors", [1, 2, 9])
@pytest.mark.parametrize(("count", "first"), [(2, 0), (6, 0), (12, 9)])
def test_an_unnamed_sum_with_errors_is_asked_about(count, first, errors):
    rows = noise(count).round()
    x = rows[first:].sum(axis=0)
    x[1 : 3 * errors : 3] -= 90
    assert answers(rows, "x .*may count others twice", x=x) == [{"x"}, set()]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("mean", [0.05, 0.3, 2])
def test_sparse_counts_lose_no_series(mean, seed):
    rows = np.random.default_rng(seed).poisson(mean, (150, 24))
    assert dropped(rows) == set()


def test_constant_series_and_shares_of_a_budget_lose_no_series():
    assert dropped(np.outer([10, 20, 30, 50, 70], np.ones(36))) == set()
    assert dropped(np.outer([1, 2, 3, 5, 9], noise(1).round())) == set()


def test_past_the_size_of_a_full_search_neighbours_are_searched_and_it_is_said():
    rows = noise(MOST_SERIES + 1, 18).round()
    named = {"x": rows[:5].sum(axis=0)} | {f"s{k}": row for k, row in enumerate(rows)}
    observations, notes = read(table([], **named))
    assert set(named) - set(values_of(observations)) == {"x"}
    assert any(note.startswith(f"With over {MOST_SERIES:,} series") for note in notes)


def test_a_possible_total_stops_a_forecast():
    rows = noise(6).round()
    Path("sales.csv").write_text(table(rows[0], b=rows[1], c=rows[2], World=rows.sum(axis=0)))
    with pytest.raises(rome.InputError, match="World"):
        rome.forecast("sales.csv", time="month", value="sales", hierarchy="region")


def test_an_appended_month_loses_the_same_subtotals_and_keeps_the_tree(prefect_server):
    tree = layouts.Tree.random(0, 2)
    names, *rows = layouts.stacked(tree, subtotals=True)
    frame, last = pd.DataFrame(rows, columns=names), tree.dates[-1]
    settings = {"hierarchy": "place_1/place", "models": ["bank"], "backtest": 0}
    run_flow(frame[frame.month < last], **settings)
    run_flow(frame[frame.month == last], append=True, **settings)

    totals = query("SELECT actual FROM actuals WHERE level = 'total' ORDER BY period")
    assert totals.actual.tolist() == tree.sum(()).tolist()
    towns = query("SELECT DISTINCT place_1 FROM forecasts WHERE place_1 IS NOT NULL")
    assert set(towns.place_1) == {town for town, _ in tree.leaves}
