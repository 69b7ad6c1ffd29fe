"""The report's lists of findings: what needs attention, and which series are changing.

Flags and revisions are grouped under headings, and ranked by size.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rome.calendars.reporting_periods import aggregated
from rome.common.errors import counted
from rome.common.formatting import amount, change
from rome.report.changes import CHANGE_LIMITS, ChangeGroup
from rome.report.series import ABNORMAL, ChartLines, percent
from rome.results import Flag

_MOST_ROWS = 30  # in a group; the relation `flags` has them all
# Each group's title, its explanation, and the kinds of flag that it lists.
_GROUPS = (
    (
        "Base forecasts set aside",
        "The guard found these at odds with the rest of the hierarchy, and did not let them pull "
        "the others.",
        ("set_aside", "total_set_aside"),
    ),
    (
        "Warnings",
        "These concern a whole level, or the whole run.",
        ("live_accuracy", "not_converged"),
    ),
    (
        "Overrides",
        "The series beneath each follow it pro rata, and the sums above it by adding up.",
        ("override",),
    ),
    (
        "Abnormal history",
        "These periods were unlike the rest of their series, and are marked in its chart.",
        tuple(ABNORMAL),
    ),
    (
        "Unusual drivers",
        "These planned values are outside the range of the history.",
        ("unusual_driver",),
    ),
    ("Drivers without effect", "The history shows none, so they are not used.", ("no_effect",)),
    ("Simpler models", "The usual models could not be fitted to these series.", ("fallback",)),
    (
        "Repaired data",
        "What was filled in.",
        ("unknown_value", "gap"),
    ),
)


@dataclass(frozen=True)
class AttentionRow:
    """One finding about a node, or about a whole level where `node` is None."""

    node: int | None
    name: str
    when: str
    detail: str
    size: float


@dataclass(frozen=True)
class AttentionGroup:
    """The largest findings of related kinds, under one heading of the report."""

    title: str
    explanation: str
    rows: list[AttentionRow]
    count: int  # of rows, before they were cut short


@dataclass(frozen=True)
class ChangeRow:
    """One change, as the report lists it."""

    kind: str
    title: str
    node: int
    name: str
    when: str
    detail: str
    forecast: float  # aggregated over the horizon
    in_view: bool  # the others are folded away


def attention(charts: ChartLines, flags: Sequence[Flag]) -> list[AttentionGroup]:
    """Group the flags under headings, add the largest revisions, and drop the empty groups.

    `flags` must come largest first. A series gets one row for each kind of flag.
    """
    nodes, frequency = charts.snapshot.nodes, charts.snapshot.frequency
    node_of_id = {name: node for node, name in enumerate(nodes.ids)}
    groups = []
    for title, explanation, kinds in _GROUPS:
        flags_by_series: dict[tuple[str | None, str, str], list[Flag]] = {}
        for flag in flags:
            if flag.kind in kinds:
                flags_by_series.setdefault((flag.series_id, flag.level, flag.kind), []).append(flag)
        rows = []
        for largest, *others in list(flags_by_series.values())[:_MOST_ROWS]:
            node = node_of_id.get(str(largest.series_id))
            when = frequency.label(int(frequency.periods(largest.period))) if largest.period else ""
            if others and when:
                when += f", and {len(others)} more"
            name = f"Level {largest.level}" if node is None else nodes.name(node)
            rows.append(AttentionRow(node, name, when, largest.detail, largest.magnitude))
        groups.append(AttentionGroup(title, explanation, rows, len(flags_by_series)))
    return [group for group in (*groups, _revisions(charts)) if group.rows]


def change_rows(charts: ChartLines, groups: Sequence[ChangeGroup]) -> list[ChangeRow]:
    """Give each change its series' name and forecast, and its periods in words."""
    snapshot, frequency = charts.snapshot, charts.snapshot.frequency
    rows = []
    for group in groups:
        for rank, event in enumerate(group.changes):
            node = int(snapshot.nodes.deepest_node[snapshot.hierarchy.row(event.series_id)])
            days = dict.fromkeys(day for day in (event.period, event.last_period) if day)
            rows.append(
                ChangeRow(
                    kind=group.kind,
                    title=group.title,
                    node=node,
                    name=snapshot.nodes.name(node),
                    when=" to ".join(frequency.label(int(frequency.periods(day))) for day in days),
                    detail=event.detail,
                    forecast=float(aggregated(charts.lines["forecast"][node], charts.aggregate)),
                    in_view=rank < CHANGE_LIMITS.in_view,
                )
            )
    return rows


def _revisions(charts: ChartLines) -> AttentionGroup:
    """Rank the series by how far their forecast moved since the last run, over shared periods."""
    previous = charts.lines["previous"]
    shared = ~np.isnan(previous[0])
    now = np.where(np.isnan(previous), 0.0, charts.lines["forecast"])
    now, before = (
        aggregated(x[:, shared], charts.aggregate) for x in (now, np.nan_to_num(previous))
    )
    distinct = charts.snapshot.nodes.deepest_node
    moved = distinct[now[distinct] != before[distinct]]
    periods = counted(int(shared.sum()), charts.snapshot.frequency.noun)
    rows = [
        AttentionRow(
            int(node),
            charts.snapshot.nodes.name(node),
            "",
            f"From {amount(before[node])} to {amount(now[node])}"
            + (f" ({change(percent(now[node], before[node]))})." if before[node] else "."),
            abs(now[node] - before[node]),
        )
        for node in moved[np.argsort(-np.abs(now - before)[moved], kind="stable")][:_MOST_ROWS]
    ]
    return AttentionGroup(
        "Largest revisions",
        f"Since the last run, in the {charts.aggregate} of the {periods} that both forecast.",
        rows,
        len(rows),
    )
