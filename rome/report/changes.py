"""The series that are new, planned, replaced, unavailable, out of season or ended.

They are read from a run's flags and statuses, for the report, the workbook and the terminal. Each
of those lists the largest few of each kind, and counts the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from rome.common.duck import Connection

# The kinds of flag that tell of a change, in the order in which they are shown, and their names.
CHANGES = {
    "new": "New",
    "planned": "Planned",
    "replaced": "Replaced",
    "unavailable": "Unavailable",
    "out_of_season": "Out of season",
    "ended": "Ended",
}
# The warehouse and the published file both have these columns of `flags` and `status`.
_QUERY = """
    WITH flagged AS (
        SELECT
            series_id, kind, period, last_period, detail, magnitude,
            kind = 'new' OR coalesce(last_period, period) > $origin - INTERVAL 1 YEAR AS is_current
        FROM flags WHERE run_id = $run
    ),

    -- A stock-out that was found in the zeros is flagged as abnormal history.
    found_in_zeros AS (
        SELECT flagged.* REPLACE (stretches.status AS kind)
        FROM flagged JOIN status AS stretches USING (series_id)
        WHERE stretches.run_id = $run AND stretches.status = 'unavailable'
            AND kind = 'shutdown' AND is_current
            AND period BETWEEN stretches.first_period AND stretches.last_period
    ),

    latest AS (
        FROM (FROM flagged WHERE list_contains($kinds, kind) UNION ALL FROM found_in_zeros)
        QUALIFY row_number() OVER (PARTITION BY series_id, kind ORDER BY period DESC, detail) = 1
    )

    SELECT kind, count(*) OVER (PARTITION BY kind), series_id, period, last_period, detail
    FROM latest
    QUALIFY row_number() OVER (
        PARTITION BY kind ORDER BY is_current DESC, magnitude DESC, series_id
    ) <= $most
    ORDER BY is_current DESC, magnitude DESC, series_id
"""


@dataclass(frozen=True)
class ChangeLimits:
    """How many series of each kind of change the report lists. The workbook has more."""

    in_view: int = 3  # so that all six kinds fit on a screen
    most: int = 30  # each gets a chart, which counts against the report's size


CHANGE_LIMITS = ChangeLimits()


@dataclass(frozen=True)
class Change:
    """One change in the life of a bottom series."""

    series_id: str
    period: date
    last_period: date | None  # where it spans several
    detail: str


@dataclass(frozen=True)
class ChangeGroup:
    """The changes of one kind: the largest first, and those over a year old after the others."""

    kind: str
    changes: list[Change]
    count: int  # of series, before the list was cut short

    @property
    def title(self) -> str:
        return CHANGES[self.kind]


def read_changes(connection: Connection, run_id: str, origin: date, most: int) -> list[ChangeGroup]:
    """Read up to `most` changes of each kind that a run has, from its flags and its status.

    The connection may be to the warehouse or to the published file.
    """
    given = {"run": run_id, "origin": origin, "kinds": list(CHANGES), "most": most}
    groups: dict[str, ChangeGroup] = {}
    for kind, count, *change in connection.execute(_QUERY, given).fetchall():
        groups.setdefault(kind, ChangeGroup(kind, [], count)).changes.append(Change(*change))
    return [groups[kind] for kind in CHANGES if kind in groups]


def tally(groups: Sequence[ChangeGroup]) -> str:
    """Count the series of each kind of change, as in "2 new, 1 ended"."""
    return ", ".join(f"{group.count:,} {group.title.lower()}" for group in groups)
