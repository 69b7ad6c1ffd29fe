"""What a table's content means: frequencies, repeats, totals, holes and limits."""

import gzip
from datetime import date

import numpy as np
import pandas as pd
import pytest

from rome import InputError
from rome.common import limits
from rome.history.status.cells import Status
from rome.history.status.last_period import refuse_partial, unusual_last_values
from rome.inputs.assembly import repair_notes
from rome.reading.grid import decoding
from tests.reading.tables import read, snapshot_of, table, values_of
from tests.running import sales


@pytest.mark.parametrize(
    ("dates", "unit", "season", "first"),
    [
        (["2024-01-30", "2024-01-31", "2024-02-01"], "day", 7, date(2024, 1, 30)),
        (["2024-01-07", "2024-01-14", "2024-01-21"], "week", 52, date(2024, 1, 7)),
        (["2020-W52", "2020-W53", "2021-W01"], "week", 52, date(2020, 12, 21)),
        (["2023-01-01", "2023-02-01", "2023-03-01"], "month", 12, date(2023, 1, 1)),
        (["2023 Q4", "2024 Q1", "2024 Q2"], "quarter", 4, date(2023, 10, 1)),
        (["Q4-23", "Q1-24", "Q2-24"], "quarter", 4, date(2023, 10, 1)),
        (["2023-12", "2024-03", "2024-06"], "quarter", 4, date(2023, 10, 1)),
        (["2022", "2023", "2024"], "year", 1, date(2022, 1, 1)),
        (["2022-12-31", "2023-12-31", "2024-12-31"], "year", 1, date(2022, 1, 1)),
    ],
)
def test_frequencies(dates, unit, season, first):
    observations, _ = read(table([1, 2, 3], dates=dates))
    frequency = observations.frequency
    assert (frequency.unit, frequency.season, frequency.date(observations.start)) == (
        unit,
        season,
        first,
    )
    assert values_of(observations) == {"a": [1, 2, 3]}


def test_daily_rows_are_summed_to_whole_months():
    days = pd.date_range("2024-01-01", "2024-03-20").strftime("%Y-%m-%d").tolist()
    observations, notes = read(table([1] * len(days), dates=days), freq="month")
    assert values_of(observations) == {"a": [31, 29]}
    assert "Left out 2024-03, which is incomplete" in notes[-1]


def test_a_month_that_ends_on_a_weekend_is_whole_for_working_days():
    days = pd.bdate_range("2024-01-01", "2024-03-31").strftime("%Y-%m-%d").tolist()
    assert values_of(read(table([1] * len(days), dates=days), freq="month")[0]) == {
        "a": [23, 21, 21]
    }


def test_repeated_rows():
    content = table([1, 2, 3]) + "2020-02,a,10\n"
    with pytest.raises(
        InputError, match=r"sales.csv, lines 3 and 5: two rows for a in 2020-02\.\nRemove one"
    ):
        read(content)
    assert values_of(read(content, duplicates="sum")[0]) == {"a": [1, 12, 3]}
    with pytest.raises(InputError, match="They differ in 'product'"):
        read(sales())


def test_summing_over_a_column_with_a_total_is_refused():
    with pytest.raises(InputError, match="may count twice"):
        read(sales(products=("Bikes", "Total")), duplicates="sum")


A, B = [3, 5, 4, 8, 6, 7, 9], [10, 30, 20, 50, 40, 70, 60]
SUM = [a + b for a, b in zip(A, B, strict=True)]


@pytest.mark.parametrize("name", ["Total", "All", "Grand Total", "Australia"])
def test_a_series_that_sums_its_siblings_is_left_out(name):
    observations, notes = read(table(A, b=B, **{name: SUM}))
    assert values_of(observations) == {"a": A, "b": B}
    assert name in notes[-1]
    assert len(read(table(A, b=B, **{name: SUM}), totals="keep")[0].labels) == 3


def test_series_that_only_resemble_totals_stay():
    assert len(read(table(A, b=A))[0].labels) == 2
    assert len(read(table(A, b=B, c=[*SUM[:-1], 70], **{"Total Care": B}))[0].labels) == 4


@pytest.mark.parametrize("style", ["Total", "pivot"])
def test_totals_at_every_level_of_a_cross(style):
    frame = sales(12)
    by_region, by_product, overall = (
        frame.groupby(["month", *keys], as_index=False).sales.sum().round(1)
        for keys in (["region"], ["product"], [])
    )
    if style == "pivot":
        extra = [
            by_region.assign(region=by_region.region + " Total", product=""),
            overall.assign(region="Grand Total", product=""),
        ]
    else:
        extra = [
            by_region.assign(product="Total"),
            by_product.assign(region="All"),
            overall.assign(region="All", product="Total"),
        ]
    formula = {"hierarchy": "region * product"}
    with_totals = pd.concat([frame.round(1), *extra]).to_csv(index=False)
    assert read(with_totals, **formula)[0].digest == read(frame.round(1), **formula)[0].digest


