"""Reading a lifecycle: which series each row concerns, and what is refused."""

from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rome import InputError
from rome.common.errors import warnings_in
from rome.inputs.assembly import build_problem
from rome.reading.series.history import read_observations
from rome.settings.schema import validate_settings

HEADER = "product,store,start,end,like,replaces,scale\n"
RANGE = {
    ("Hot", "Coffee"): ["Mall", "Station"],
    ("Hot", "Tea"): ["Mall", "Park", "Station"],
    ("Cold", "Juice"): ["Park", "Station"],
}


def rows(category, product, store, first="2023-01", last="2025-12", freq="M"):
    months = pd.period_range(first, last, freq=freq).start_time
    rng = np.random.default_rng(list(f"{product}{store}".encode()))
    labels = {"category": category, "product": product, "store": store}
    return pd.DataFrame({"month": months, **labels, "sales": rng.uniform(90, 110, len(months))})


def cafe(*more, **span):
    usual = [rows(*item, store, **span) for item, stores in RANGE.items() for store in stores]
    return pd.concat([*usual, *more], ignore_index=True)


def problem_of(lifecycle, data=None, frames=None, **changes):
    """Text is saved as lives.csv, under the usual header unless it has one."""
    frames = dict(frames or {})
    if isinstance(lifecycle, str):
        headed = lifecycle.startswith(("product", "category", "store", "shop"))
        Path("lives.csv").write_text(lifecycle if headed else HEADER + lifecycle)
        changes["lifecycle"] = "lives.csv"
    elif isinstance(lifecycle, Path):
        changes["lifecycle"] = lifecycle
    elif lifecycle is not None:
        frames["lifecycle"] = lifecycle
    columns = {"time": "month", "value": "sales", "hierarchy": "category/product * store"}
    settings = validate_settings(columns | {"models": ["bank"], "horizon": 6} | changes)
    observations, notes = read_observations(cafe() if data is None else data, settings)
    return build_problem(observations, notes, settings, frames)


def lives(*arguments, **changes):
    """Each life in words, by the name of its series."""
    snapshot = problem_of(*arguments, **changes).snapshot
    label, name = snapshot.frequency.label, "/".join
    return {
        name(life.labels): " ".join(
            [f"from {label(life.start)}" for _ in [0] if life.start is not None]
            + [f"to {label(life.end)}" for _ in [0] if life.end is not None]
            + [f"like {name(other)}" for other in [life.like] if other]
            + [f"replaces {name(old)}" for old in life.replaces]
            + [f"x{scale}" for scale in [life.scale] if scale]
        )
        for life in snapshot.lives
    }


def test_a_launch_comes_to_each_store_that_has_its_model():
    assert lives("Mocha,,2026-03,,Coffee,,0.5") == {
        "Hot/Mocha/Mall": "from 2026-03 like Hot/Coffee/Mall x0.5",
        "Hot/Mocha/Station": "from 2026-03 like Hot/Coffee/Station x0.5",
    }


def test_the_note_says_what_was_understood():
    notes = problem_of("Mocha,Mall,2026-03,,,Coffee,\nJuice,Park,,2026-06,,,").notes
    assert (
        "Lifecycle, from 2 rows: 1 series planned (Hot / Mocha / Mall); 1 series replaced "
        "(Hot / Coffee / Mall); 1 series with an end (Cold / Juice / Park)."
    ) in notes


def test_an_absent_key_means_all():
    ended = {"Cold/Juice/Park": "to 2026-06", "Hot/Tea/Park": "to 2026-06"}
    assert lives("store,end\nPark,2026-06") == lives(",Park,,2026-06,,,") == ended
    assert lives("store,end\n") == {}


def test_a_new_store_gets_the_products_that_are_still_on_sale():
    summer = rows("Cold", "Ice", "Station").query("5 <= month.dt.month <= 8")
    data = cafe(rows("Hot", "Cocoa", "Station", last="2025-03"), summer)
    made = lives(",Pier,2026-04,,Station,,2\nJuice,Station,,2026-01,,,", data)
    assert {name: life for name, life in made.items() if "Pier" in name} == {
        f"{item}/Pier": f"from 2026-04 like {item}/Station x2.0"
        for item in ("Cold/Ice", "Hot/Coffee", "Hot/Tea")
    }


