"""Each layout gives the table that was written, from what `rome init` proposes or asks."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rome import InputError
from rome.hierarchy.formula import parse_formula
from rome.reading.grid.cells import Column
from rome.reading.table.dates import parse_times
from rome.reading.table.numbers import parse_numbers
from rome.settings.schema import Settings
from tests.reading import layouts
from tests.reading.answering import proposals, totals
from tests.reading.layouts import LAYOUTS, Tree, text
from tests.reading.tables import proposed, read, values_of

ALPHABETS = [
    "bcdfghjklmnpqrstvwxz",
    "бвгджзклмнпрстфхцчшщ",
    "βγδζθκλμνξπρστφχψ",
    "山川田中村林森石竹花",
]
WORDS = r"\b(?:[Zz]one|[Tt]own|[Ss]hop|place|month|[Ss]ales|unique_id|Firm|Everywhere|Year)\b"


def in_random_letters(rows, rng):
    """Replace each word of the headings and labels, but for months and totals."""
    letters, made = [*ALPHABETS[rng.integers(len(ALPHABETS))]], {}

    def word(match):
        return made.setdefault(match[0], "".join(rng.choice(letters, 7)))

    return [[re.sub(WORDS, word, x) if isinstance(x, str) else x for x in row] for row in rows]


def with_other_numbers(rows, places, rng):
    """Add some of a column of ids, of prices and of ratios, each at one of these places."""
    rows, count = [[*row] for row in rows], len(rows) - 1
    extras = [
        10_000 + rng.permutation(80_000)[:count],
        rng.uniform(1, 90, count).round(2),
        rng.uniform(0, 3, count),
    ]
    for k in np.flatnonzero(rng.random(3) < 0.6):
        place, heading = rng.choice(places), "".join(rng.choice([*ALPHABETS[0]], 6))
        for row, cell in zip(rows, [heading, *extras[k]], strict=True):
            row.insert(place, cell)
    return rows


@pytest.mark.parametrize("subtotals", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), depth=st.integers(1, 3), months=st.integers(14, 40))
@pytest.mark.slow
def test_any_tree_gives_its_total_or_a_question_that_leads_to_it(
    layout, subtotals, seed, depth, months
):
    tree, rng = Tree.random(seed, depth, months), np.random.default_rng(seed)
    rows = [[*row] for row in layout(tree, subtotals)]
    if layout in (layouts.long, layouts.stacked, layouts.paths):
        rows = with_other_numbers(rows, range(len(rows[0]) + 1), rng)
    elif layout in (layouts.wide, layouts.year_rows):
        rows = with_other_numbers(rows, range(depth + 1), rng)
    Path("sales.csv").write_text(text(in_random_letters(rows, rng)), encoding="utf-8")
    assert pytest.approx(tree.sum(()).sum()) in totals(Path("sales.csv"))


@pytest.mark.parametrize("subtotals", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_tree_is_read_back_with_its_levels(layout, subtotals):
    tree = Tree.random(seed=1, depth=2, months=26)
    Path("sales.csv").write_text(text(layout(tree, subtotals)), encoding="utf-8")
    observations = next(proposals(Path("sales.csv"))).reading.observations

    one_column = layout in (layouts.stacked, layouts.series_columns)
    shown = 1 if one_column and not subtotals else tree.depth
    expected = {"/".join(path[-shown:]): row.tolist() for path, row in tree.leaves.items()}
    assert values_of(observations) == expected
    assert observations.frequency.label(observations.start) == "2021-01"


def test_months_under_a_fiscal_year_need_its_start():
    rows = "region,year,Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun\n"
    rows += "".join(
        f"{r},FY2025,{','.join(map(str, range(k, k + 12)))}\n" for k, r in enumerate("ab")
    )
    with pytest.raises(InputError, match="year-start"):
        proposed(rows)
    observations = proposed(rows, year_start=7).reading.observations
    assert observations.frequency.date(observations.start).isoformat() == "2024-07-01"
    assert values_of(observations)["a"] == list(range(12))


def test_an_empty_label_in_a_plain_table_is_not_filled_from_above():
    rows = "month,region,shop,sales\n"
    rows += "".join(f"2024-0{k},a,x,1\n2024-0{k},,y,2\n2024-0{k},b,z,4\n" for k in (1, 2, 3))
    assert [*values_of(read(rows, hierarchy="region/shop")[0])] == ["(blank)/y", "a/x", "b/z"]


def test_joined_keys_flags_and_marks():
    rows = "unit,geo\\time\t2024M03 \t2024M02 \t2024M01 \nNR,AT\t3 e\t: \t1 \nNR,BE\t6 p\t: c\t..\n"
    observations = proposed(rows + "NR,CH\t7\t8\t--\n").reading.observations
    np.testing.assert_equal(
        values_of(observations),
        {"AT": [1, np.nan, 3], "BE": [np.nan, np.nan, 6], "CH": [np.nan, 8, 7]},
    )


def test_other_marks_are_named_in_a_setting():
    rows = "month,region,sales\n2024-01,a,1\n2024-02,a,secret\n2024-03,a,-999\n2024-04,a,4\n"
    with pytest.raises(InputError, match=r"line 3.*`unknown`"):
        read(rows)
    observations, _ = read(rows, unknown=["secret", -999])
    np.testing.assert_equal(observations.values, [[1, np.nan, np.nan, 4]])


def test_month_13_is_the_years_total_and_must_add_up():
    def rows(total):
        cells = [(y * 100 + m, m if m < 13 else total) for y in (2022, 2023) for m in range(1, 14)]
        return "month,region,sales\n" + "".join(f"{when},a,{value}\n" for when, value in cells)

    assert values_of(read(rows(78))[0]) == {"a": [*range(1, 13)] * 2}
    with pytest.raises(InputError, match="not the sum of its periods"):
        read(rows(99))


def soup(*pieces):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=6).map("".join)


DATES = soup(*"-/. :TQWMHP", "FY", "2024", "0001", "9999", "24", "13", "01", "53", "00", "Jan", "Z")
NUMBERS = soup(*"-+.,()$€ e*:'", "1", "234", "0", "999", "\uff11", "٣", "²", " e", "NA", "inf")
CELLS = st.sampled_from(
    [
        *("", "", "a", "b", "a/b", "a/b/c", "/", "Total", "a Total", "x,y", "Jan", "Feb", "Q1"),
        *("2023", "2024", "FY24", "2024-01", "2024-02", "2024-03", "1", "2", "3", "0", "-1", ":"),
        *("month", "year", "sales", "region", "unique_id", "series", "value", "period"),
    ]
)


@settings(max_examples=300)
@given(st.lists(DATES, min_size=1, max_size=4))
def test_any_dates_give_days_or_an_input_error(texts):
    with suppress(InputError):
        assert not np.isnat(parse_times(texts, Settings(), str, None).dates).any()


@settings(max_examples=300)
@given(st.lists(NUMBERS, min_size=1, max_size=4), st.sampled_from([None, ".", ","]))
def test_any_numbers_give_floats_or_an_input_error(texts, decimal):
    with suppress(InputError):
        values = parse_numbers(Column.of(pa.array(texts)), decimal, str).values
        assert len(values) == len(texts)
        assert not np.isinf(values).any()


@settings(max_examples=300)
@given(soup(*'/*() "ab', "((", "))"))
def test_any_formula_gives_levels_or_an_input_error(formula):
    with suppress(InputError):
        assert parse_formula(formula).levels[0] == ()


@settings(max_examples=250)
@given(data=st.data(), layout=st.sampled_from(LAYOUTS), subtotals=st.booleans())
@pytest.mark.slow
def test_any_damage_to_a_layout_gives_series_or_an_input_error(data, layout, subtotals):
    rows = [list(row) for row in layout(Tree.random(3, 2, months=3), subtotals)]
    rows = rows[: data.draw(st.integers(1, 40))]
    for k, place, cell in data.draw(st.lists(st.tuples(*[st.integers(0, 12)] * 2, CELLS))):
        rows[k % len(rows)][place % 6 : place % 6 + (place < 11)] = [cell]
    with suppress(InputError):
        assert proposed(text(rows)).reading.observations.values.size


@settings(max_examples=250)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=6), st.booleans())
@pytest.mark.slow
def test_any_grid_gives_series_or_an_input_error(rows, with_settings):
    Path("sales.csv").write_text(text(rows))
    named = {"hierarchy": "region_1/region"} if with_settings else {}
    with suppress(InputError):
        assert proposed(Path("sales.csv"), **named).reading.observations.values.size
