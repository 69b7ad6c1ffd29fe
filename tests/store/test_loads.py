"""Each load is stored as its changes, and any past input is rebuilt from them exactly."""

from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from rome import InputError
from rome.evaluation.metrics import mase_scales_of
from rome.runs.intake import Intake
from rome.runs.run import begin
from rome.store.loads import read_load
from rome.store.runs import find_runs, snapshot_of
from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace
from tests.running import sales, settings_for


def load(frame, **changes):
    return begin(Intake(settings_for(frame, **changes)), "forecast").summary().record


def changes():
    with open_warehouse(Workspace(Path("out"))) as connection:
        return dict(connection.sql("SELECT load_id, count(*) FROM changes GROUP BY ALL").fetchall())


def test_each_past_input_is_rebuilt_exactly():
    first = sales(24)
    revised = first.drop(index=30)
    revised.loc[[3, 4], "sales"] = [1 / 3, np.nan]
    moved = revised.assign(region=revised.region.where(revised.index < 72, "East"))
    records = [load(frame) for frame in (first, first.iloc[::-1], revised, moved, first)]

    assert [record.load_id for record in records] == [1, 1, 2, 3, 4]
    assert changes() == {1: 96, 2: 3, 3: 48, 4: 51}
    assert records[0].data_digest == records[-1].data_digest != records[2].data_digest
    with open_warehouse(Workspace(Path("out"))) as connection:
        for record in records:
            assert snapshot_of(connection, record).observations.digest == record.data_digest
        np.testing.assert_array_equal(read_load(connection, 2).values[0, 3:5], [1 / 3, np.nan])


@pytest.mark.parametrize("freq", ["M", "Q", "W", "D"])
@pytest.mark.slow
def test_only_the_newest_period_needs_append(freq):
    history = sales(24, freq=freq)
    newest = history.month == history.month.max()
    load(history[~newest])

    with pytest.raises(InputError, match="--append"):
        load(history[newest])

    assert load(history[newest], append=True).data_digest == load(history).data_digest
    assert changes() == {1: 92, 2: 4}


@pytest.mark.parametrize(
    ("frame", "changed", "message"),
    [
        (sales(), {"hierarchy": "region/product"}, "holds the hierarchy"),
        (sales(freq="Q"), {}, "holds months from 2021-01-01, and these quarters"),
        (sales(1, end="2025-03"), {"append": True}, "Add the periods between"),
        (pd.concat([sales(), sales(1)]), {}, "two rows"),
        (sales(), {"origin": "2030-01"}, "data run from 2021-01 to 2024-12"),
        (sales(9), {"method": "ls-sample", "append": False, "workspace": "new"}, "singular"),
        (sales(), {"method": "middle-out", "middle": "regoin"}, "Did you mean 'region'"),
    ],
)
def test_a_refused_load_changes_nothing(frame, changed, message):
    load(sales())
    before = Path("out/warehouse.duckdb").read_bytes()
    with pytest.raises(InputError, match=message):
        load(frame, **changed)
    assert Path("out/warehouse.duckdb").read_bytes() == before
    assert not Path("new").exists()


def test_a_newer_format_is_refused_untouched():
    load(sales())
    with duckdb.connect("out/warehouse.duckdb") as connection:
        connection.execute("UPDATE format SET version = version + 1")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    with pytest.raises(InputError, match="from a newer rome"):
        Intake(settings_for())
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_an_append_joins_a_load_that_came_after_its_reading():
    history = sales(24)
    months = history.month.unique()
    load(history[history.month < months[-2]])
    waiting = Intake(settings_for(history[history.month >= months[-2]], append=True))
    revised = history.assign(sales=history.sales.where(history.month != months[0], 1.0))
    load(revised[revised.month < months[-2]])

    run = begin(waiting, "forecast")

    assert run.summary().record.data_digest == load(revised).data_digest


def planned(periods=27, future_periods=3):
    frame = sales(periods, end="2025-03")
    frame["price"] = np.random.default_rng(0).integers(3, 9, len(frame))
    return frame.assign(
        sales=frame.sales.mask(frame.month >= frame.month.unique()[-future_periods])
    )


