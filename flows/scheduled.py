"""The flow that a schedule starts: wait for the data, then run the month."""

from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.client.schemas.schedules import CronSchedule
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from rome.common.errors import InputError, NotArrivedError
from rome.flows.monthly import monthly
from rome.flows.tasks import step
from rome.runs.arrival import require_arrival
from rome.runs.run import recording_failure
from rome.settings.file import load_settings

wait_for_data = step("Wait for the data", require_arrival)


def _may_yet_arrive(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.data, NotArrivedError)


@flow(name="rome-scheduled", persist_result=False)
def scheduled(
    config: str | None = None, timezone: str = "UTC", flags: dict[str, Any] | None = None
) -> str:
    """Run the month once its data have arrived, and return the run's id.

    Args:
        config: the absolute path of a rome.toml, read afresh for each run.
        timezone: the schedule's, which decides what month it is.
        flags: settings that override the file's.
    """
    settings = load_settings(Path(config) if config else None, flags or {})
    with recording_failure(settings, flow_run.id):
        intake = wait_for_data.with_options(
            retries=settings.retries,
            retry_delay_seconds=settings.retry_seconds,
            retry_condition_fn=_may_yet_arrive,
        )(settings, flow_run.scheduled_start_time, timezone)
        return monthly(settings, intake).run_id


def serve(name: str, cron: str, timezone: str, config: Path | None, flags: dict[str, Any]) -> None:
    """Keep the flow on a schedule, until interrupted."""
    scheduled.serve(
        name=name,
        schedule=Cron(cron, timezone=timezone),
        parameters={
            "config": str(config) if config else None,
            "timezone": timezone,
            "flags": flags,
        },
        entrypoint_type=EntrypointType.MODULE_PATH,
        limit=1,
        print_starting_message=False,
    )


def check_cron(cron: str) -> None:
    try:
        CronSchedule(cron=cron)
    except ValueError as error:
        raise InputError(
            f"--cron {cron!r} is not a cron schedule. Give minute, hour, day, month and weekday, "
            'as in "0 6 2 * *".'
        ) from error
