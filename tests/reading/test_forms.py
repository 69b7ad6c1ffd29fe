"""However a table is saved, it gives the same series."""

import gzip
import unicodedata
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from rome import InputError
from rome.reading.table.date_formats import readings
from tests.reading.tables import read, table, values_of

MONTHS = [date(2023, 11, 1), date(2023, 12, 1), date(2024, 1, 1), date(2024, 2, 1)]
VALUES = {"Süd": [1234.5, 2.0, -12.0, 5.0], "West": [7.25, 8.0, 9.0, 10.0]}
FRAME = pd.DataFrame(
    [
        (month, region, value)
        for region, row in VALUES.items()
        for month, value in zip(MONTHS, row, strict=True)
    ],
    columns=["month", "region", "sales"],
)
CSV = FRAME.to_csv(index=False)
WIDE = FRAME.pivot(index="region", columns="month", values="sales")


def assert_clean(source, **settings):
    observations, notes = read(source, **settings)
    assert values_of(observations) == VALUES
    assert observations.frequency.unit == "month"
    assert observations.frequency.date(observations.start) == MONTHS[0]
    return " ".join(notes)


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.replace(",", "\t"),
        CSV.replace(",", ";").replace(".", ","),
        "sep=|\n" + CSV.replace(",", "|"),
        CSV.replace("\n", "\r\n"),
        CSV.replace("\n", "\r"),
        CSV.replace(",", " , ").rstrip(),
        CSV.replace(",West", ', "West"'),
        CSV.replace("month,region,sales", " MONTH ,Region,Sales "),
        CSV.replace("2024-01-01,West", "month,region,sales\n2024-01-01,West"),
        FRAME.to_csv(),
        CSV.replace("sales\n", "sales\n,,-\n"),
        CSV.replace("sales\n", "sales\n,,EUR\n"),
        CSV.replace("West,8.0", "\uff37est,\uff18\uff0e\uff10"),
        FRAME.sample(frac=1, random_state=0)[["sales", "region", "month"]].to_csv(index=False),
        WIDE.to_csv(),
        WIDE.assign(Total=WIDE.sum(axis=1)).to_csv(),
        CSV + "Total,,1263.75\n",
        *(CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        gzip.compress(CSV.encode(), mtime=0),
    ],
    ids=lambda content: ascii(content[:30]),
)
def test_text_files(content):
    assert_clean(content)


def test_titles_blanks_and_footnotes_are_skipped_and_said():
    body = CSV.replace("\n", ",,\n").replace("2023-11-01,West", "\n,,,,\n2023-11-01,West")
    notes = assert_clean(
        f"Sales by region\nExported, 2024\n\n{body}\nSource: finance, table 3, 2024\n* "
        "provisional\n"
    )
    for said in ("3 rows above the header", "3 blank rows", "2 rows of notes", "2 empty columns"):
        assert said in notes


@pytest.mark.parametrize("frame", [FRAME, WIDE.reset_index()], ids=["long", "wide"])
def test_workbooks(frame):
    rows = [["A title"], [], list(frame.columns), *frame.to_numpy().tolist()]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    new.create_sheet("Notes", 0).append(["Nothing to see"])
    sheet, dates = old.add_sheet("Data"), xlwt.easyxf(num_format_str="MMM-YY")
    for r, row in enumerate(rows):
        new.worksheets[1].append(row)
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, *[dates] * isinstance(cell, date))
    new.save("sales.xlsx")
    old.save("sales.xls")
    assert_clean(Path("sales.xlsx"))
    assert_clean(Path("sales.xls"))


def test_one_of_several_sheets_must_be_named():
    with pd.ExcelWriter("sales.xlsx") as book:
        FRAME.assign(sales=1).to_excel(book, sheet_name="Plan", index=False)
        FRAME.to_excel(book, sheet_name="Actual", index=False)
    with pytest.raises(InputError, match=r"(?s)2 sheets.*sheet ="):
        read(Path("sales.xlsx"))
    assert_clean(Path("sales.xlsx"), sheet="Actual")