def test_a_launch_may_be_like_a_product_that_has_ended():
    data = cafe(rows("Hot", "Cocoa", "Park", last="2024-03"))
    assert lives("Chai,,,,Cocoa,,", data) == {"Hot/Chai/Park": "like Hot/Cocoa/Park"}


def test_a_new_series_takes_the_parents_that_its_row_does_not_give():
    given = lives("category,product,store,like\nCold,Frappe,Mall,Coffee")
    assert given == {"Cold/Frappe/Mall": "like Hot/Coffee/Mall"}


def test_an_existing_label_keeps_its_parents_in_every_store():
    data = cafe(rows("Cold", "Frappe", "Mall", first="2025-11"))
    assert lives("Frappe,,,,,Coffee,", data) == {
        "Cold/Frappe/Mall": "replaces Hot/Coffee/Mall",
        "Cold/Frappe/Station": "replaces Hot/Coffee/Station",
    }


def test_an_old_succession_revives_nothing():
    old = [rows("Hot", "Cocoa", store, last="2024-06") for store in ("Mall", "Park")]
    data = cafe(*old, rows("Hot", "Chai", "Mall", first="2024-07"))
    assert lives("Chai,,,,,Cocoa,", data) == {"Hot/Chai/Mall": "replaces Hot/Cocoa/Mall"}


def test_a_product_may_move_to_another_category():
    moved = lives("category,product,store,replaces\nCold,Tea,Park,Tea")
    assert moved == {"Cold/Tea/Park": "replaces Hot/Tea/Park"}


def test_products_nested_in_stores_stay_in_their_stores():
    data = cafe(rows("Hot", "Mocha", "Mall", first="2025-11"))
    assert lives("Mocha,,,,Coffee,,", data, hierarchy="store/product") == {
        "Mall/Mocha": "like Mall/Coffee",
        "Station/Mocha": "like Station/Coffee",
    }
    only_here = lives("Mocha,Station,,,Coffee,,", data, hierarchy="store/product")
    assert only_here == {"Station/Mocha": "like Station/Coffee"}


def test_with_crossed_keys_the_name_tells_which_is_meant():
    assert lives("Coffee,Park,,,Mall,,\nMocha,Mall,,,Coffee,,") == {
        "Hot/Coffee/Park": "like Hot/Coffee/Mall",
        "Hot/Mocha/Mall": "like Hot/Coffee/Mall",
    }


def test_a_merger_replaces_several_across_categories():
    assert lives("Punch,Park,2026-02,,,Tea,\nPunch,Park,,,,Juice,") == {
        "Hot/Punch/Park": "from 2026-02 replaces Cold/Juice/Park replaces Hot/Tea/Park"
    }


def test_a_specific_row_beats_a_general_one_in_any_order():
    both = ["Mocha,,2026-03,,Coffee,,0.5", "Mocha,Mall,2026-01,,Tea,,"]
    expected = {
        "Hot/Mocha/Mall": "from 2026-01 like Hot/Tea/Mall x0.5",
        "Hot/Mocha/Station": "from 2026-03 like Hot/Coffee/Station x0.5",
    }
    assert lives("\n".join(both)) == lives("\n".join(both[::-1])) == expected
    assert lives("Mocha,,,,,Coffee,\nLatte,Mall,,,,Coffee,") == {
        "Hot/Latte/Mall": "replaces Hot/Coffee/Mall",
        "Hot/Mocha/Station": "replaces Hot/Coffee/Station",
    }


def test_a_store_that_closes_first_gets_no_launch():
    made = lives("Mocha,,2026-03,2026-09,Coffee,,\n,Mall,,2026-01,,,\n,Station,,2026-06,,,")
    assert "Hot/Mocha/Mall" not in made
    assert made["Hot/Mocha/Station"] == "from 2026-03 to 2026-06 like Hot/Coffee/Station"


