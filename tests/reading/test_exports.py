"""Profit and loss reports, and sources with several tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rome import InputError
from rome.common.errors import warnings_in
from rome.inputs.assembly import build_problem
from rome.settings.schema import Settings
from tests.reading.answering import totals
from tests.reading.exports import PLACES, amounts, months, wide
from tests.reading.layouts import text
from tests.reading.tables import proposed, read, table, values_of

REPORT = """Account,Jan 2024,Feb 2024,Mar 2024
Income,,,
Repairs,900.5,820.25,1010
Hire,40,,55
Total for Income,940.5,820.25,1065
Expenses,,,
Repairs,30,1200,25
Notes payable,100,100,100
Total for Expenses,130,1300,125
Net Income,810.5,-479.75,940
Net margin,86%,-58%,88%
"""
ACCOUNTS = {"hierarchy": "section/Account"}


def test_a_report_gives_its_accounts_by_section_and_its_own_net():
    proposal = proposed(REPORT)
    assert proposal.settings.subtract == {"section": ("Expenses",)}
    assert values_of(proposal.reading.observations) == {
        "Expenses/Notes payable": [-100, -100, -100],
        "Expenses/Repairs": [-30, -1200, -25],
        "Income/Hire": [40, 0, 55],
        "Income/Repairs": [900.5, 820.25, 1010],
    }
    assert not warnings_in(proposal.notes)


def test_a_report_is_held_against_its_net_and_its_subtotals():
    with pytest.raises(InputError, match=r"line 7.*net subtracts this account") as caught:
        read(REPORT, **ACCOUNTS)
    assert caught.value.options == [{"subtract": {"section": ("Expenses",)}}]
    assert read(REPORT, **ACCOUNTS, subtract={})[0].values.sum() == 2825.75 + 1555
    with pytest.raises(
        InputError, match=r"line 9: Total for Expenses in Feb 2024 is 1300, .* 1400"
    ):
        read(REPORT.replace("1200", "1300"), **ACCOUNTS)
    with pytest.raises(InputError, match="leaves out Staff"):
        proposed(REPORT + "Staff,7,8,8\n")
    assert [*totals(Path("sales.csv"))] == [1270.75, 1270.75 + 23]


def test_the_next_report_may_lack_a_section_of_costs_but_not_gain_one():
    subtract = {"section": ["Expenses", "Incomes"]}
    assert read(REPORT, **ACCOUNTS, subtract=subtract)[0].values.sum() == 1270.75
    with pytest.raises(InputError, match="net subtracts this account"):
        read(REPORT.replace("Expenses", "Overheads"), **ACCOUNTS, subtract=subtract)


def test_a_statement_without_sections_is_read_by_its_differences():
    sales, (goods, pay) = (amounts(np.random.default_rng(k), k, 8, 9000 / k**3) for k in (1, 2))
    values = np.vstack([sales, goods, sales - goods, pay, sales - goods - pay])
    proposal = proposed(text(wide(["Fees", "Goods", "Gross profit", "Pay", "Net profit"], values)))
    assert proposal.settings.subtract == {"Market": ("Goods", "Pay")}
    assert proposal.reading.total == values[-1].sum()


def test_a_total_column_shows_that_empty_cells_are_zeros():
    rows = "region,2024-01,2024-02,2024-03,2024-04,Total\na,5,,7,,12\nb,1,NA,2,3,6\n"
    np.testing.assert_equal(read(rows)[0].values, [[5, 0, 7, 0], [1, np.nan, 2, 3]])


def workbook(sheets):
    with pd.ExcelWriter("sales.xlsx") as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)
    return Path("sales.xlsx")


@pytest.mark.parametrize("form", ["%b %Y", "%b"])
def test_a_sheet_for_each_year_is_one_table(form):
    values = amounts(np.random.default_rng(0), 3, 24)
    sheets = {str(2022 + k): wide(PLACES, part) for k, part in enumerate(np.hsplit(values, 2))}
    for k, rows in enumerate(sheets.values()):
        rows[0][1:] = months(24, form)[12 * k : 12 * k + 12]
    proposal = proposed(workbook(sheets))
    assert (proposal.settings.sheet, proposal.settings.hierarchy) == ("*", "Market")
    np.testing.assert_equal(proposal.reading.observations.values, values)


def test_sheets_of_the_same_periods_are_asked_about_and_then_a_key():
    north, south = np.vsplit(amounts(np.random.default_rng(0), 4, 6), 2)
    path = workbook({"North": wide(PLACES, north), "South": wide(PLACES, south)})
    with pytest.raises(InputError, match="2 sheets"):
        proposed(path)
    assert next(totals(path)) == north.sum() + south.sum()
    assert values_of(proposed(path, sheet="*th").reading.observations)["Aland/South"] == [*south[0]]
    path = workbook({"Actual": wide(PLACES, north), "Budget": wide(PLACES, south)})
    assert {*totals(path)} >= {north.sum(), south.sum()}


@pytest.mark.parametrize(
    "rows",
    [
        "item,d_1,d_2,d_3,d_4\na,1,2,3,4\n",
        "week,item,sales\n" + "".join(f"{40 + k},a,{1 + k}\n" for k in range(4)),
    ],
)
def test_numbered_periods_ask_for_the_first(rows):
    with pytest.raises(InputError, match=r"only numbered.*`first_period`"):
        proposed(rows)
    observations = proposed(rows, first_period="2011-01-29", freq="week").reading.observations
    assert values_of(observations) == {"a": [1, 2, 3, 4]}
    assert observations.frequency.label(observations.end) == "2011-02-19"


def test_whole_lines_in_quotes():
    rows = table([1, 2, 3]).replace(",a,", ',""a, b"",')
    quoted = "".join(f'"{line}"\r\n' for line in rows.splitlines())
    assert values_of(read(quoted)[0]) == {"a, b": [1, 2, 3]}


def test_years_that_have_only_their_total_are_left_out():
    rows = table([500, *range(1, 13), 78], dates=["202113", *map(str, range(202201, 202214))])
    observations, notes = read(rows)
    assert values_of(observations) == {"a": [*range(1, 13)]}
    assert "not all there: 2021" in " ".join(notes)


def test_the_overrides_of_monthly_data_are_for_firsts_of_months():
    Path("plan.csv").write_text("period,region,forecast\n01/07/2020,a,9\n01/08/2020,a,8\n")
    chosen = Settings(hierarchy="region", overrides=Path("plan.csv"))
    problem = build_problem(*read(table([1, 2, 3, 4, 5, 6])), chosen)
    assert [override.label for override in problem.overrides] == ["2020-07", "2020-08"]