def test_parquet_frames_and_duckdb():
    stamps = pd.to_datetime(FRAME.month)
    FRAME.assign(month=stamps.dt.tz_localize("Australia/Sydney")).astype(
        {"region": "category"}
    ).to_parquet("a.parquet")
    FRAME.assign(month=stamps.dt.to_period("M")).to_parquet("b.parquet")
    with duckdb.connect("sales.duckdb") as database:
        database.execute("CREATE TABLE \"my sales\" AS FROM read_parquet('a.parquet') LIMIT 0")
        database.from_df(FRAME).create("history")
    assert_clean(Path("a.parquet"))
    assert_clean(Path("b.parquet"))
    assert_clean(FRAME)
    assert_clean(WIDE)
    assert_clean(FRAME.assign(month=stamps.dt.to_period("M")))
    assert_clean(Path("sales.duckdb"), table="history")
    assert_clean(
        Path("sales.duckdb"),
        table="SELECT month, region, sales::DECIMAL(9, 2) AS sales FROM history",
    )
    with pytest.raises(InputError, match="Set `table`"):
        read(Path("sales.duckdb"))


def test_a_glob_of_monthly_files():
    for month, rows in FRAME.groupby("month"):
        rows.assign(month=f"{month:%d/%m/%Y}").to_csv(f"sales-{month}.csv", index=False)
    assert "4 files" in assert_clean(Path("sales-*.csv"))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["1.234,5", "2,25", "1.000"], [1234.5, 2.25, 1000]),
        (["1,234.5", "2.25", "1,000"], [1234.5, 2.25, 1000]),
        (["1 234", "1\u00a0234\u202f567", "1'234"], [1234, 1234567, 1234]),
        (["(12)", "\u221212", "12-"], [-12, -12, -12]),
        (["$5", "-$1,200.50", "($3)"], [5, -1200.5, -3]),
        (["5,5 €", "€ 7", "-"], [5.5, 7, 0]),
        (["1E3", "+2.5e-1", ".5"], [1000, 0.25, 0.5]),
        (["12,34,567", "1", "2"], [1234567, 1, 2]),
        (["1.234", "0.123", "5"], [1.234, 0.123, 5]),
        (["1.234", "1.234.567", "5"], [1234, 1234567, 5]),
    ],
)
def test_numbers(written, expected):
    assert values_of(read(table(written, delimiter="\t"))[0]) == {"a": expected}


def test_a_column_of_only_1_234_is_asked_about():
    written = ["1.234", "2.345", "3.456"]
    with pytest.raises(InputError, match=r"line 2: '1,234'.*decimal ="):
        read(table(["1,234", "999"], delimiter=";"))
    for delimiter, more in ((";", []), ("\t", []), (",", ["1.330", "782"])):
        with pytest.raises(InputError, match=r"line 2: '1.234'.*decimal ="):
            read(table([*written, *more], delimiter=delimiter))
    assert values_of(read(table(written))[0]) == {"a": [1.234, 2.345, 3.456]}
    assert values_of(read(table(['"1,234"', "999"]))[0]) == {"a": [1234, 999]}
    assert values_of(read(table(written, delimiter=";"), decimal=",")[0]) == {
        "a": [1234, 2345, 3456]
    }


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (["1", "twelve", "3"], "line 3: 'twelve' is not a number"),
        (["1", "5%", "3"], "line 3: '5%' is not a number"),
        (["1", "inf", "3"], "line 3: 'inf' is not a number"),
        (["1", "1e999", "3"], "line 3: '1e999' is too large"),
        (["1.5", "2,5", "3"], "line 2: '1.5' has a decimal point.*line 3: '2,5' a decimal comma"),
        (["$1", "€2", "3"], "line 3: '€2' is in another currency"),
    ],
)
def test_what_is_not_a_number_is_refused(written, message):
    with pytest.raises(InputError, match=message):
        read(table(written, delimiter="\t"))


def test_a_late_decimal_is_not_rounded():
    rows = "".join(f"2024-0{1 + k % 2},r{k // 2},1\n" for k in range(60_000))
    observations, _ = read(f"month,region,sales\n{rows}2024-01,z,1.6\n")
    assert observations.values[-1, 0] == 1.6


