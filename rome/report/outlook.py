"""The report's tables of the outlook: the totals of the coming months, quarters and years."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rome.common.arrays import ratio
from rome.hierarchy.nodes import Nodes
from rome.report.notes import NoteRow


@dataclass(frozen=True)
class _TableLimits:
    """How long the tables that open the report may be. The relation `outlook` has every row."""

    periods_per_span: int = 4  # the nearest months, quarters and years; four is a year of quarters
    most_parts: int = 10  # a level can have any number of nodes, and the rest are only counted


_LIMITS = _TableLimits()


@dataclass(frozen=True, eq=False)
class OutlookTables:
    """The rows of the report's two outlook tables: the total's, and its breakdown.

    Each row has `name`, `node`, `change` and `note` beside the columns of the outlook.
    """

    reporting_periods: list[Any]  # of the total: the next few of each span, the longest span first
    parts: list[Any]  # of the first of those, the largest nodes one level down
    more: int  # such nodes that are not shown


def outlook_tables(outlook: pd.DataFrame, nodes: Nodes, notes: Sequence[NoteRow]) -> OutlookTables:
    """Choose the rows of a stored outlook that the report shows, and add their revisions."""
    if outlook.empty:
        return OutlookTables([], [], 0)
    node_of_id = {nodes.ids[node]: node for node in (nodes.level <= 1).nonzero()[0].tolist()}
    before = outlook.previous_total.to_numpy(float)
    rows = outlook.assign(
        node=outlook.series_id.map(node_of_id),
        change=100 * ratio(outlook.total.to_numpy() - before, abs(before), float("nan")),
    )
    noted = {(note.node, note.label): note.detail for note in notes}
    rows["note"] = [noted.get(key, "") for key in zip(rows.node, rows.label, strict=True)]
    total = rows[rows.node == 0].assign(name=lambda frame: frame.label)
    # By their names, the spans sort as month, quarter, year.
    total = total.sort_values(["span", "period"], ascending=[False, True])
    total = total.groupby("span").head(_LIMITS.periods_per_span)
    first = total.iloc[0]
    parts = rows[(rows.node != 0) & (rows.span == first.span) & (rows.period == first.period)]
    largest = parts.nlargest(_LIMITS.most_parts, "total").assign(
        name=lambda frame: frame.node.map(nodes.name)
    )
    return OutlookTables([*total.itertuples()], [*largest.itertuples()], len(parts) - len(largest))
