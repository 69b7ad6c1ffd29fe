"""What overrides, events and lifecycles share: their columns, and their dates."""

from pathlib import Path

import pandas as pd
import pytest

import rome
from rome import InputError
from rome.inputs.assembly import build_problem
from rome.reading.series.history import read_observations
from tests.running import COLUMNS, sales, settings_for

TABLES = {
    "overrides": "period,region,change{}\n2025-02,North,+10%{}\n",
    "events": "event,date,region{}\nFair,2024-02-03,North{}\n",
    "lifecycle": "region,end{}\nNorth,2025-02{}\n",
}


def problem_of(setting, text, frame=None, **changes):
    Path("side.csv").write_text(text, encoding="utf-8")
    settings = settings_for(**{setting: "side.csv"}, **changes)
    frame = sales(24) if frame is None else frame
    return build_problem(*read_observations(frame, settings), settings)


@pytest.mark.parametrize("setting", TABLES)
@pytest.mark.parametrize("heading", ["brand", "品牌", "reason code", "description"])
def test_a_column_that_may_narrow_a_row_is_refused(setting, heading):
    message = f"side.csv, line 1: `{setting}` has no column '{heading}'.*`hierarchy`.*note: "
    with pytest.raises(InputError, match=message):
        problem_of(setting, TABLES[setting].format(f",{heading}", ",Acme"))


@pytest.mark.parametrize("setting", TABLES)
@pytest.mark.parametrize(
    ("heading", "cell"), [("Comment", "Agreed"), ("note: brand", "Acme"), ("brand", "")]
)
def test_free_text_and_empty_columns_change_nothing(setting, heading, cell):
    plain, found = (
        problem_of(setting, TABLES[setting].format(*more))
        for more in (("", ""), (f",{heading}", f",{cell}"))
    )
    read = found.overrides, found.exogenous.events, found.snapshot.lives
    assert read == (plain.overrides, plain.exogenous.events, plain.snapshot.lives)
    assert sum(map(len, read)) > 0


def test_a_first_column_without_a_heading_passes_only_as_row_numbers():
    assert len(problem_of("overrides", ",period,forecast\n0,2025-01,900\n").overrides) == 1
    with pytest.raises(InputError, match="line 2: 'Acme' is under no heading"):
        problem_of("overrides", ",period,forecast\nAcme,2025-01,900\n")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("period,forecast\n2025-01,900\n", ["Total in 2025-01"]),
        ("month,product,sales\n2025-01,Skis,900\n", ["Skis in 2025-01"]),
        ("period,region,forecast\n2025-01,Total,900\nAs agreed,,\n", ["Total in 2025-01"]),
        ("region,2025-01,2025 Q1\nNorth,300,900\n", ["North in 2025-01", "North in 2025 Q1"]),
        ("from,to,forecast\n15/01/2025,02/03/2025,900\n", ["Total in 2025-01 to 2025-03"]),
        (
            "period,from,to,forecast\n2025-01,,,9\n,2025-02,,9\n",
            ["Total in 2025-01", "Total in 2025-02"],
        ),
    ],
)
def test_the_forms_of_overrides(text, names):
    problem = problem_of("overrides", text)
    name = problem.snapshot.nodes.name
    assert [f"{name(o.node)} in {o.label}" for o in problem.overrides if o.used] == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,change\n2025-03,2025-01,5\n", "line 2: 2025-03 to 2025-01 runs backwards"),
        ("period,from,to,change\n2025-01,2025-01,,5\n", "line 2: give either"),
        ("from,to,change\n,2025-01,5\n", "line 2: give either"),
        ("period,change\n2025 Q1,5\n2025-01 to 2025-03,6\n", "lines 2 and 3: two rows"),
        ("period,budget,change\n2025-01,500,\n", "no column 'budget'"),
        ("region,change\nNorth,5\n", "needs the column `period`, or `from` and `to`"),
    ],
)
def test_unclear_overrides_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        problem_of("overrides", text)


def test_rows_of_the_relation_forecasts_can_be_given_back_as_overrides():
    quick = {**COLUMNS, "models": ["bank"], "horizon": 2, "backtest": 0}
    rows = rome.forecast(sales(24), **quick).forecasts.query("series_id == 'region=North'")
    result = rome.forecast(sales(24), overrides=rows.assign(forecast=500.0), **quick)
    pd.testing.assert_series_equal(
        result.forecasts.forecast[rows.index], pd.Series(500.0, rows.index, name="forecast")
    )
