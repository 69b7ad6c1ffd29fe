"""The columns `change` and `note` of the overrides."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rome
from rome.inputs.assembly import build_problem
from rome.reading.series.history import read_observations
from rome.settings.schema import validate_settings
from tests.reconciliation.overrides.planning import forecast, items, steady, table

MARCH, FRAME = "2026-03-01", items(steady(1000, 2000))


def read(path, frame=FRAME, **options):
    columns = {"time": "date", "value": "units", "hierarchy": "item", "models": ["bank"]}
    settings = validate_settings(columns | {"overrides": path} | options)
    return build_problem(*read_observations(frame, settings), settings)


def changes_in(text, **options):
    Path("plan.csv").write_text(text, encoding="utf-8")
    return [str(override.change) for override in read("plan.csv", **options).overrides]


def test_changes_move_the_forecast_and_keep_its_uncertainty():
    plan = [
        (MARCH, "S1", "+10%", "NA"),
        ("2026 Q2", None, "-600", "=Strike"),
        (MARCH, "S2", "", "?"),
    ]
    plain, result = forecast(FRAME), forecast(FRAME, plan, ("change", "note"))
    for column in ("forecast", "lo_80", "hi_95"):
        assert table(result, column).S1[MARCH] == pytest.approx(
            1.1 * table(plain, column).S1[MARCH]
        )
        assert table(result, column).S2[MARCH] == table(plain, column).S2[MARCH]
    moved = (table(result) - table(plain))["2026-04":"2026-06"]
    assert moved.total.sum() == pytest.approx(-600)
    assert moved.S1.sum() == pytest.approx(-200, rel=0.02)

    noted = result.forecasts.query("note != ''")
    assert [*zip(noted.series_id, noted.step, noted.note, strict=True)] == [
        *(("total", step, "=Strike") for step in (4, 5, 6)),
        ("item=S1", 3, "NA"),
        ("item=S2", 3, "?"),
    ]
    (quarter,) = result.outlook.dropna(subset="note").itertuples()
    assert (quarter.label, quarter.note) == ("2026 Q2", "=Strike")
    assert quarter.lo_80 < 0.995 * quarter.total
    assert result.overrides.change.tolist() == ["+10%", "-600", None]
    assert result.flags.detail.str.contains("2026-03 changed by +10% to", regex=False).any()


def test_a_percentage_is_of_what_is_still_to_come():
    result = forecast(FRAME, [("2025", None, "+10%")], ["change"], origin="2025-10", horizon=3)
    np.testing.assert_allclose(
        table(result).S1 / table(result, "before_overrides").S1, [1.1, 1.1, 1]
    )


def test_a_change_below_zero_is_refused_with_its_line():
    with pytest.raises(rome.InputError, match=r"row 0: .* change of -5000. No forecast may be neg"):
        forecast(FRAME, [(MARCH, "S1", "-5000")], ["change"])


def test_changes_are_read_as_people_write_them():
    written = [
        "+10%",
        "10 %",
        "\N{MINUS SIGN}2,5\N{NO-BREAK SPACE}%",
        "-1.500,5",
        "(20)",
        "300",
        "-",
    ]
    lines = [f"2026-0{k + 1};S1;{text}\n" for k, text in enumerate(written)]
    read_as = ["+10%", "+10%", "-2.5%", "-1500.5", "-20", "+300"]
    assert changes_in("period;item;Change\n" + "".join(lines)) == read_as


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2026-03,S1,5,+10%", "line 2 has both a forecast and a change"),
        ("2026-03,S1,,double", "line 2: 'double' is no change"),
        ("2026-03,S1,,%", "line 2: '%' is no change"),
        ("2026-03,S1,10%,", "line 2: '10%' is not a number"),
        ("2026-03,S1,,5\n2026-03,S1,,+5%", "lines 2 and 3: two rows"),
        ("2026-03,S1,,5\n,S1,,+5%", "line 3"),
    ],
)
def test_a_row_that_is_unclear_is_refused(line, message):
    with pytest.raises(rome.InputError, match=message):
        changes_in(f"period,item,forecast,change\n{line}\n")


def test_only_one_of_several_files_has_changes():
    Path("plan_a.csv").write_text("period,item,forecast\n2026-03,S1,500\n")
    Path("plan_b.csv").write_text("period,item,forecast,change\n2026-04,S1,,5%\n")
    assert [str(o.change) for o in read("plan_*.csv").overrides] == ["None", "+5%"]


def test_a_percentage_that_a_spreadsheet_stores_as_a_number():
    book = openpyxl.Workbook()
    book.active.append(["period", "item", "change"])
    cells = [
        (0.1, "0%"),
        (0.1, "General"),
        (-1, "+0.0%;-0.0%"),
        (1.125, '0.0"%"'),
        (0.01125, "0.00%"),
    ]
    for k, (value, form) in enumerate(cells):
        book.active.append([f"2026-0{k + 1}", "S1", value])
        book.active.cell(k + 2, 3).number_format = form
    book.save("plan.xlsx")
    found = [str(override.change) for override in read("plan.xlsx", decimal=",").overrides]
    assert found == ["+10%", "+0.1", "-100%", "+1.125", "+1.125%"]


def test_a_key_may_be_called_note():
    plan = pd.DataFrame({"period": [MARCH], "note_key": "S1", "change": "+1", "note": "Why"})
    options = {"time": "date", "value": "units", "models": ["bank"], "backtest": 0}
    frame = FRAME.rename(columns={"item": "note"})
    result = rome.forecast(frame, hierarchy="note", overrides=plan, **options)
    noted = result.forecasts.query("note != ''")
    assert noted[["note_key", "note"]].to_numpy().tolist() == [["S1", "Why"]]
