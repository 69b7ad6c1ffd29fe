"""The statuses of cells, and the snapshot that holds them."""

import copy
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rome.history.preparation import prepare
from rome.history.snapshot import Snapshot
from rome.history.status.cells import PublishedStatus, Status, having, marked, published
from rome.runs.intake import Intake
from tests.history.business import Business
from tests.running import settings_for

SERIES, PAST = 3, 4
FACTS = st.sampled_from(list(Status))
MASKS = st.dictionaries(FACTS, arrays(bool, st.tuples(st.just(SERIES), st.integers(1, PAST))))


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        (Status(0), "on_sale"),
        (Status.ZEROED | Status.BACKCAST, "on_sale"),
        (Status.PARTLY_BOOKED, "unknown"),
        (Status.PARTLY_BOOKED | Status.CLOSED_DAY, "closed"),
        (Status.CLOSED_DAY | Status.INTERPOLATED, "unknown"),
        (Status.CLOSED_DAY | Status.IGNORED, "unknown"),
        (Status.IGNORED | Status.SHUTDOWN, "unavailable"),
        (Status.INTERPOLATED | Status.STOCK_OUT, "unavailable"),
        (Status.STOCK_OUT | Status.OFF_SEASON, "closed"),
        (Status.OFF_SEASON | Status.UNAVAILABLE, "unavailable"),
        (Status.UNAVAILABLE | Status.NOT_LAUNCHED, "not_launched"),
        (~Status(0), "ended"),
    ],
)
def test_one_status_is_published_where_several_facts_hold(facts, expected):
    (code,) = published(np.array([facts], dtype=np.uint16))
    assert PublishedStatus(code).name.lower() == expected


@given(st.lists(st.tuples(MASKS, st.integers(0, 2)), min_size=1, max_size=3), FACTS, FACTS)
def test_the_bits_behave_as_one_boolean_array_for_each_fact(changes, one, other):
    statuses = np.zeros((SERIES, PAST), dtype=np.uint16)
    plain = {fact: np.zeros(statuses.shape, dtype=bool) for fact in Status}
    for masks, horizon in changes:
        statuses.flags.writeable = False
        width, statuses = statuses.shape[1] + horizon, marked(statuses, masks, horizon)
        plain = {
            fact: np.pad(mask, [(0, 0), (0, width - mask.shape[1])])
            for fact, mask in (plain | masks).items()
        }
        for fact, mask in plain.items():
            np.testing.assert_array_equal(having(statuses, fact), mask, strict=True)
        np.testing.assert_array_equal(having(statuses, one | other), plain[one] | plain[other])


@pytest.fixture
def problem():
    """Days with a closed weekday, a launch, a stock-out, an end, an outlier and a gap."""
    business = Business.of([100] * 5, 0, past=140, horizon=7, end="2025-12-31", freq="D")
    business.launch(0, 20).columns["in_stock"] = in_stock = np.ones(business.means.shape)
    in_stock[1, 50:60] = business.means[1, 50:60] = business.means[2, 100:] = 0
    business.means[3, 70] *= 30
    business.means[4, business.periods.weekday == 6] = 0
    frame = business.frame()
    frame.loc[frame.query("item == 'i3'").index[30], "units"] = np.nan
    frame.to_csv("sales.csv", index=False)
    columns = {"time": "date", "value": "units", "hierarchy": "group/item", "available": "in_stock"}
    return Intake(settings_for(**columns, horizon=7, models=["bank"])).problem


def prepared(problem):
    return prepare(problem.snapshot, problem.settings, problem.exogenous, problem.ignored)


def contents(snapshot):
    shared = {"observations", "nodes", "hierarchy"}
    own = {f.name: getattr(snapshot, f.name) for f in fields(Snapshot) if f.name not in shared}
    observations = snapshot.observations
    return own | {"observed": (observations.values, observations.present, observations.drivers)}


def test_prepare_leaves_the_snapshot_that_it_was_given_unchanged(problem):
    before = copy.deepcopy(contents(problem.snapshot))

    result = prepared(problem)

    np.testing.assert_equal(contents(problem.snapshot), before)
    assert set(published(result.snapshot.status).flat) == set(PublishedStatus)
    assert result.anomalies and result.backcast.rows.size


def test_the_arrays_of_a_snapshot_cannot_be_written(problem):
    decided = prepared(problem).snapshot
    names = "values", "status", "launch", "end", "young", "chance"
    held = [getattr(snapshot, name) for snapshot in (problem.snapshot, decided) for name in names]
    for array in (*held, decided.availability, decided.closed_on["Sunday"]):
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 0
