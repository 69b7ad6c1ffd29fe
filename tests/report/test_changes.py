"""Launches, successors, stock-outs and ends, as the relations, report and workbook show them."""

import json
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rome
from rome.calendars.periods import Frequency
from rome.cli.recap import recap
from rome.report import workbook
from rome.report.changes import read_changes, tally
from rome.report.series import LifeMarks, life_marks
from rome.results import Flag
from rome.runs.delivery import rebuild_report
from rome.store.results import save_flags, save_status
from rome.store.warehouse import warehouse_in_memory
from tests.report.test_report import opened
from tests.running import COLUMNS, ROOT, query, run_flow, sales

NEW, PLANNED = "=1+1", "<b>Sleds"
LIFECYCLE = f"""\
region,product,start,end,like,replaces,scale
North,{PLANNED},2025-02,,Bikes,,0.5
South,Boards,,,,Skis,
South,Bikes,,2025-01,,,
"""


def changing_sales():
    """North launches in 2024-09 and has no Skis in 2024-10 and 11. South's Skis become Boards."""
    frame = sales().assign(in_stock=1)
    north, skis = frame.region == "North", frame["product"] == "Skis"
    frame.loc[~north & skis & (frame.month >= "2024-07"), "product"] = "Boards"
    frame.loc[north & skis & frame.month.between("2024-10", "2024-12"), ["sales", "in_stock"]] = 0
    launched = frame[north & ~skis & (frame.month >= "2024-09")].assign(product=NEW)
    return pd.concat([frame, launched], ignore_index=True)


def stretches(*rows):
    frame = pd.DataFrame(rows, columns=["series_id", "status", "first_period", "last_period"])
    return frame.astype({"first_period": "datetime64[s]", "last_period": "datetime64[s]"})


def changes_of(flags, status, most=10):
    rows = [
        Flag("shop", name, date.fromisoformat(day), kind, "", size)
        for name, day, kind, size in flags
    ]
    with warehouse_in_memory() as connection:
        save_flags(connection, "this", rows)
        save_flags(connection, "other", [replace(flag, magnitude=99.0) for flag in rows])
        save_status(connection, "this", stretches(*status))
        return read_changes(connection, "this", date(2024, 12, 1), most)


def listed(groups):
    return {group.kind: [change.series_id for change in group.changes] for group in groups}


def test_changes_are_ranked_and_capped_and_all_counted():
    flags = [
        ("long ago", "2021-03-01", "ended", 9.0),
        ("small", "2024-05-01", "ended", 1.0),
        ("large", "2024-02-01", "ended", 5.0),
        ("young", "2024-11-01", "new", 1.0),
    ]
    assert listed(changes_of(flags, []))["ended"] == ["large", "small", "long ago"]
    capped = changes_of(flags, [], most=1)
    assert listed(capped) == {"new": ["young"], "ended": ["large"]}
    assert tally(capped) == "1 new, 3 ended"


def test_what_was_found_in_the_zeros_is_a_change_and_other_abnormal_history_is_not():
    flags = [
        ("closed", "2024-09-01", "ended", 1.0),
        ("halved", "2024-10-01", "level_shift", 1.0),
        ("sold out", "2024-06-01", "shutdown", 1.0),
        ("sold out long ago", "2022-06-01", "shutdown", 1.0),
        ("old", "2024-06-01", "replaced", 1.0),
    ]
    status = [
        ("closed", "ended", "2024-10-01", "2025-03-01"),
        ("halved", "on_sale", "2021-01-01", "2025-03-01"),
        ("sold out", "unavailable", "2024-06-01", "2024-07-01"),
        ("sold out long ago", "unavailable", "2022-06-01", "2022-07-01"),
    ]
    assert listed(changes_of(flags, status)) == {
        "replaced": ["old"],
        "unavailable": ["sold out"],
        "ended": ["closed"],
    }


