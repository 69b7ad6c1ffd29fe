"""The outlook as the report shows it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rome.common.arrays import ratio
from rome.hierarchy.nodes import Nodes

_MOST_TERMS, _MOST_PARTS = 4, 10


@dataclass(frozen=True, eq=False)
class OutlookTables:
    """Each row has `name`, `node` and `change` beside the columns of the outlook."""

    terms: list[Any]  # of the total: the next few of each span, the longest span first
    parts: list[Any]  # of the first of those, the largest nodes one level down
    more: int  # such nodes that are not shown


def outlook_tables(outlook: pd.DataFrame, nodes: Nodes) -> OutlookTables:
    if outlook.empty:
        return OutlookTables([], [], 0)
    place = {nodes.ids[node]: node for node in (nodes.level <= 1).nonzero()[0].tolist()}
    before = outlook.previous_total.to_numpy(float)
    rows = outlook.assign(
        node=outlook.series_id.map(place),
        change=100 * ratio(outlook.total.to_numpy() - before, abs(before), float("nan")),
    )
    total = rows[rows.node == 0].assign(name=lambda own: own.label)
    # By their names, the spans sort as month, quarter, year.
    total = total.sort_values(["span", "period"], ascending=[False, True])
    total = total.groupby("span").head(_MOST_TERMS)
    first = total.iloc[0]
    parts = rows[(rows.node != 0) & (rows.span == first.span) & (rows.period == first.period)]
    shown = parts.nlargest(_MOST_PARTS, "total").assign(name=lambda own: own.node.map(nodes.name))
    return OutlookTables([*total.itertuples()], [*shown.itertuples()], len(parts) - len(shown))
