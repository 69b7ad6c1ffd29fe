"""The flow that a schedule starts: wait for the data, then run the month."""

import logging
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

import prefect
from prefect import flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.runtime import deployment, flow_run
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from rome.common.errors import InputError, NotArrivedError
from rome.flows.monthly import monthly, publish_flow
from rome.flows.tasks import failed_with, step
from rome.runs.arrival import require_arrival
from rome.runs.run import recording_failure
from rome.runs.schedule import Schedule
from rome.runs.status import status_of
from rome.settings import DEFAULT_CRON
from rome.settings.file import load_settings
from rome.settings.schema import Settings
from rome.store.warehouse import locked
from rome.store.workspace import Workspace

log = logging.getLogger("rome")
wait_for_data = step("Wait for the data", require_arrival)


@flow(name="rome-scheduled", persist_result=False)
def scheduled(
    config: str | None = None,
    timezone: str = "UTC",
    flags: dict[str, Any] | None = None,
    catch_up: bool = False,
    folder: str | None = None,
) -> str:
    """Run the month once its data have arrived, and return the run's id.

    Args:
        config: the absolute path of a rome.toml, read afresh for each run.
        timezone: the schedule's, which decides what month it is.
        flags: settings that override the file's.
        catch_up: stand in for the last run that the deployment's schedule had due, unless its
            period is published. The id is then empty, and only the server that `publish` names
            is brought up to date.
        folder: where to seek the modules of the models that `flags` name.
    """
    settings = load_settings(
        Path(config) if config else None, flags or {}, Path(folder) if folder else None
    )
    workspace, run_id = Workspace(settings.workspace), ""
    with ExitStack() as stack:
        with recording_failure(settings, flow_run.id):
            if due := _due_time(settings, workspace, catch_up=catch_up):
                intake = wait_for_data.with_options(
                    retries=settings.retries,
                    retry_delay_seconds=settings.retry_seconds,
                    retry_condition_fn=failed_with(NotArrivedError),
                )(settings, due, timezone)
                stack.enter_context(locked(workspace, wait=True))  # until the server has the run
                run_id = monthly(settings, intake).run_id
        if settings.publish and workspace.published.exists():
            publish_flow(settings)
    return run_id


def _due_time(settings: Settings, workspace: Workspace, *, catch_up: bool) -> datetime | None:
    """Return the time at which this run was due, or None if there is nothing to catch up on."""
    due = flow_run.scheduled_start_time
    if schedule := _schedule_of_deployment(settings):
        schedule.record(workspace)
    if catch_up:
        if not schedule or not status_of(workspace).lacks(schedule, due := schedule.last_due(due)):
            log.info("No period is due and unpublished.")
            return None
        log.warning(f"Catching up on the run that was due at {due:%Y-%m-%d %H:%M %Z}.")
    return due


def _schedule_of_deployment(settings: Settings) -> Schedule | None:
    """Return the running deployment's active cron schedule that was last due, if it has one."""
    if not deployment.id:
        return None
    with get_client(sync_client=True) as client:
        attached = client.read_deployment(deployment.id).schedules
    schedules = []
    for cron in (own.schedule for own in attached if own.active):
        if isinstance(cron, CronSchedule):
            with suppress(InputError):  # 31 February is a common way to have no schedule
                zone = cron.timezone or "UTC"
                schedules.append(Schedule.of(settings, cron.cron, zone, day_or=cron.day_or))
    return max(schedules, key=lambda schedule: schedule.last_due(datetime.now(UTC)), default=None)


def prefect_cron(schedule: Schedule) -> prefect.schedules.Schedule:
    """Return a schedule in Prefect's form, or raise InputError if its cron is beyond Prefect."""
    try:
        return Cron(schedule.cron, timezone=schedule.timezone, day_or=schedule.day_or)
    except ValueError:
        raise InputError(
            f"Prefect cannot follow --cron {schedule.cron!r}. Use only numbers, names, ranges, "
            f'lists and steps, as in "{DEFAULT_CRON}".'
        ) from None


def serve(
    name: str, schedule: Schedule, config: Path | None, flags: dict[str, Any], *, catch_up: bool
) -> None:
    """Keep the flow on a schedule, until interrupted."""
    served = scheduled.to_deployment(
        name=name,
        schedule=prefect_cron(schedule),
        parameters={
            "config": str(config) if config else None,
            "timezone": schedule.timezone,
            "flags": flags,
            "folder": str(Path.cwd()),
        },
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    assert isinstance(served, RunnerDeployment)
    if catch_up:
        deployment_id = served.apply()
        assert isinstance(deployment_id, UUID)
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(deployment_id, parameters={"catch_up": True})
    prefect.serve(served, limit=1, print_starting_message=False)
