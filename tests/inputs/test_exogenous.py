"""The column `available`, and the future values that a file of drivers may lack."""

import numpy as np
import pandas as pd
import pytest

from rome import InputError
from rome.common.errors import warnings_in
from tests.inputs.test_lifecycle import cafe, problem_of, rows
from tests.reading.tables import proposed


def priced(*more):
    """The cafe with prices, and six months of them as a plan."""
    frame = cafe(*more, last="2026-06")
    price = np.random.default_rng(0).choice([2.0, 2.5, 3.0], len(frame))
    return frame.assign(price=price, sales=frame.sales.mask(frame.month >= "2026"))


def scanned(omitted=0.3):
    """Sixty items over 70 weeks, of which every other one has no row in some weeks."""
    rng, weeks = np.random.default_rng(0), pd.date_range("2024-01-01", periods=70, freq="W-MON")
    frame = pd.MultiIndex.from_product([range(60), weeks], names=["item", "month"]).to_frame(False)
    frame = frame.assign(sales=rng.uniform(5, 50, len(frame)), price=rng.uniform(2, 3, len(frame)))
    return frame[(frame.item % 2 == 0) | (rng.random(len(frame)) > omitted)], weeks


def with_prices(data, lifecycle=None, **changes):
    return problem_of(lifecycle, data, drivers=["price"], **changes)


@pytest.mark.parametrize(("yes", "no"), [(1, 0), (True, False), ("yes", "No")])
def test_availability_is_read_like_a_driver_but_is_none(yes, no):
    data = cafe().assign(in_stock=lambda f: np.where(f.month == "2025-12", no, yes))
    problem = problem_of(None, data, available="in_stock", drivers=["In_stock"])
    shares = problem.snapshot.observations.drivers["in_stock"]
    assert shares[:, -2:].tolist() == [[1, 0]] * 7
    assert problem.exogenous.drivers == []
    assert any("takes in_stock as known ahead" in note for note in problem.notes)


@pytest.mark.parametrize("share", [-0.1, 80])
def test_a_share_outside_the_range_is_refused_with_its_place(share):
    data = cafe().assign(in_stock=1.0)
    data.loc[5, "in_stock"] = share
    with pytest.raises(InputError, match=f"row 5: 'in_stock' is {share}, .* from 0 to 1"):
        problem_of(None, data, available="in_stock")


def test_a_misspelt_column_names_the_setting():
    with pytest.raises(InputError, match=r"which `available` names. Did you mean 'in_stock'"):
        problem_of(None, cafe().assign(in_stock=1), available="instock")


def test_empty_sales_beside_a_stock_out_are_no_partial_load():
    data = cafe()
    out = (data["product"] == "Tea") & (data.month == "2025-12")
    data = data.assign(sales=data.sales.mask(out), in_stock=1 - out)
    assert problem_of(None, data, available="in_stock").snapshot.observations.present.all()


@pytest.mark.parametrize("kind", ["shares", "words"])
def test_init_takes_availability_for_neither_the_value_nor_a_key(kind):
    data = cafe().rename(columns={"sales": "cups"}).round({"cups": 0})
    shares = np.random.default_rng(0).random(len(data)).round(3)
    data["in_stock"] = shares if kind == "shares" else np.where(shares < 0.01, "no", "yes")
    settings = proposed(data.to_csv(index=False)).settings
    assert settings.value == "cups" and "in_stock" not in settings.hierarchy


def test_a_file_that_omits_rows_runs_from_a_plan_and_from_an_origin():
    data, weeks = scanned()
    data = data[(data.item != 0) | (data.month < weeks[-4])]  # a steady item is dropped
    plan = data.assign(sales=data.sales.mask(data.month >= weeks[-6]))
    lacking = 60 * 6 - plan.sales.isna().sum()
    for problem in (
        with_prices(plan, hierarchy="item"),
        with_prices(data, hierarchy="item", origin=weeks[-7]),
    ):
        assert any(f"the drivers of {lacking} future periods" in note for note in problem.notes)


@pytest.mark.parametrize(
    ("forgotten", "message"),
    [
        ("month >= '2025-03-24'", "from 2025-03-24"),
        ("month >= '2025-04-21'", "from 2025-04-21.*to 4"),
        ("month >= '2025-03-24' and item < 20", "from 2025-03-24"),
    ],
)
def test_a_forgotten_plan_is_refused_even_in_such_a_file(forgotten, message):
    data, weeks = scanned()
    plan = data.assign(sales=data.sales.mask(data.month >= weeks[-6]))
    with pytest.raises(InputError, match=f"'price' has no future value {message}"):
        with_prices(plan.query(f"not ({forgotten})"), hierarchy="item")


@pytest.mark.parametrize("text", ["Tea,Park,,2026-02,,,", "Chai,Park,2026-03,,,Tea,"])
def test_no_plan_is_needed_after_an_end_or_for_a_launch(text):
    data = priced().query("not (product == 'Tea' and store == 'Park' and month >= '2026-03')")
    with pytest.raises(InputError, match=r"from 2026-03 for 1 series \(Hot / Tea / Park\)"):
        with_prices(data)
    assert with_prices(data, text).exogenous.drivers == ["price"]


@pytest.mark.parametrize("since", ["2023-01", "2025-08"])
def test_no_plan_is_needed_for_a_series_that_does_not_sell(since):
    unsold = rows("Hot", "Cocoa", "Park").assign(sales=lambda f: f.sales * (f.month < since))
    assert with_prices(priced(unsold)).exogenous.drivers == ["price"]


@pytest.mark.parametrize("drivers", [["price"], []])
def test_a_series_with_only_future_rows_is_warned_of(drivers):
    data = priced(rows("Cold", "Frappe", "Mall", "2026-01", "2026-06"))
    problem = problem_of(None, data, drivers=drivers)
    (warning,) = warnings_in(problem.notes)
    assert "Cold / Frappe / Mall" in warning and "`lifecycle`" in warning
    assert len(problem.snapshot.values) == 7


def test_a_planned_series_keeps_its_parents_and_its_drivers():
    data = priced(rows("Cold", "Frappe", "Mall", "2026-01", "2026-06"))
    with pytest.raises(InputError, match=r"line 2: Frappe has no values. If it is new"):
        with_prices(data, "Frappe,,2026-01,,,,")
    problem = with_prices(data, "Frappe,Mall,,,Coffee,,")
    observations = problem.snapshot.observations
    prices = observations.driver("price", 6)[observations.row_of["Cold", "Frappe", "Mall"]]
    assert prices[-6:].tolist() == data.price[-6:].tolist()
    assert not warnings_in(problem.notes)
