"""Parquet, DuckDB and workbooks, and inputs that would take all the memory."""

import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from rome import InputError
from rome.hierarchy.formula import parse_formula
from tests.reading.tables import proposed, read, table, values_of
from tests.running import ROME

EXPECTED = {"a": [1, 2, 3], "b": [40, 50, 70]}
ROWS = [
    [f"2024-0{k + 1}", region, value]
    for region, values in EXPECTED.items()
    for k, value in enumerate(values)
]
NAMES = ["month", "region", "sales"]


@pytest.fixture
def frame():
    return pd.DataFrame(ROWS, columns=NAMES)


@pytest.mark.parametrize(
    ("unit", "second"),
    [("D", "2025-01-02"), ("M", "2025-02-01"), ("Q", "2025-04-01"), ("Y", "2026-01-01")],
)
@pytest.mark.slow
def test_periods_in_parquet_are_read_without_pandas_loaded(frame, unit, second):
    frame.assign(month=[*pd.period_range("2025", periods=3, freq=unit)] * 2).to_parquet("s.parquet")
    flags = ["--time", "month", "--value", "sales", "--hierarchy", "region", "--clean", "-"]
    done = subprocess.run([*ROME, "check", "s.parquet", *flags], capture_output=True, text=True)
    assert [line[:10] for line in done.stdout.splitlines()[1:5:2]] == ["2025-01-01", second]


@pytest.mark.parametrize("count", [125, 126, 127, 128, 129, 32_766, 32_768])
def test_a_column_with_as_many_values_as_its_codes_can_hold(count):
    values = np.arange(count) ** 1.5
    months = pd.date_range("2024-01", periods=2, freq="MS").repeat(count)
    regions = [f"r{k:05}" for k in range(count)]
    frame = pd.DataFrame(
        {"month": months, "region": regions * 2, "sales": [*values, *values[::-1]]}
    )
    observations, _ = read(frame, totals="keep")
    assert observations.labels[:, 0].tolist() == regions
    np.testing.assert_array_equal(observations.values, np.c_[values, values[::-1]])


@pytest.mark.parametrize("source", ["lake", "lake/**/*.parquet"])
def test_partitions_are_columns(frame, source):
    frame.to_parquet("lake", partition_cols=["region"])
    assert values_of(proposed(Path(source)).reading.observations) == EXPECTED


@pytest.mark.parametrize(
    ("folder", "label"),
    [("007", "007"), ("S%C3%BCd%2F1", "Süd/1"), ("__HIVE_DEFAULT_PARTITION__", "(blank)")],
)
def test_the_label_of_a_partition_is_text(frame, folder, label):
    path = Path(f"lake/sales%20region={folder}/part.parquet")
    path.parent.mkdir(parents=True)
    frame[frame.region == "a"].drop(columns="region").to_parquet(path)
    assert values_of(read(Path("lake"), hierarchy="sales_region")[0]) == {label: EXPECTED["a"]}


@pytest.mark.parametrize("name", [None, "sales", "mart.sales"])
def test_a_table_in_a_schema_with_unused_columns_of_any_type(frame, name):
    with duckdb.connect("s.duckdb") as database:
        database.execute(
            "CREATE SCHEMA mart; CREATE TABLE mart.sales AS SELECT *, INTERVAL 3 DAY AS wait, "
            r"'\xff'::BLOB AS raw, [1, 2] AS list, {'a': 1} AS parts, uuid() AS id FROM frame"
        )
    assert values_of(read(Path("s.duckdb"), table=name)[0]) == EXPECTED


def workbook(**cells):
    book = openpyxl.Workbook()
    for row in [NAMES, *ROWS]:
        book.active.append(row)
    for address, cell in cells.items():
        book.active[address] = cell
    return book


def saved(book, name="s.xlsx"):
    book.save(name)
    return Path(name)


def test_a_sheet_of_contents_is_passed_over():
    book = workbook()
    contents = book.create_sheet("Index", 0)
    for k in range(30):
        contents.append([f"Series {k}", 2000 + k, 12])
    assert values_of(read(saved(book))[0]) == EXPECTED


def test_a_merged_number_counts_once():
    book = xlwt.Workbook()
    sheet = book.add_sheet("s", cell_overwrite_ok=True)
    for r, row in enumerate([NAMES, *ROWS]):
        for c, cell in enumerate(row[: 2 if r in (1, 2, 3) else 3]):
            sheet.write(r, c, cell)
    sheet.write_merge(1, 3, 2, 2, 900)
    values = values_of(read(saved(book, "s.xls"))[0])
    assert pd.Series(values["a"]).sum() == 900


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"C5": "=C2*2", "C6": "=C3*2", "C7": "=C4*2"}, "C5 holds a formula that was never"),
        ({"B3": "#N/A"}, "B3 holds the error #N/A"),
        ({"XFD6000": 1}, "reaches to XFD6000"),
    ],
)
def test_faulty_cells_are_named(cells, message):
    with pytest.raises(InputError, match=message):
        read(saved(workbook(**cells)))


def test_a_fault_in_an_unused_column_does_not_matter():
    assert values_of(read(saved(workbook(D1="x", D2="=C2", D3="#REF!")))[0]) == EXPECTED


def test_korean_is_asked_about_and_then_read():
    data = table([1, 2, 3], 서울=[4, 5, 7], 부산=[1, 1, 9]).encode("cp949")
    with pytest.raises(InputError, match="cp949"):
        read(data)
    assert "서울" in values_of(read(data, encoding="cp949")[0])


def test_deep_brackets_are_refused():
    with pytest.raises(InputError, match="brackets"):
        parse_formula("(" * 400 + "a" + ")" * 400)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.slow
def test_a_huge_line_is_named_under_a_cap_on_memory():
    Path("s.csv").write_text(table([1, 2, 3]) + "2020-04,a," + "9" * 50_000_000 + "\n")
    capped = ["prlimit", f"--data={2**30}", *ROME, "init", "s.csv"]
    done = subprocess.run(capped, capture_output=True, text=True)
    assert done.returncode == 2
    assert "line 5" in done.stderr
    assert "quote" not in done.stderr
