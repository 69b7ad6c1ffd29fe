"""The headings of the overrides, where a key has the name of one of their columns."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import rome
from rome import InputError
from rome.report.workbook import write_workbook
from tests.running import run_steps, sales

QUICK = {"time": "month", "value": "sales", "models": ["bank"], "horizon": 3, "backtest": 0}


@pytest.mark.parametrize("keys", [("region", "product"), ("note", "change"), ("Published", "note")])
def test_a_workbook_goes_out_and_comes_back(keys):
    frame = sales(24).rename(columns=dict(zip(("region", "product"), keys, strict=True)))
    hierarchy = " * ".join(keys)
    run = run_steps(frame, hierarchy=hierarchy)
    with run.workspace.read_published() as published:
        write_workbook(published, Path("plan.xlsx"))
    book = openpyxl.load_workbook("plan.xlsx")
    rows = {tuple(cell.value for cell in row[:3]): row for row in book["Overrides"]}
    *_, before, change, note = rows["2025 Q1", "North", None]
    change.value, note.value = "+10%", "A fair"
    book.save("plan.xlsx")

    result = rome.forecast(frame, hierarchy=hierarchy, overrides="plan.xlsx", **QUICK)
    noted = result.forecasts[result.forecasts.note == "A fair"]
    assert noted.series_id.tolist() == [f"{keys[0]}=North"] * 3
    assert noted.forecast.sum() == pytest.approx(1.1 * before.value)


def test_a_column_that_may_be_a_key_or_a_note_is_refused():
    frame = sales(24).rename(columns={"product": "note"})
    plan = pd.DataFrame({"period": ["2025-01"], "region": "North", "note": "Skis", "change": "+1"})
    with pytest.raises(InputError, match=r"'note' may hold the key.*'note_key'"):
        rome.forecast(frame, hierarchy="region * note", overrides=plan, **QUICK)
