"""The command `rome reconcile`, for files of base forecasts that were made elsewhere."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rome.cli.options import FILE_LAYOUT, METHOD, CommandLine, with_flags
from rome.cli.output import opened, refuse_overwriting, write_csv
from rome.common.errors import counted


@with_flags(FILE_LAYOUT, METHOD)
def reconcile(
    command_line: CommandLine,
    forecasts: Annotated[
        Path, typer.Argument(metavar="FORECASTS", help="Base forecasts of every series.")
    ],
    residuals: Annotated[
        Path | None, typer.Option(help="One-step errors, laid out like the forecasts.")
    ] = None,
    history: Annotated[
        Path | None, typer.Option(help="Actuals, laid out like the forecasts.")
    ] = None,
    summing: Annotated[Path | None, typer.Option(help="For Nixtla's layout: S_df.")] = None,
    fitted: Annotated[
        Path | None, typer.Option(help="For Nixtla's layout: Y_df, with y and fitted values.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A CSV or Parquet file. Default: stdout.")
    ] = None,
) -> None:
    """Reconcile forecasts made elsewhere."""
    from rome.api.foreign import ReconcileFiles, reconcile_files

    refuse_overwriting(output, forecasts, residuals, history, summing, fitted)
    table, flagged = reconcile_files(
        ReconcileFiles(forecasts, residuals, history, summing, fitted), command_line.settings()
    )
    if output and output.suffix == ".parquet":
        table.to_parquet(output, index=False)
    else:
        with opened(output) as file:
            write_csv(
                file, list(table.columns), table.itertuples(index=False), for_spreadsheet=True
            )
    print(
        f"Reconciled {counted(len(table), 'row')}, and set aside "
        f"{counted(flagged, 'base forecast')}.",
        file=sys.stderr,
    )
