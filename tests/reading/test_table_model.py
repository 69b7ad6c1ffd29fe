"""Header rows, label columns and a block of values: found, saved, and held against a later file."""

import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date, get_month_names

from rome import InputError
from rome.reading.advice import Question
from rome.reading.grid.cells import Column
from rome.reading.series.history import read_series
from rome.settings.file import toml_value
from rome.settings.schema import Settings
from tests.reading import layouts
from tests.reading.exports import PLACES, amounts, months, wide
from tests.reading.layouts import LAYOUTS, Tree, text
from tests.reading.tables import proposed, read, table, values_of

VALUES = amounts(np.random.default_rng(0), 4, 24)
LOCALES = ["ru", "pl", "hr", "fi", "tr", "el", "ro", "sv", "vi", "ko", "ja", "th", "hi", "ar", "he"]


def assert_values(source, expected=VALUES, **settings):
    observations, _ = read(text(source) if isinstance(source, list) else source, **settings)
    np.testing.assert_equal(observations.values, expected)
    assert observations.frequency.label(observations.start) == "2022-01"


def saved(settings):
    """Return the settings as rome.toml would give them back."""
    layout = tomllib.loads(f"layout = {toml_value(settings.layout)}")
    return settings.model_dump(exclude={"data"}) | layout


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_saved_layout_reads_a_file_with_more_periods_and_rows(layout):
    later = Tree.random(4, 2, 31)
    earlier = Tree({path: row[:30] for path, row in [*later.leaves.items()][:-1]})
    settings = saved(proposed(text(layout(earlier, True))).settings)
    observations, _ = read(text(layout(later, True)), **settings)
    assert len(observations.labels) == len(later.leaves)
    np.testing.assert_allclose(observations.values.sum(axis=0), later.sum(()))


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (layouts.two_headers, layouts.wide, r'has across = \["period"\], but `layout` has across'),
        (layouts.wide, layouts.long, "has no `across`.*rome init"),
        (layouts.compact, lambda tree, _: wide(PLACES, VALUES, "Row Labels"), "has no `lines`"),
    ],
)
def test_another_layout_is_refused_with_the_remedy(first, second, message):
    tree = Tree.random(4, 2)
    settings = saved(proposed(text(first(tree, True))).settings)
    with pytest.raises(InputError, match=message):
        read(text(second(tree, True)), **settings)


def test_a_saved_layout_decides_what_an_empty_label_means():
    rows = [["region", "shop", *months(24)]]
    labels = [("a", "w"), ("a", "x"), ("b", "y"), ("", "z")]
    rows += [[*pair, *row] for pair, row in zip(labels, VALUES, strict=True)]
    for filled, expected in ((["region"], "b/z"), ([], "(blank)/z")):
        layout = {"across": ["period"], "filled": filled}
        assert expected in values_of(read(text(rows), hierarchy="region/shop", layout=layout)[0])


@pytest.mark.parametrize("locale", LOCALES)
def test_months_under_years_in_any_language(locale):
    names = [*get_month_names("wide", "stand-alone", locale).values()]
    years = ["", "2022 rok", *[""] * 11, "2023 rok", *[""] * 11]
    assert_values([years, ["region", *names * 2], *wide(PLACES, VALUES)[1:]])