def test_chains_run_through_planned_series():
    assert lives("Latte,Mall,2026-05,,,Mocha,\nMocha,Mall,2026-02,,Coffee,,") == {
        "Hot/Latte/Mall": "from 2026-05 replaces Hot/Mocha/Mall",
        "Hot/Mocha/Mall": "from 2026-02 like Hot/Coffee/Mall",
    }


def test_a_new_store_gets_the_launches_and_not_what_they_replaced():
    made = lives("Mocha,,2026-02,,Coffee,,0.5\nChai,,2026-02,,,Tea,\n,Pier,2026-04,,Mall,,2")
    assert {name: life for name, life in made.items() if "Pier" in name} == {
        f"Hot/{product}/Pier": f"from 2026-04 like Hot/{product}/Mall x2.0"
        for product in ("Chai", "Coffee", "Mocha")
    }


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2026-03-17", "2026-05-02", "from 2026-03 to 2026-05"),
        ("2026 Q2", "2026", "from 2026-04 to 2026-12"),
        ("Mar 2026", "2026-Q3", "from 2026-03 to 2026-09"),
        ("02/03/2026", "30/06/2026", "from 2026-03 to 2026-06"),
        ("01/03/2026", "01/06/2026", "from 2026-03 to 2026-06"),
    ],
)
def test_dates_are_periods_as_people_write_them(start, end, expected):
    made = lives(f"Mocha,Mall,{start},{end},Coffee,,")
    assert made == {"Hot/Mocha/Mall": f"{expected} like Hot/Coffee/Mall"}


def test_a_month_ends_with_its_last_week():
    made = lives("Tea,Park,,2026-03,,,", cafe(first="2025-01-06", last="2025-12-22", freq="W"))
    assert made == {"Hot/Tea/Park": "to 2026-03-30"}


def test_a_frame_a_workbook_and_parquet_give_the_same():
    text = "Mocha,,2026-03-01,,Coffee,,0.5\n,Park,,2026-06-01,,,"
    frame = pd.read_csv(StringIO(HEADER + text), parse_dates=["start", "end"])
    frame.to_excel("lives.xlsx", index=False)
    frame.to_parquet("lives.parquet")
    for source in (frame, Path("lives.xlsx"), Path("lives.parquet")):
        assert lives(source) == lives(text)


def test_codes_survive_a_spreadsheet():
    data = cafe().replace({"store": {"Mall": "007", "Park": "12", "Station": "30"}})
    assert lives("Tea,40.0,,,7,,\nTea,12.0,,2026-01,,,", data) == {
        "Hot/Tea/12": "to 2026-01",
        "Hot/Tea/40": "like Hot/Tea/007",
    }


def test_at_a_past_origin_a_later_series_is_planned_or_left_out():
    later = [rows("Cold", name, "Mall", first="2025-07") for name in ("Frappe", "Soda")]
    text = "Frappe,Mall,2025-07,,Coffee,,\nSoda,,2025-07,,,,\nCola,,2026-01,,Soda,,"
    assert len(lives(text, cafe(*later))) == 3
    assert lives(text, cafe(*later), origin="2025-03") == {
        "Cold/Frappe/Mall": "from 2025-07 like Hot/Coffee/Mall"
    }