def test_a_total_that_does_not_add_up_is_asked_about():
    content = table(A, b=B, Total=[*SUM[:-1], 100])
    with pytest.raises(InputError, match=r"line 22: Total in 2020-07 is 100.*sum to 69.*exclude"):
        read(content)
    assert list(values_of(read(content, exclude={"region": "Total"})[0])) == ["a", "b"]
    with pytest.raises(InputError, match="the total 9 is not the sum of its periods, 3"):
        read("region,2024-01,2024-02,Total\na,1,2,9\n")


def test_a_mistyped_exclusion_is_refused():
    with pytest.raises(InputError, match="Did you mean 'Subtotal'"):
        read(table(A, Subtotal=B), exclude={"region": ["Subtotl"]})


def test_a_period_without_a_row():
    observations, _ = read(table([2, None, 6], b=[1, 1, 1]))
    zeroed = snapshot_of(observations, "zero")
    assert zeroed.values[0].tolist() == [2, 0, 6]
    assert "Took 1 period without a row as zero" in repair_notes(zeroed)[0]
    assert snapshot_of(observations, "interpolate").values[0].tolist() == [2, 4, 6]
    with pytest.raises(InputError, match="a has no row for 2020-02"):
        snapshot_of(observations, "error")


@pytest.mark.parametrize("hole", ["", "NA", None])
def test_unknown_values_are_interpolated(hole):
    repaired = snapshot_of(read(table([1, 2, hole, 6]))[0], "zero")
    assert repaired.values.tolist() == [[1, 2, 4, 6]]
    assert repaired.unknown.tolist() == [[False, False, True, False]]


@pytest.mark.parametrize("nothing", [None, ""])
def test_late_starts_and_ends(nothing):
    sporadic = [1, *[None] * 15, 1, *[None] * 13]
    repaired = snapshot_of(
        read(table([1] * 30, b=[nothing] * 28 + [5, 6], c=[5] * 10 + [nothing] * 20, d=sporadic))[
            0
        ],
        "zero",
    )
    assert repaired.started.argmax(axis=1).tolist() == [0, 28, 0, 0]
    assert repaired.has(Status.AFTER_DATA, -1).tolist() == [False, False, True, False]
    assert repaired.values.sum(axis=1).tolist() == [30, 11, 50, 2]


def test_a_partial_last_period_is_refused():
    full, short = [1, 2, 3, 4], [1, 2, 3, None]
    observations, _ = read(table(full, b=short, c=short, d=full))
    with pytest.raises(InputError, match=r'lacks 2 of the 4 series.*--origin "2020-03"'):
        refuse_partial(observations)
    refuse_partial(observations.until(observations.end - 1))


def test_data_that_are_always_sparse_are_no_partial_load():
    rng = np.random.default_rng(0)
    rows = {f"s{k}": [1 + k if rng.random() < 0.5 else None for _ in range(24)] for k in range(60)}
    observations, _ = read(table([1] * 24, **rows))
    assert (~observations.present[:, -1]).mean() > 0.3
    refuse_partial(observations)


def test_a_typing_slip_is_noticed():
    usual = [100, 110, 95, 105] * 4
    observations, _ = read(table([*usual, 1050], b=[*usual, 10], c=[*usual, 118]))
    assert unusual_last_values(snapshot_of(observations, "zero")).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("typo", "message"), [("9999-01", "year 9999"), ("2102-01", "from the rest")]
)
def test_a_mistyped_year(typo, message):
    with pytest.raises(InputError, match=f"line 9: .*{message}"):
        read(table(A) + f"{typo},a,1\n")


@pytest.mark.parametrize(
    ("limit", "what"),
    [
        ("MAX_NODES", "Series"),
        ("MAX_PERIODS", "Periods"),
        ("MAX_CELLS", "Series times periods"),
        ("MAX_BYTES", "Bytes"),
    ],
)
def test_limits(limit, what, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=f"{what}.*past the limit of 1"):
        read(table(A, b=B))


def test_the_limit_of_bytes_holds_once_decompressed(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    monkeypatch.setattr(decoding, "_UNMEASURED", 50)
    assert values_of(read(gzip.compress(table(A).encode()))[0]) == {"a": A}
    with pytest.raises(InputError, match="unpacked"):
        read(gzip.compress(b"\n" * 1_000_000))