@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=2, max_size=9),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_any_amount_survives_any_convention(cents, marks):
    written = [f"{c / 100:,.2f}".translate(str.maketrans(",.", marks)) for c in cents]
    Path("amounts.tsv").write_text(table(written, delimiter="\t"))
    np.testing.assert_array_equal(read(Path("amounts.tsv"))[0].values[0], np.array(cents) / 100)


@pytest.mark.parametrize(
    "write",
    [
        *(
            "%Y-%m",
            "%Y%m",
            "%YM%m",
            "%b %Y",
            "%b-%y",
            "%B %Y",
            "%Y/%b",
            "%m/%Y",
            "%Y%m%d",
            "%d-%b-%y",
        ),
        *(
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%y",
            "%Y-%m-28",
            "%Y-%m-%dT00:00:00+11:00",
            "%Y-%m-%d 00:00:00 UTC",
        ),
        *("%m/%d/%Y 12:00:00 AM", "%A, %B %d, %Y"),
        lambda day: str((day - date(1899, 12, 30)).days),
        lambda day: str(pd.Timestamp(day) + pd.offsets.MonthEnd()),
        lambda day: {11: "nov.", 12: "déc.", 1: "janv.", 2: "févr."}[day.month] + f" {day.year}",
        lambda day: f"{day.year}/" + {11: "Nov", 12: "Dez", 1: "Jan", 2: "Fev"}[day.month],
    ],
)
def test_dates(write):
    months = [write(month) if callable(write) else month.strftime(write) for month in FRAME.month]
    assert_clean(FRAME.assign(month=months).to_csv(index=False))


@pytest.mark.parametrize("month", ["%m", "%B"])
def test_separate_year_and_month(month):
    frame = FRAME.assign(
        year=[day.year for day in FRAME.month], month=[day.strftime(month) for day in FRAME.month]
    )
    assert_clean(frame.to_csv(index=False), time=["year", "month"])


def test_day_and_month_are_asked_about_where_both_are_regular():
    content = table([1, 2, 3], dates=["01/02/2024", "01/03/2024", "01/04/2024"])
    with pytest.raises(InputError, match=r"line 2: '01/02/2024' may be.*date_format"):
        read(content)
    assert read(content, date_format="%d/%m/%Y")[0].frequency.unit == "month"
    assert read(content, date_format="%m/%d/%Y")[0].frequency.unit == "day"


def test_local_midnights_saved_in_utc_are_asked_about():
    stamps = pd.to_datetime(FRAME.month).dt.tz_localize("Europe/Paris").dt.tz_convert("UTC")
    content = FRAME.assign(month=stamps).to_csv(index=False)
    with pytest.raises(InputError, match="timezone ="):
        read(content)
    assert_clean(content, timezone="Europe/Paris")


@pytest.mark.parametrize(
    "names",
    [
        "Jan Feb Mar Apr May June July Aug Sept Oct Nov Dec",
        "jan feb mrt apr mei jun jul augustus sep okt nov dec",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "Januar Febr. Mrz Apr Mai Juni Juli Aug Sep Okt Nov Dez",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "jan fev março abr maio junho julho ago set out nov dez",
        "ENE FEB MARZO ABR MAYO JUN JUL AGO SEPTIEMBRE OCT NOV DIC",
    ],
)
def test_month_names(names):
    months = [readings(f"{name} 2024") for name in names.split()]
    assert months == [{"": (date(2024, k + 1, 1), "month")} for k in range(12)]


def test_an_abbreviation_of_two_months_is_no_month():
    assert not readings("jui 2024") and not readings("ma 2024")


def test_unknown_month_names_point_to_the_setting():
    with pytest.raises(InputError, match=r"line 2: 'Thermidor 2024'.*date_format"):
        read(table([1, 2], dates=["Thermidor 2024", "Fructidor 2024"]))


def test_keys_stay_text():
    labels = [
        "007",
        "7",
        "1E3",
        "NA",
        "N/A",
        "T",
        "a/b",
        'say "hi", then',
        "O'Neil",
        "São",
        "東京",
        "=1+1",
        "two\nlines",
    ]
    rows = [(month, label, 100 + k) for month in MONTHS for k, label in enumerate(labels)]
    observations, _ = read(pd.DataFrame(rows, columns=FRAME.columns).to_csv(index=False))
    assert values_of(observations) == {label: [100 + k] * 4 for k, label in enumerate(labels)}