def test_a_launch_that_is_overdue_is_warned_of():
    (warning,) = warnings_in(problem_of("Mocha,Mall,2025-10,,Coffee,,").notes)
    assert "Hot / Mocha / Mall" in warning and "`start`" in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Cofee,,,2026-03,,,", "line 2: 'Cofee' is not in product. Did you mean 'Coffee'"),
        ("Mocha,,,,Cofee,,", "line 2: `like` names 'Cofee'.*Did you mean 'Coffee'"),
        ("Latte,,,,Mocha,,\nMocha,,,,,Tee,", "line 3: `replaces` names 'Tee'.*mean 'Tea'"),
        ("Mocha,Mal,,,Coffee,,", "line 2: 'Mal' is not in store. Did you mean 'Mall'"),
        ("Mocha,Park,,,Coffee,,", "line 2: `like` names 'Coffee', which Park does not have"),
        ("Mocha,,,,Hot,,", "line 2: .*not in product. It is in category"),
        (",,,,Coffee,,", "line 2: .*gives no key"),
        ("Coffee,Park,,2026-03,,,", "line 2: Coffee / Park is no series"),
        ("tea,,,,,Coffee,", "line 2: 'tea' would be a new product beside 'Tea'"),
        ("Tea,,,2026-03,,,\nCoffee,,,,,,", "line 3: the row says nothing of Coffee"),
        ("Tea,,,,Tea,,", "line 2: .*cycle, Tea -> Tea"),
        ("A,,,,B,,\nB,,,,,A,", "line 2 and .*line 3: .*cycle, A -> B -> A"),
        ("Tea,,,,,Coffee,\nCoffee,,,,,Tea,", r"line \d and .*line \d: .*cycle"),
        ("Mocha,,2026-05,2026-03,Coffee,,", "line 2: Mocha ends in 2026-03, before its start"),
        ("Mocha,,2026-05,,Coffee,,\nMocha,,,2026-03,,,", "line 2 and .*line 3: .*before its start"),
        ("Mocha,,2026-03,,,,", "line 2: 'Mocha' is not in product.*`like` or what it `replaces`"),
        ("Mocha,,,,Coffee,,0", "line 2: the `scale` '0' is not a positive number"),
        ("Mocha,,,,Coffee,,-1", "line 2: the `scale` '-1' is not a positive number"),
        ("Mocha,,,,Coffee,,half", "line 2: the `scale` 'half' is not a positive number"),
        ("Mocha,,,,Coffee,,0,5", "line 2: '5' is under no heading"),
        ("Tea,,,,,,2", "line 2: `scale` has nothing to scale"),
        ("Tea,,,2026-03,,,\nTea,,,2026-04,,,", "line 2 and .*line 3: .*contradict.*`end`"),
        ("Mocha,,,,Coffee,,\nMocha,,,,Tea,,", "line 2 and .*line 3: .*contradict.*`like`"),
        ("Tea,,2025-03,,,,", "line 2: .*sales from 2023-01. Set `start` to 2023-01"),
        ("Tea,,,soon,,,", "line 2: 'soon' cannot be read as a date"),
        ("Tea,,,02/03/2026,,,", "line 2: '02/03/2026' may have the day or the month first"),
        ("product,replace\nChai,Tea", "line 1: .*no column 'replace'. Did you mean 'replaces'"),
        ("products,end\nTea,2026-03", "line 1: .*no column 'products'. Did you mean 'product'"),
        ("shop,product,end\nMall,Tea,2026-03", "line 1: .*'shop'. It holds labels of 'store'"),
        ("product,end,end\nTea,2026-03,2026-04", "line 1: two columns are named 'end'"),
        ("product,store\nTea,Mall", "line 1: .*say nothing of a lifecycle"),
    ],
)
def test_refusals_give_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"lives.csv, {message}"):
        problem_of(text)


def test_overrides_and_events_can_name_a_planned_series():
    where = {"product": ["Mocha"], "store": "Mall"}
    frames = {
        "overrides": pd.DataFrame(where | {"period": "2026-04", "forecast": 70}),
        "events": pd.DataFrame(where | {"event": "tasting", "date": "2026-04-02"}),
    }
    problem = problem_of("Mocha,,2026-03,,Coffee,,", frames=frames)
    (override,), (event,) = problem.overrides, problem.exogenous.events
    assert "Mocha" in problem.snapshot.nodes.name(override.node) and override.used
    assert event.selector.among(problem.snapshot.observations.labels).sum() == 1


@pytest.mark.parametrize("text", ["Tea,,,2025-11,,,", "Chai,,,,,Tea,"])
def test_series_that_have_ended_make_no_partial_load(text):
    data = cafe().query("product != 'Tea' or month < '2025-12'")
    with pytest.raises(InputError, match="partial load"):
        problem_of("Tea,,,2026-03,,,", data)
    assert len(lives(text, data)) == 3
