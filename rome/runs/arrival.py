"""Whether a scheduled run's source has reached the period that it is due to use."""

from datetime import datetime

from rome.common.errors import NotArrivedError
from rome.runs.intake import Intake
from rome.runs.schedule import Schedule
from rome.settings.schema import Settings
from rome.store.warehouse import locked
from rome.store.workspace import Workspace


def require_arrival(settings: Settings, scheduled: datetime, timezone: str) -> Intake:
    """Read the source for a scheduled run, or raise NotArrivedError if its data are late.

    The source must reach `lag` periods before the one that holds the local scheduled time.
    """
    with locked(Workspace(settings.workspace), wait=True):
        intake = Intake(settings)
    observations = intake.observations
    frequency = observations.frequency
    expected = Schedule.of(settings, timezone=timezone).expected_period(frequency, scheduled)
    if observations.end < expected and settings.origin is None:
        raise NotArrivedError(
            f"{settings.data} ends in {frequency.label(observations.end)}, and this run expects "
            f"{frequency.label(expected)}. Update the source, or raise `lag` if it always comes "
            "later."
        )
    return intake