def test_drivers_are_kept_with_each_load():
    first = planned()
    other_plan = first.assign(price=first.price.mask(first.month == "2025-02-01", 9))
    records = [load(frame, drivers=["price"]) for frame in (first, other_plan)] + [load(first)]

    assert [record.load_id for record in records] == [1, 2, 3]
    with open_warehouse(Workspace(Path("out"))) as connection:
        stored = [snapshot_of(connection, record).observations for record in records]
        query = "SELECT count(*) FROM driver_changes WHERE load_id = 2"
        assert connection.sql(query).fetchall() == [(4,)]
    assert [data.digest for data in stored] == [record.data_digest for record in records]
    assert stored[0].drivers["price"].ravel().tolist() == first.price.tolist()
    assert stored[2].drivers == {}


def test_append_adds_a_month_and_its_plan():
    before, history = planned(future_periods=4), planned()
    load(before[before.month < "2025-03"], drivers=["price"])
    appended = load(history[history.month >= "2024-12"], drivers=["price"], append=True)
    assert appended.data_digest == load(history, drivers=["price"]).data_digest


def test_planned_series_and_availability_are_rebuilt_without_their_files():
    history = planned()
    future = history[history.sales.isna() & (history["product"] == "Skis")].assign(product="Sleds")
    frame = pd.concat([history, future]).assign(in_stock=0.5)
    Path("lives.csv").write_text(
        "product,start,end,like,replaces,scale\nSleds,2025-02,,Skis,,0.5\nCarts,,2025-09,,Bikes,\n"
    )
    given = {"drivers": ["price"], "available": "in_stock", "lifecycle": "lives.csv"}
    run = begin(Intake(settings_for(frame, **given)), "forecast")
    record = run.summary().record
    appended = load(frame[frame.month >= "2024-12"], append=True, **given)
    assert (appended.load_id, appended.fingerprint) == (1, record.fingerprint)
    as_driver = given | {"available": None, "drivers": ["price", "in_stock"]}
    assert load(frame, **as_driver).fingerprint != record.fingerprint

    with open_warehouse(Workspace(Path("out"))) as connection:
        latest = find_runs(connection, "true")[0]
        snapshot = snapshot_of(connection, latest)
    observations = snapshot.observations
    assert snapshot.lives == run.problem.snapshot.lives and len(snapshot.lives) == 4
    assert observations.digest == latest.data_digest
    sleds = observations.drivers["price"][observations.labels[:, 1] == "Sleds", -3:]
    assert sleds.ravel().tolist() == future.price.tolist()


def test_a_plan_that_stops_short_stores_nothing_but_serves_a_backtest():
    settings = settings_for(planned(future_periods=2), drivers=["price"])
    with pytest.raises(InputError, match="'price' has no future value from 2025-04"):
        Intake(settings)
    assert not Path("out").exists()
    assert Intake(settings, kind="backtest").problem.exogenous.drivers == ["price"]


@pytest.mark.parametrize("weeks", [(4, 4, 5) * 4, (4,) * 13])
def test_a_workspace_learns_of_a_53rd_week(weeks):
    lengths = np.tile(weeks, 3)
    lengths[2 * len(weeks) - 1] += 1
    ends = (np.datetime64("2021-08-14") + 7 * np.cumsum(lengths)).astype(str)
    frame = sales(len(ends)).assign(month=np.tile(ends, 4))
    early = load(frame[frame.month < ends[20]])
    appended = load(frame[frame.month == ends[20]], append=True)
    late = load(frame)

    with open_warehouse(Workspace(Path("out"))) as connection:
        then, after, now = (snapshot_of(connection, run) for run in (early, appended, late))
    assert then.observations.digest == early.data_digest
    origin = mase_scales_of(then).origin
    assert (after.periods_since(origin), now.periods_since(origin)) == (1, len(ends) - 20)
    assert np.diff(now.past).astype(int).tolist() == (7 * lengths[:-1]).tolist()
