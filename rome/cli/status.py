"""The command `rome status`, which says whether a workspace's forecasts are up to date."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from rome.cli.options import WORKSPACE, CommandLine, with_flags
from rome.cli.output import say


@with_flags(WORKSPACE)
def status(
    command_line: CommandLine,
    cron: Annotated[
        str | None, typer.Option(help="When runs are due. Default: the workspace's schedule.")
    ] = None,
    timezone: Annotated[str, typer.Option(help="The time zone of --cron.")] = "UTC",
) -> None:
    """Say what is published, overdue or failed. The exit status is 1 if anything needs action."""
    from rome.runs.schedule import Schedule
    from rome.runs.status import status_of
    from rome.store.workspace import Workspace

    settings, now = command_line.settings(), datetime.now(UTC)
    workspace = Workspace(settings.workspace)
    recorded = Schedule.of(settings, cron, timezone) if cron else Schedule.recorded(workspace)
    if not recorded:
        workspace.require(workspace.warehouse)
    schedule, workspace_status = recorded or Schedule.of(settings), status_of(workspace)
    due, late = schedule.last_due(now), schedule.last_due(now - schedule.grace)
    overdue = workspace_status.lacks(schedule, late)

    if published := workspace_status.published:
        say(
            f"Published  from data to {published.frequency.label(published.period)}, at "
            f"{published.finished_at:%Y-%m-%d %H:%M} UTC (run {published.run_id})"
        )
    else:
        say("Published  nothing yet")
    if mirror := workspace_status.mirror:
        if mirror.problem is None:
            say(f"Server     {mirror.place} is up to date")
        elif workspace_status.is_mirror_behind:
            say(f"Behind     not published to {mirror.place}: {mirror.problem}")
            say("           `rome run` catches up.")
    assumed = "" if recorded else ", assumed; see --cron"
    say(f"Schedule   '{schedule.cron}' ({schedule.timezone}){assumed}")
    if workspace_status.lacks(schedule, due):
        since = late if overdue else due
        what = "the first forecast"
        if published:
            expected = schedule.expected_period(published.frequency, since)
            what = f"a forecast from data to {published.frequency.label(expected)}"
        say(f"{'Overdue' if overdue else 'Due':<10} {what}, since {since:%Y-%m-%d %H:%M %Z}")
    if workspace_status.is_running:
        say("Running    a run is in progress")
    if failure := workspace_status.failure:
        say(f"Failed     the run of {failure.started_at:%Y-%m-%d %H:%M} UTC: {failure.reason}")
    if overdue or failure or workspace_status.is_mirror_behind:
        raise typer.Exit(1)
    say("Nothing is overdue.")