@pytest.mark.parametrize("form", ["LLL y", "d MMMM y"])
@pytest.mark.parametrize("locale", ["ru", "pl", "hr", "fi", "tr", "ro", "id"])
def test_a_column_of_dates_in_any_language(locale, form):
    days = [format_date(date(2022 + k // 12, k % 12 + 1, 1), form, locale) for k in range(24)]
    assert_values(table(VALUES[0], dates=days), VALUES[:1])


def test_a_word_that_only_some_months_have_is_not_dropped():
    names = [format_date(date(2022 + k // 12, k % 12 + 1, 1), "LLLL y", "pl") for k in range(24)]
    rows = [["region", *names[:-1], f"Plan {names[-1]}"], *wide(PLACES, VALUES)[1:]]
    with pytest.raises(InputError, match="the heading 'Plan grudzień 2023'"):
        read(text(rows))


def test_a_share_of_the_total_is_no_total():
    frame = pd.DataFrame(VALUES, PLACES[:4], months(24)).rename_axis("region")
    assert_values(frame.assign(**{"Share of total": VALUES.sum(axis=1) / VALUES.sum()}).to_csv())


def test_a_saved_locale_reads_a_single_month():
    rows = table([7], dates=["listopad 2024"])
    for locale, month in (("pl", "2024-11"), ("hr", "2024-10")):
        observations, _ = read(rows, layout={"across": [], "months": locale}, freq="month")
        assert observations.frequency.label(observations.start) == month


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_plain_table_seeks_no_locale(monkeypatch, layout):
    monkeypatch.delattr("babel.localedata.locale_identifiers")
    assert proposed(text(layout(Tree.random(1, 2), True))).settings.layout.months is None


def test_measures_under_months_under_years():
    names = months(24, "%b")
    rows = [
        ["", *(str(2022 + k // 24) * (k % 24 == 0) for k in range(48))],
        ["", *(x for name in names for x in (name, ""))],
        ["region", *["Units", "EUR"] * 24],
    ]
    rows += wide(PLACES, np.dstack([VALUES, VALUES**2]).reshape(4, -1))[1:]
    assert_values(rows, exclude={"measure": ["EUR"]})


def test_two_rows_of_keys_over_a_column_of_dates():
    rows = [["", "North", "", "South", ""], ["month", *["Cake", "Tea"] * 2]]
    rows += [[month, *row] for month, row in zip(months(24), VALUES.T, strict=True)]
    assert_values(rows, hierarchy="series_1 * series", value="value")


@pytest.mark.parametrize("heading", ["Q{q} {y}", "Qtr{q} Total", "Kooste"])
def test_a_column_that_sums_the_periods_before_it_counts_once(heading):
    frame = pd.DataFrame(VALUES, PLACES[:4], months(24)).rename_axis("region")
    for k in range(21, -1, -3):
        name = heading.format(q=k % 12 // 3 + 1, y=2022 + k // 12)
        frame.insert(k + 3, name, VALUES[:, k : k + 3].sum(axis=1), allow_duplicates=True)
    assert_values(frame.to_csv())


def day_report(heading, closing):
    rows = [["Daily report"], [], ["Item", "Till", "Units"]]
    for day, units in zip(months(24, "%Y-%m-01"), VALUES.T, strict=True):
        rows += [heading(day, units.sum())]
        rows += [[name, "front", x] for name, x in zip(PLACES, units, strict=False)]
        rows += closing(units.sum())
    return [*rows, ["Total", "", VALUES.sum()], [], ["Printed by the till"]]


@pytest.mark.parametrize(
    ("heading", "closing"),
    [
        (lambda day, _: [day], lambda _: []),
        (lambda day, _: [f"Date: {day}", "", ""], lambda total: [["", "", total], []]),
        (lambda day, _: ["", day, ""], lambda total: [["Subtotal", "", total]]),
        (lambda day, total: [day, "", total], lambda _: []),
    ],
)
def test_a_date_heads_its_lines(heading, closing):
    proposal = proposed(text(day_report(heading, closing)))
    np.testing.assert_equal(proposal.reading.observations.values, VALUES)


def test_a_days_total_must_add_up():
    with pytest.raises(InputError, match=r"line 9 has no label.*not the sum"):
        proposed(text(day_report(lambda day, _: [day], lambda total: [["", "", total + 50]])))


def test_an_empty_date_is_not_taken_from_the_row_above():
    days = [day * (k % 7 != 3) for k, day in enumerate(months(24))]
    with pytest.raises(InputError, match="line 5: '' cannot be read"):
        read(table(VALUES[0], dates=days))


@pytest.mark.parametrize(
    "clock", [" 11:48:00 PM PDT", " 11:48:00\u202fp.m. PST", " 23:48:00 GMT+9", " 23:48 CET"]
)
def test_a_marketplaces_timestamps_keep_their_day(clock):
    days = pd.date_range("2022-01", periods=24, freq="ME").strftime("%b %d, %Y")
    rows = [["Includes all orders, refunds and fees"], ["All amounts in USD, unless specified"]]
    rows += [["month", "region", "sales"]]
    rows += [[day + clock, "a", x] for day, x in zip(days, VALUES[0], strict=True)]
    assert_values(rows, VALUES[:1])


@pytest.mark.parametrize("typed", [False, True])
def test_daily_midnights_in_utc_are_asked_about(typed):
    days = pd.date_range("2024-03-25", periods=9, tz="Europe/Paris").tz_convert("UTC")
    frame = pd.DataFrame({"month": days, "region": "a", "sales": range(9)})
    source = frame if typed else frame.to_csv(index=False)
    with pytest.raises(Question, match=r"midnight.*`timezone`"):
        read(source)
    observations, _ = read(source, timezone="Europe/Paris")
    assert observations.frequency.label(observations.start) == "2024-03-25"


@pytest.mark.parametrize("one", ["1", "x", "yes"])
def test_an_empty_cell_among_ones_is_zero(one):
    rows = f"month,region,sales,flag\n2024-01,a,5,{one}\n2024-02,a,6,\n2024-03,a,0,\n2024-04,a,,\n"
    np.testing.assert_equal(read(rows, drivers=["flag"])[0].drivers["flag"], [[1, 0, 0, 0]])
    # What was sold was on sale, and the future's stock is not known.
    available = read(rows, available="flag")[0].drivers["flag"]
    np.testing.assert_equal(available[0, :3], [1, np.nan, 0])
    assert np.isnan(available[0, 3:]).all()
    with_a_zero = read(rows.replace(",6,", f",6,{'0' if one == '1' else 'no'}"), drivers=["flag"])
    np.testing.assert_equal(with_a_zero[0].drivers["flag"][0, :3], [1, 0, np.nan])


@pytest.mark.parametrize("parquet", [False, True])
def test_typed_numbers_and_dates_are_never_printed(monkeypatch, parquet):
    values = VALUES[0] / 7
    frame = pd.DataFrame(
        {"month": pd.to_datetime(months(24, "%Y-%m")), "region": "a", "sales": values}
    )
    frame.to_parquet("sales.parquet")
    printed, texts = [], Column.texts.func

    def recorded(column):
        printed.extend([] if column.is_text else column.entries.to_pylist())
        return texts(column)

    monkeypatch.setattr(Column, "texts", property(recorded))
    assert_values(Path("sales.parquet") if parquet else frame, [values])
    assert not printed


def test_a_layout_with_an_unknown_field_is_refused():
    with pytest.raises(ValueError, match="accross"):
        Settings(layout={"accross": ["period"]})


def test_whole_lines_in_one_column_give_their_values():
    """That is a comma-separated file that was once read with another delimiter."""
    lines = [
        f"2024-0{month},{shop},{month * len(shop)}" for month in (1, 2, 3) for shop in ("a", "bb")
    ]
    pd.DataFrame({"month,region,sales": lines}).to_parquet("sales.parquet")
    observations = read_series(
        Path("sales.parquet"), Settings(time="month", value="sales", hierarchy="region")
    ).observations
    assert observations.values.tolist() == [[1, 2, 3], [2, 4, 6]]
