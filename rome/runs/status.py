"""A workspace's status: what it last published, and how its last run ended.

It is read from the published file, so that it never waits for a run.
"""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime

import duckdb
import numpy as np

from rome.calendars.inference import infer_frequency
from rome.calendars.periods import Frequency
from rome.common.duck import Connection, first_row
from rome.common.errors import BusyError, RunError
from rome.runs.mirror import UNFINISHED, MirrorStatus
from rome.runs.schedule import Schedule
from rome.store.loads import latest_frequency
from rome.store.runs import KILLED, find_runs, is_published
from rome.store.warehouse import now, open_warehouse
from rome.store.workspace import Workspace


@dataclass(frozen=True)
class Publication:
    """The run whose forecasts are published now, and the origin that they start from."""

    run_id: str
    origin: date
    finished_at: datetime
    frequency: Frequency

    @property
    def period(self) -> int:
        return int(self.frequency.periods(self.origin))


@dataclass(frozen=True)
class Failure:
    """When a failed run started, and why it failed."""

    started_at: datetime
    reason: str


@dataclass(frozen=True)
class WorkspaceStatus:
    """What a workspace has published, whether its last run failed, and whether one is running."""

    published: Publication | None
    failure: Failure | None  # of the last run that was to publish
    is_running: bool
    mirror: MirrorStatus | None  # where `publish` is set

    @property
    def is_mirror_behind(self) -> bool:
        """Whether the server lacks results, which no run in progress is about to send."""
        problem = self.mirror.problem if self.mirror else None
        return problem is not None and not (problem == UNFINISHED and self.is_running)

    def lacks(self, schedule: Schedule, due: datetime) -> bool:
        """Tell whether the forecast expected of the run due at this time is still unpublished."""
        published = self.published
        return published is None or published.period < schedule.expected_period(
            published.frequency, due
        )


def status_of(workspace: Workspace) -> WorkspaceStatus:
    """Read a workspace's status, without waiting for a run that is in progress."""
    frequency, failure, is_running = None, None, False
    if workspace.warehouse.exists():
        try:
            with open_warehouse(workspace) as connection:
                frequency = latest_frequency(connection)
                unfinished = find_runs(connection, "status IN ('running', 'publishing')")
                failure = _failure(connection, workspace)  # it may not have reached the file
            lost = [run for run in unfinished if not is_published(workspace, run.run_id)]
            failure = Failure(lost[0].started_at, KILLED) if lost else failure
        except BusyError:
            is_running = True
        except RunError as error:  # the next run would fail in the same way
            failure = Failure(now(), str(error))
    published, mirror = None, MirrorStatus.recorded(workspace)
    if workspace.published.exists():
        # A damaged file publishes nothing.
        with suppress(duckdb.Error), workspace.read_published() as connection:
            published = _publication(connection, frequency)
            failure = failure or _failure(connection, workspace)
    return WorkspaceStatus(published, failure, is_running, mirror)


def _publication(connection: Connection, frequency: Frequency | None) -> Publication | None:
    if ("forecasts",) not in connection.sql("SHOW TABLES").fetchall():
        return None
    query = "SELECT run_id, origin, finished_at FROM runs SEMI JOIN forecasts USING (run_id)"
    if not (row := first_row(connection, query)):
        return None
    if frequency is None:  # a run holds the warehouse
        query = "SELECT period FROM actuals UNION SELECT period FROM forecasts ORDER BY period"
        dates = np.asarray(connection.sql(query).to_arrow_table()["period"])
        frequency = infer_frequency(dates, None, 1, np.ones(len(dates)))
    return Publication(row[0], row[1], row[2], frequency)


def _failure(connection: Connection, workspace: Workspace) -> Failure | None:
    """Return the last forecast run's failure, unless a later run found nothing new to do."""
    query = "SELECT started_at, error FROM runs WHERE kind = 'forecast' ORDER BY rowid DESC"
    row = first_row(connection, query)
    if not row or not row[1]:
        return None
    confirmed = workspace.confirmed.stat().st_mtime if workspace.confirmed.exists() else 0.0
    return Failure(*row) if row[0].replace(tzinfo=UTC).timestamp() > confirmed else None
