"""What `rome init` makes of order lines, and of columns that are no keys."""

import numpy as np
import pandas as pd
import pytest

from rome import InputError
from tests.reading.tables import proposed
from tests.running import sales


def order_lines(count, days):
    generator = np.random.default_rng(count)
    day = pd.Timestamp("2022-01-03") + pd.to_timedelta(np.arange(count) * days // count, "D")
    item, town = generator.integers(0, 60, count), generator.integers(0, 40, count)
    return pd.DataFrame(
        {
            "RowID": range(count),
            "Order No": [f"O-{k // 2}" for k in range(count)],
            "Ordered": day,
            "Shipped": day + pd.to_timedelta(generator.integers(1, 5, count), "D"),
            "Carrier": generator.choice(["air", "road"], count),
            "Town": [f"town {k}" for k in town],
            "Region": [f"region {k % 3}" for k in town],
            "Item No": 1000 + item,
            "Item": [f"item {k}" for k in item],
            "Category": [f"category {k % 4}" for k in item],
            "Unit Price": generator.uniform(1, 50, count).round(4),
            "Net Sales": generator.integers(1, 300, count) / 2,
        }
    )


@pytest.mark.parametrize(
    ("count", "days", "noun"), [(400, 728, "month"), (6000, 728, "month"), (900, 140, "week")]
)
def test_order_lines_are_summed_to_a_few_keys(count, days, noun):
    lines = order_lines(count, days)
    proposal = proposed(lines.to_csv(index=False))

    observations, settings = proposal.reading.observations, proposal.settings
    assert (settings.time, settings.value) == (("Ordered",), "Net Sales")
    assert (
        {"Region", "Category"}
        <= {*observations.formula.keys}
        <= {"Region", "Category", "Town", "Item"}
    )
    assert observations.frequency.noun == noun
    edges = observations.frequency.dates(np.array([observations.start, observations.end + 1]))
    inside = lines.Ordered.between(*edges, inclusive="left")
    assert np.nansum(observations.values) == lines["Net Sales"][inside].sum()
    assert inside.mean() > 0.9


def test_a_share_or_a_status_is_no_key_and_a_small_repeat_is_an_adjustment():
    frame = sales(24)
    frame = frame.assign(Pct=frame.sales % 7, status=np.where(frame.index % 5, "final", "early"))
    proposal = proposed(pd.concat([frame, frame[:1].assign(sales=2, Pct=9)]).to_csv(index=False))
    assert proposal.settings.hierarchy == "region * product"
    assert proposal.reading.observations.values.sum() == pytest.approx(frame.sales.sum() + 2)


@pytest.mark.parametrize(("rows", "factor"), [(1, 1), (1, 1.02), (96, 1), (12, 1.02)])
def test_copies_and_revisions_are_not_summed(rows, factor):
    frame = sales(24)
    again = frame[:rows].assign(sales=frame.sales * factor)
    with pytest.raises(InputError, match="two rows for"):
        proposed(pd.concat([frame, again]).to_csv(index=False))
