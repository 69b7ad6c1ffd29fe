"""The report's section on what is changing: a few series of each kind, and the rest on request."""

from collections.abc import Sequence
from dataclasses import dataclass

from rome.calendars.aggregates import aggregated
from rome.report.changes import ChangeGroup
from rome.report.series import ChartLines


@dataclass(frozen=True)
class ChangeLimits:
    """How many series of each kind of change the report lists. The workbook has more."""

    in_view: int = 3  # so that all six kinds fit on a screen
    most: int = 30  # each gets a chart, which counts against the report's size


CHANGE_LIMITS = ChangeLimits()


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


def change_rows(charts: ChartLines, groups: Sequence[ChangeGroup]) -> list[ChangeRow]:
    """Give each change its series' name and forecast, and its periods in words."""
    snapshot, frequency = charts.snapshot, charts.snapshot.frequency
    rows = []
    for group in groups:
        for rank, change in enumerate(group.changes):
            node = int(snapshot.nodes.deepest_node[snapshot.hierarchy.row(change.series_id)])
            days = dict.fromkeys(day for day in (change.period, change.last_period) if day)
            rows.append(
                ChangeRow(
                    kind=group.kind,
                    title=group.title,
                    node=node,
                    name=snapshot.nodes.name(node),
                    when=" to ".join(frequency.label(int(frequency.periods(day))) for day in days),
                    detail=change.detail,
                    forecast=float(aggregated(charts.lines["forecast"][node], charts.aggregate)),
                    in_view=rank < CHANGE_LIMITS.in_view,
                )
            )
    return rows
