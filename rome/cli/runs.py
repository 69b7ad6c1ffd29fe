"""The commands that make or present runs: `run`, `backtest`, `backfill`, `report` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from rome.cli.options import (
    FORECASTING,
    ORIGIN,
    READING,
    WORKSPACE,
    CommandLine,
    DataArgument,
    with_flags,
)
from rome.cli.output import refuse_overwriting, say
from rome.common.errors import InputError


@with_flags(READING, ORIGIN, FORECASTING)
def run(command_line: CommandLine, data: DataArgument = None) -> None:
    """Load, fit, reconcile, score and publish."""
    from rome.flows.server import LocalServer

    with LocalServer() as server:
        server.start()  # the slowest step, so it comes before even the imports
        from rome.cli.launch import launch
        from rome.runs.intake import Intake

        launch(Intake(command_line.settings(data=data)), server=server)


@with_flags(READING, ORIGIN, FORECASTING)
def backtest(command_line: CommandLine, data: DataArgument = None) -> None:
    """Compare models and methods, and publish no forecast."""
    from rome.cli.launch import launch
    from rome.runs.intake import Intake

    settings = command_line.settings(data=data)
    if not settings.backtest:
        raise InputError("A backtest needs origins. Set --backtest to 1 or more.")
    launch(Intake(settings, kind="backtest"), "backtest")


@with_flags(READING, FORECASTING)
def backfill(
    command_line: CommandLine,
    first: Annotated[str, typer.Option("--from", help="The first origin.")],
    last: Annotated[str, typer.Option("--to", help="The last origin.")],
    data: DataArgument = None,
) -> None:
    """Run a range of past origins. The latest forecast stays."""
    from rome.cli.launch import launch
    from rome.runs.intake import Intake

    latest = Intake(command_line.settings(data=data, origin=last))
    intake = Intake(command_line.settings(data=data, origin=first), latest)
    start, end = intake.problem.snapshot, latest.problem.snapshot
    if start.origin > end.origin:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    later = [str(end.frequency.date(period)) for period in range(start.origin + 1, end.origin + 1)]
    launch(intake, then=[command_line.settings(data=data, origin=origin) for origin in later])


@with_flags(WORKSPACE)
def report(
    command_line: CommandLine,
    run_id: Annotated[
        str | None, typer.Argument(metavar="[RUN_ID]", help="Default: the latest run.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: in the workspace's reports/.")
    ] = None,
) -> None:
    """Rebuild a run's HTML report from what is stored."""
    from rome.runs.delivery import rebuild_report
    from rome.store.workspace import Workspace

    workspace = Workspace(command_line.workspace())
    refuse_overwriting(output, workspace.published, workspace.warehouse)
    say(str(rebuild_report(workspace, run_id, output)))


@with_flags(WORKSPACE)
def export(
    command_line: CommandLine,
    file: Annotated[Path, typer.Argument(metavar="FILE.xlsx", help="To write.")],
) -> None:
    """Write the latest run as a workbook: the outlook, each level, the flags and the overrides."""
    from rome.report.workbook import write_workbook
    from rome.store.warehouse import has_current_relations
    from rome.store.workspace import Workspace

    if file.suffix.lower() != ".xlsx":
        raise InputError(f"{file} must end in .xlsx. For other formats, use `rome query`.")
    settings = command_line.settings()
    workspace = Workspace(settings.workspace)
    if not has_current_relations(workspace):
        from rome.runs.run import republish

        republish(workspace)
    with workspace.read_published() as published:
        query = "SELECT settings ->> ['data', 'overrides', 'events', 'lifecycle'] FROM runs"
        used = {
            Path(name) for (names,) in published.sql(query).fetchall() for name in names if name
        }
        refuse_overwriting(file, *settings.inputs, *used)
        left_out = write_workbook(published, file)
    for line in (f"Wrote {file}.", *left_out):
        say(line)