def test_marks_lie_between_periods_and_inside_the_chart():
    days = Frequency.named("day")
    first = int(days.periods(date(2024, 1, 10)))
    status = stretches(
        ("a", "not_launched", "2024-01-01", "2024-01-11"),
        ("a", "unavailable", "2024-01-14", "2024-01-14"),
        ("a", "ended", "2024-01-18", "2024-01-19"),
        ("b", "not_launched", "2024-01-01", "2024-01-03"),
        ("b", "unavailable", "2024-01-08", "2024-01-11"),
        ("gone", "ended", "2024-01-05", "2024-01-19"),
        ("later", "not_launched", "2024-01-01", "2024-01-19"),
    )
    assert life_marks(status, days, range(first, first + 10)) == {
        "a": LifeMarks(
            [("2024-01-13T12:00", "2024-01-14T12:00")],
            [("Launch", "2024-01-11T12:00"), ("End", "2024-01-17T12:00")],
        ),
        "b": LifeMarks([("2024-01-09T12:00", "2024-01-11T12:00")]),
    }


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Its first key is called `status`."""
    lifecycle = tmp_path_factory.mktemp("frames") / "lives.csv"
    lifecycle.write_text(LIFECYCLE.replace("region", "status"))
    return rome.forecast(
        changing_sales().rename(columns={"region": "status"}),
        **COLUMNS | {"hierarchy": "status * product"},
        available="in_stock",
        lifecycle=lifecycle,
        models=["bank"],
        horizon=3,
        backtest=0,
    )


def test_status_covers_each_series_and_a_key_of_its_name_keeps_it_elsewhere(result):
    status = result.status
    assert [*status.columns] == [
        *("run_id", "level", "series_id", "status_key", "product"),
        *("status", "first_period", "last_period"),
    ]
    for frame in (result.forecasts, result.actuals, result.flags, result.outlook, result.models):
        assert set(frame.status.dropna()) == {"North", "South"}

    def life(region, product):
        rows = status[(status.status_key == region) & (status["product"] == product)]
        return [
            f"{r.status} {r.first_period:%y-%m} {r.last_period:%y-%m}" for r in rows.itertuples()
        ]

    assert life("North", "Bikes") == ["on_sale 21-01 25-03"]
    assert life("North", NEW) == ["not_launched 21-01 24-08", "on_sale 24-09 25-03"]
    assert life("North", PLANNED) == ["not_launched 21-01 25-01", "on_sale 25-02 25-03"]
    assert life("North", "Skis")[1:] == ["unavailable 24-10 24-11", "on_sale 24-12 25-03"]
    assert life("South", "Skis") == ["on_sale 21-01 24-06", "ended 24-07 25-03"]
    assert life("South", "Bikes") == ["on_sale 21-01 25-01", "ended 25-02 25-03"]


def test_a_planned_series_has_an_outlook_and_no_actuals(result):
    assert PLANNED not in set(result.actuals["product"])
    total = result.actuals[result.actuals.level == "total"].actual
    assert total.tolist() == pytest.approx(changing_sales().groupby("month").sales.sum().tolist())
    outlook, forecasts = (
        frame[(frame["product"] == PLANNED) & (frame.level == "product")]
        for frame in (result.outlook, result.forecasts)
    )
    assert outlook.actual.tolist() == [0]
    assert outlook.total.item() == pytest.approx(forecasts.forecast.sum())
    assert outlook.total.item() > 0


def test_a_series_that_is_taken_as_closed_is_flagged_as_ended():
    frame = sales()
    closed = (frame.region == "North") & (frame["product"] == "Bikes")
    frame.loc[closed & (frame.month >= "2024-07"), "sales"] = 0
    flags = rome.forecast(frame, **COLUMNS, models=["bank"], horizon=3, backtest=0).flags
    (flag,) = flags[flags.series_id == "region=North/product=Bikes"].itertuples()
    assert (flag.kind, flag.period) == ("ended", pd.Timestamp("2024-06"))
    assert flag.detail == "Nothing sold since 2024-06. It is taken as closed."


def test_plot_shades_and_marks(result):
    def shapes(**labels):
        return [(s.name, s.x0[:10], s.x1[:10]) for s in result.plot(**labels).layout.shapes]

    assert shapes(status="North", product="Skis") == [("Unavailable", "2024-09-16", "2024-11-16")]
    assert shapes(product=NEW) == [("Launch", "2024-08-16", "2024-08-16")]
    assert shapes(product=PLANNED) == [("Launch", "2025-01-16", "2025-01-16")]
    assert shapes(status="South", product="Skis") == [("End", "2024-06-16", "2024-06-16")]
    assert shapes() == []
    (history,) = result.plot(product=PLANNED).select_traces({"name": "History"})
    assert np.isnan(history.y).all()


@pytest.fixture(scope="module")
def run(prefect_server, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("changes"))
        Path("lives.csv").write_text(LIFECYCLE)
        return run_flow(changing_sales(), available="in_stock", lifecycle="lives.csv")


def forecast_of(run, region, product):
    where = f"region = '{region}' AND product = '{product}'"
    return query(f"FROM forecasts WHERE {where}", run.workspace.root).forecast.sum()


def test_the_example_gives_each_actual_its_status(run):
    cells = query((ROOT / "sql/examples/status_of_actuals.sql").read_text(), run.workspace.root)
    assert len(cells) == 6 * 48
    lost = cells[cells.status == "unavailable"]
    assert set(lost.series_id) == {"region=North/product=Skis"}
    assert lost.period.dt.strftime("%Y-%m").tolist() == ["2024-10", "2024-11"]
    assert lost.actual.tolist() == [0, 0]


def test_the_report_is_rebuilt_with_its_planned_series(run):
    page = rebuild_report(run.workspace, None, Path("again.html")).read_text()
    assert page == run.workspace.report(run.run_id).read_text()
    nodes = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["nodes"].values()
    (planned,) = [node for node in nodes if node["labels"] == ["North", PLANNED]]
    assert "history" not in planned
    assert planned["milestones"] == [["Launch", "2025-01-16T12:00"]]


def test_the_report_in_a_browser(run):
    shapes = "document.getElementById('series-chart').layout.shapes.map(s => [s.name, s.x0, s.x1])"
    with opened(run.workspace.report(run.run_id)) as page:
        tags, names = (page.locator(f"#changes {part}").all_inner_texts() for part in (".tag", "a"))
        assert set(zip(tags, names, strict=True)) >= {
            ("New", f"North / {NEW}"),
            ("Planned", f"North / {PLANNED}"),
            ("Replaced", "South / Skis"),
            ("Unavailable", "North / Skis"),
            ("Ended", "South / Bikes"),
        }
        planned = page.locator("#changes li", has=page.locator(".planned"))
        assert (
            planned.locator(".number")
            .inner_text()
            .endswith(f" {forecast_of(run, 'North', PLANNED):.0f}")
        )
        planned.locator("a").click()
        assert page.inner_text("#series-name") == f"North / {PLANNED}"
        assert "Launch" in page.text_content("#series-chart")
        page.click("#changes li:has(.unavailable) a")
        assert page.evaluate(shapes) == [["Unavailable", "2024-09-16T00:00", "2024-11-16T00:00"]]
        assert page.locator("b").count() == 0


def test_the_workbook(run):
    with run.workspace.read_published() as published:
        workbook.write_workbook(published, Path("plan.xlsx"))
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames[:2] == ["Outlook", "Changes"]
    assert not any(cell.data_type == "f" for row in book["Changes"] for cell in row)
    rows = {row[:3]: row[3:6] for row in book["Changes"].values}
    assert ("New", "North", NEW) in rows
    assert rows["Replaced", "South", "Skis"] == (pd.Timestamp("2024-06"), None, 0)
    assert rows["Unavailable", "North", "Skis"][:2] == (*pd.to_datetime(["2024-10", "2024-11"]),)
    start, _, forecast = rows["Planned", "North", PLANNED]
    assert start == pd.Timestamp("2025-02")
    assert forecast == pytest.approx(forecast_of(run, "North", PLANNED))


def test_the_terminal_counts_the_changes(run, capsys):
    recap(run)
    assert "new, 1 planned, 1 replaced, 1 unavailable, 1 ended." in capsys.readouterr().out
