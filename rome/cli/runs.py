"""`rome run`, `backtest`, `backfill` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from rome.cli.options import (
    FORECASTING,
    ORIGIN,
    READING,
    WORKSPACE,
    DataArgument,
    Given,
    with_flags,
)
from rome.cli.output import refuse_overwriting, say
from rome.errors import InputError


@with_flags(READING, ORIGIN, FORECASTING)
def run(given: Given, data: DataArgument = None) -> None:
    """Load, fit, reconcile, score and publish."""
    from rome.cli.launch import launch

    launch([given.settings(data=data)])


@with_flags(READING, ORIGIN, FORECASTING)
def backtest(given: Given, data: DataArgument = None) -> None:
    """Compare models and methods, and publish no forecast."""
    from rome.cli.launch import launch

    settings = given.settings(data=data)
    if not settings.backtest:
        raise InputError("A backtest needs origins. Set --backtest to 1 or more.")
    launch([settings], "backtest")


@with_flags(READING, FORECASTING)
def backfill(
    given: Given,
    first: Annotated[str, typer.Option("--from", help="The first origin.")],
    last: Annotated[str, typer.Option("--to", help="The last origin.")],
    data: DataArgument = None,
) -> None:
    """Run a range of past origins. The latest forecast stays."""
    from rome.cli.launch import launch
    from rome.pipeline.intake import take_in

    start, end = (
        take_in(given.settings(data=data, origin=text)).snapshot for text in (first, last)
    )
    if start.origin > end.origin:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    origins = [str(end.frequency.date(period)) for period in range(start.origin, end.origin + 1)]
    launch([given.settings(data=data, origin=origin) for origin in origins])


@with_flags(WORKSPACE)
def report(
    given: Given,
    run_id: Annotated[
        str | None, typer.Argument(metavar="[RUN_ID]", help="Default: the latest run.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: in the workspace's reports/.")
    ] = None,
) -> None:
    """Rebuild a run's HTML report from what is stored."""
    from rome.pipeline.delivery import rebuild_report
    from rome.store.workspace import Workspace

    workspace = Workspace(given.workspace())
    refuse_overwriting(output, workspace.published, workspace.warehouse)
    say(str(rebuild_report(workspace, run_id, output)))
