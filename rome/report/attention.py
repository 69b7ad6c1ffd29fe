"""What needs attention: each kind of finding, ranked by size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.errors import counted
from rome.common.formatting import amount, change
from rome.pipeline.results import Flag
from rome.report.series import ABNORMAL, Shown, percent

_MOST_ROWS = 30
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
        "These forecasts were pinned, and the rest reconciled around them.",
        ("override",),
    ),
    (
        "Abnormal history",
        "These periods were unlike the rest of their series, and are marked in its chart.",
        tuple(ABNORMAL),
    ),
    (
        "Unusual drivers",
        "These planned values are far from any that the history has.",
        ("unusual_driver",),
    ),
    ("Simpler models", "The usual models could not be fitted to these series.", ("fallback",)),
    (
        "Repaired data",
        "What was filled in.",
        ("unknown_value", "gap", "ended"),
    ),
)


@dataclass(frozen=True)
class Row:
    node: int | None
    name: str
    when: str
    detail: str
    size: float


@dataclass(frozen=True)
class Group:
    title: str
    explanation: str
    rows: list[Row]
    count: int  # of rows, before they were cut short


def attention(shown: Shown, flags: Sequence[Flag]) -> list[Group]:
    """`flags` are the largest first. A series gets one row for each kind of finding."""
    nodes, frequency = shown.snapshot.nodes, shown.snapshot.frequency
    place = {name: node for node, name in enumerate(nodes.ids)}
    groups = []
    for title, explanation, kinds in _GROUPS:
        together: dict[tuple[str | None, str, str], list[Flag]] = {}
        for flag in flags:
            if flag.kind in kinds:
                together.setdefault((flag.series_id, flag.level, flag.kind), []).append(flag)
        rows = []
        for largest, *others in list(together.values())[:_MOST_ROWS]:
            node = place.get(str(largest.series_id))
            when = frequency.label(int(frequency.periods(largest.period))) if largest.period else ""
            if others and when:
                when += f", and {len(others)} more"
            name = f"Level {largest.level}" if node is None else nodes.name(node)
            rows.append(Row(node, name, when, largest.detail, largest.magnitude))
        groups.append(Group(title, explanation, rows, len(together)))
    return [group for group in (*groups, _revisions(shown)) if group.rows]


def _revisions(shown: Shown) -> Group:
    previous = shown.lines["previous"]
    now = np.sum(shown.lines["forecast"], axis=1, where=~np.isnan(previous))
    before = np.nansum(previous, axis=1)
    distinct = shown.snapshot.nodes.namesake
    moved = distinct[now[distinct] != before[distinct]]
    periods = counted(int(np.sum(~np.isnan(previous[0]))), shown.snapshot.frequency.noun)
    rows = [
        Row(
            int(node),
            shown.snapshot.nodes.name(node),
            "",
            f"From {amount(before[node])} to {amount(now[node])}"
            + (f" ({change(percent(now[node], before[node]))})." if before[node] else "."),
            abs(now[node] - before[node]),
        )
        for node in moved[np.argsort(-np.abs(now - before)[moved], kind="stable")][:_MOST_ROWS]
    ]
    return Group(
        "Largest revisions",
        f"The change since the last run, summed over the {periods} that both forecast.",
        rows,
        len(rows),
    )