def test_padding_and_unicode_form_are_folded():
    content = CSV.replace("01,Süd,2", "01, " + unicodedata.normalize("NFD", "Süd") + " ,2")
    assert "Folded 1 spelling" in assert_clean(content)


def test_an_empty_key_is_a_label():
    observations, notes = read(CSV.replace("West", ""))
    assert values_of(observations)["(blank)"] == VALUES["West"]
    assert "(blank)" in " ".join(notes)


def test_another_code_page_is_asked_about():
    content = CSV.replace("Süd", "Москва").encode("cp1251")
    with pytest.raises(InputError, match=r"sales.csv is not text in UTF-8.*encoding ="):
        read(content)
    assert "Москва" in values_of(read(content, encoding="cp1251")[0])


@pytest.mark.parametrize(
    ("label", "saved_as", "encoding"),
    [
        ("→ x", "utf-8", None),  # as cp1252 it looks more like prose
        ("ÁÉÍÓÚ", "utf-8", None),
        ("charset=cp1252 é", "utf-8", None),
        ("São Paulo", "cp1252", None),
        ("東京", "utf-32", None),
        ("ÁÉÍÓÚ", "cp1252", "Windows-1252"),
        ("Åmål", "latin-1", "latin-1"),
        ("東京", "iso2022_jp", "iso-2022-jp"),
        ("Süd", "utf-8-sig", "utf-8-sig"),
        ("Süd", "utf-16-be", "utf-16-be"),
        ("Москва", "utf-8-sig", "cp1251"),
        ("Москва", "utf-16", "cp1251"),
    ],
)
def test_labels_survive_their_encoding(label, saved_as, encoding):
    content = table(["$273", "(565)", "$620"], delimiter="\t").replace("\ta\t", f"\t{label}\t")
    observations, _ = read(content.encode(saved_as), encoding=encoding)
    assert values_of(observations) == {label: [273, -565, 620]}


@pytest.mark.parametrize(
    ("encoding", "message"), [("utf-8", "is not utf-8 text.*encoding ="), ("cp9", "Unknown enc")]
)
def test_a_wrong_encoding_is_refused(encoding, message):
    with pytest.raises(InputError, match=message):
        read(CSV.encode("cp1252"), encoding=encoding)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("month,region,sales\n", "no rows of data"),
        (CSV.replace("sales", "sale"), "no column 'sales'.*Did you mean 'sale'"),
        (CSV.replace("sales", "sales,sales"), "2 columns are named 'sales'"),
        (CSV.replace("1234.5", "1,234.5"), "line 2 has 4 cells, and the header has 3"),
        (CSV.replace("West,8.0", "8.0"), "line 7 has 2 cells"),
        (CSV.replace("West,8.0", '"West,8.0'), "line 7: a quote"),
        (CSV.replace("2023-12-01,West", "2023-13-01,West"), "line 7: '2023-13-01' cannot be read"),
        (CSV.replace("2023-12-01,West", ",West"), "line 7: '' cannot be read"),
        ('"A\ntitle"\n' + CSV.replace("8.0", "x"), "line 9: 'x'"),
        (WIDE.to_csv().replace("2023-12-01", "Dex 23"), "the heading 'Dex 23'"),
        (WIDE.to_csv().replace("8.0", "x"), "line 3, column '2023-12-01': 'x'"),
        (gzip.compress(CSV.encode(), mtime=0)[:-20], "damaged gzip"),
        (b"PK\x03\x04 not a workbook", "cannot be opened as a workbook"),
        (b"PAR1 not parquet", "damaged Parquet"),
        (b"\x7fELF\x02\x01\x00" + bytes(range(1, 120)), "is not text"),
    ],
    ids=lambda item: ascii(item[:25]),
)
def test_broken_files_are_refused_with_the_place(content, message):
    with pytest.raises(InputError, match=message):
        read(content)
