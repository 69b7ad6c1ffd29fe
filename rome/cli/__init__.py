"""The `rome` command line. Internal, and the only code under rome/ that imports the flows.

Each command imports what it needs when it runs, so that `--help` and `query` start at once.
"""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from rome.cli import data, demo, init, query, reconcile, runs, services, status
from rome.common.environment import collect_garbage_seldom
from rome.common.errors import InputError, RunError
from rome.common.formatting import printable

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    init.init,
    data.check,
    runs.run,
    runs.backtest,
    runs.backfill,
    reconcile.reconcile,
    query.query,
    runs.report,
    runs.export,
    services.serve,
    status.status,
    services.ui,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("rome-forecast"))
        raise typer.Exit


@app.callback()
def _rome(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Hierarchical forecasts that add up, and survive a broken base forecast."""


def main() -> None:
    """Run the command line, and exit with 2 for bad input or settings, or 1 for other failures."""
    collect_garbage_seldom()
    try:
        app(prog_name="rome", windows_expand_args=False)  # a glob or an SQL * must reach us whole
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (InputError, RunError, OSError) as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
