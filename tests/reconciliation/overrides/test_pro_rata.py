"""Properties of the overrides' solver, on random forecasts of nested and crossed hierarchies."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rome.calendars.reporting_periods import Window
from rome.history.snapshot import Snapshot
from rome.reading.series.history import read_observations
from rome.reconciliation.overrides.override import Override
from rome.reconciliation.overrides.plan import overridden_paths
from rome.reconciliation.overrides.pro_rata import meet_overrides
from rome.settings.schema import validate_settings

NESTED, CROSSED = "region/store/product", "region/store * product"
HORIZON, SERIES = 6, 12
SPANS = [range(k, k + 1) for k in range(HORIZON)] + [range(3), range(3, 6), range(6)]
QUICK = settings(max_examples=60, deadline=None, derandomize=True)


@cache
def snapshot_of(hierarchy):
    rows = product(["2024-01", "2024-02"], ["N1", "N2", "N3", "S1"], "abc", [1])
    frame = pd.DataFrame(rows, columns=["month", "store", "product", "sales"])
    frame = frame.assign(region=frame.store.str[0], sales=1.0 + frame.index**2)
    options = {"time": "month", "value": "sales", "hierarchy": hierarchy, "totals": "keep"}
    observations, _ = read_observations(frame, validate_settings(options))
    return Snapshot.at(observations, observations.end, "zero")


def override_of(node, steps, value):
    shares = (1.0,) * len(steps)
    return Override(node, "", Window(steps.start, shares), steps, shares, 0.0, value)


class Plan:
    """Random forecasts, and overrides that are sums of other random forecasts, so can all hold."""

    def __init__(self, hierarchy, seed, count, *, signed=False, zeros=0.0, spread=1.0):
        rng, self.snapshot = np.random.default_rng(seed), snapshot_of(hierarchy)
        nodes, shape = self.snapshot.nodes, (SERIES, HORIZON)
        self.floored = rng.random(SERIES) >= 0.4 * signed
        signs = np.where(self.floored[:, None] | (rng.random(shape) < 0.5), 1, -1)
        sizes = signs * rng.lognormal(3, 2, (SERIES, 1)) * rng.lognormal(0, 0.3, shape)
        self.before = sizes * (rng.random(shape) >= zeros)
        wanted = sizes * rng.lognormal(0, spread, shape) * (rng.random(shape) >= zeros)
        self.overrides, self.masks = [], []
        for _ in range(count):
            node = rng.choice(np.flatnonzero(nodes.level == rng.integers(nodes.level.max() + 1)))
            steps, mask = SPANS[rng.integers(len(SPANS))], np.zeros(shape, dtype=bool)
            mask[self.beneath(node), steps.start : steps.stop] = True
            self.masks.append(mask)
            value = wanted[mask].sum()
            self.overrides.append(override_of(node, steps, value))

    def beneath(self, node):
        """The bottom series of a node, by their labels alone."""
        labels = self.snapshot.nodes.labels
        keys = [k for k, label in enumerate(labels[node]) if label is not None]
        return (labels[-SERIES:, keys] == labels[node, keys]).all(axis=1)

    def met(self):
        forecasts = self.snapshot.hierarchy.aggregate(self.before)
        closures = np.zeros(self.before.shape, dtype=int)
        return meet_overrides(self.overrides, forecasts, self.snapshot, self.floored, closures)

    def assert_holds(self, values):
        """Each override is met, the floors hold, and each node is the sum of its series."""
        bottom, nodes = values[-SERIES:], self.snapshot.nodes
        for override, mask in zip(self.overrides, self.masks, strict=True):
            size = np.abs(bottom[mask]).sum(axis=0) + np.abs(self.before[mask]).sum()
            assert np.all(np.abs(bottom[mask].sum(axis=0) - override.value) <= 1e-7 * size)
        assert np.all(bottom[self.floored] >= 0)
        for node, row in enumerate(nodes.row):
            parts = bottom[self.beneath(node)]
            assert np.all(np.abs(values[row] - parts.sum(0)) <= 1e-10 * np.abs(parts).sum(0))


plans = st.builds(
    Plan,
    st.sampled_from([NESTED, CROSSED]),
    st.integers(0, 10**6),
    st.integers(1, 25),
    signed=st.booleans(),
    zeros=st.sampled_from([0.0, 0.4]),
)


@QUICK
@given(plans)
def test_each_override_is_met_all_adds_up_and_nothing_else_moves(plan):
    after = plan.met()
    plan.assert_holds(after)
    unnamed = ~np.any(plan.masks, axis=0)
    np.testing.assert_array_equal(after[-SERIES:][unnamed], plan.before[unnamed])


@QUICK
@given(st.sampled_from([NESTED, CROSSED]), st.integers(0, 10**6), st.booleans())
def test_overrides_equal_to_the_forecasts_change_nothing(hierarchy, seed, signed):
    plan = Plan(hierarchy, seed, 12, signed=signed, spread=0.0)
    np.testing.assert_allclose(plan.met()[-SERIES:], plan.before, rtol=1e-8)


@QUICK
@given(st.integers(0, 10**6), st.integers(1, 15))
def test_nested_overrides_are_met_from_the_inside_out(seed, count):
    plan, kept = Plan(NESTED, seed, count), []
    for k, mask in enumerate(plan.masks):  # a quarter of a store crosses a month of the total
        others = [plan.masks[j] for j in kept]
        if all((mask & other).sum() in (0, mask.sum(), other.sum()) for other in others):
            kept.append(k)
    plan.overrides = [plan.overrides[k] for k in kept]
    expected, settled = plan.before.copy(), np.zeros(plan.before.shape, dtype=bool)
    for k in np.argsort([plan.masks[k].sum() for k in kept]):
        mask = plan.masks[kept[k]]
        if (free := mask & ~settled).any():
            rest = plan.overrides[k].value - expected[mask & settled].sum()
            expected[free] *= rest / expected[free].sum()
        settled |= mask
    np.testing.assert_allclose(plan.met()[-SERIES:], expected, rtol=1e-7)


@QUICK
@given(plans)
def test_each_path_meets_the_overrides_and_others_keep_theirs(plan):
    aggregate, after = plan.snapshot.hierarchy.aggregate, plan.met()
    noise = np.random.default_rng(0).normal(0, 0.8, (SERIES, HORIZON, 20))
    drawn = plan.before[:, :, None] * (1 + noise) + noise
    drawn[plan.floored] = np.maximum(drawn[plan.floored], 0)

    def draw():
        return (aggregate(drawn[:, step]) for step in range(HORIZON))

    arguments = aggregate(plan.before), after, plan.overrides, plan.snapshot, plan.floored
    paths = np.stack(list(overridden_paths(draw, *arguments)), axis=1)

    plan.assert_holds(paths)
    unnamed = ~np.any(plan.masks, axis=0)
    np.testing.assert_array_equal(paths[-SERIES:][unnamed], drawn[unnamed])


def test_a_cell_where_two_overrides_cross_stays_uncertain():
    plan = Plan(CROSSED, 0, 0)
    ids, aggregate = plan.snapshot.nodes.ids, plan.snapshot.hierarchy.aggregate
    before, rows = aggregate(np.full((SERIES, 1), 100.0)), plan.snapshot.nodes.row
    fixed = [
        override_of(node, range(1), before[rows[node], 0])
        for node in map(ids.index, ["region=S", "product=a"])
    ]
    drawn = np.random.default_rng(0).normal(100, 10, (SERIES, 400))
    arguments = before, before, fixed, plan.snapshot, plan.floored
    (paths,) = overridden_paths(lambda: [aggregate(drawn)], *arguments)
    # Given both sums, its variance is 1 / (1 + 1/2 + 1/3) of what it was. Given only one,
    # its deviation would be 8.2 or 8.7.
    assert paths[rows[ids.index("region=S/product=a")]].std() == pytest.approx(7.4, rel=0.05)
