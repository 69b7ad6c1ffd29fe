"""When scheduled runs are due, and which period the data of each must reach."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta

from croniter import CroniterBadDateError, croniter

from rome.calendars.periods import Frequency, time_zone
from rome.common.errors import InputError
from rome.settings import DEFAULT_CRON
from rome.settings.schema import Settings
from rome.store.workspace import Workspace

_RUNNING_SECONDS = 3600  # how long a run may take after its last look for the data


@dataclass(frozen=True)
class Schedule:
    """A cron schedule of runs, with the periods by which the data `lag` behind the calendar."""

    cron: str = DEFAULT_CRON
    timezone: str = "UTC"
    lag: int = 1
    waiting: float = 0.0  # seconds for which a run looks for late data
    day_or: bool = True  # as in cron; if false, the day and the weekday must both match

    @classmethod
    def of(
        cls,
        settings: Settings,
        cron: str = DEFAULT_CRON,
        timezone: str = "UTC",
        *,
        day_or: bool = True,
    ) -> "Schedule":
        """Build a schedule from the settings, raising InputError for a bad cron or time zone."""
        time_zone(timezone)
        if not croniter.is_valid(cron) or {"r", "h"} & set(cron.lower().split()):
            raise InputError(
                f"--cron {cron!r} is not a cron schedule. Give minute, hour, day, month and "
                f'weekday, as in "{DEFAULT_CRON}".'
            )
        waiting = settings.retries * settings.retry_seconds
        schedule = cls(cron, timezone, settings.lag, waiting, day_or)
        schedule.last_due(datetime.now(UTC))
        return schedule

    @classmethod
    def recorded(cls, workspace: Workspace) -> "Schedule | None":
        """Read the schedule that last ran this workspace, or return None if there is none."""
        try:
            return cls(**json.loads(workspace.schedule.read_text()))
        except (OSError, ValueError, TypeError):
            return None

    def record(self, workspace: Workspace) -> None:
        """Save this schedule in the workspace, for `rome status` to read."""
        workspace.root.mkdir(parents=True, exist_ok=True)
        workspace.schedule.write_text(json.dumps(asdict(self)))

    @property
    def grace(self) -> timedelta:
        """The time after a run is due for which its forecast is not yet overdue."""
        return timedelta(seconds=self.waiting + _RUNNING_SECONDS)

    def last_due(self, now: datetime) -> datetime:
        """Return the latest time before `now` at which a run was due, or raise InputError."""
        local = now.astimezone(time_zone(self.timezone))
        try:
            return croniter(self.cron, local, day_or=self.day_or).get_prev(datetime)
        except CroniterBadDateError:
            raise InputError(
                f"--cron {self.cron!r} has never been due. Give a day that its months have, as in "
                f'"{DEFAULT_CRON}".'
            ) from None

    def expected_period(self, frequency: Frequency, due: datetime) -> int:
        """Return the period that the data must reach, for a run that is due at this time."""
        # In UTC, local midnight on the 1st can still be the month before.
        return int(frequency.periods(due.astimezone(time_zone(self.timezone)).date())) - self.lag
