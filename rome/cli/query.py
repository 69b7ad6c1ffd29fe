"""The command `rome query`, which runs SQL on the published relations."""

import shutil
import tempfile
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rome.cli.options import WORKSPACE, CommandLine, with_flags
from rome.cli.output import opened, refuse_overwriting, write_csv, write_json
from rome.common.errors import InputError

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

_SCREENFUL = 100  # the most rows of a table to print on a terminal; a file or a pipe gets all


class OutputFormat(StrEnum):
    """The formats in which `rome query` can write its result."""

    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


@with_flags(WORKSPACE)
def query(
    command_line: CommandLine,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="A query, or the path of a .sql file.")],
    form: Annotated[
        OutputFormat | None,
        typer.Option("--format", help="Default: by --output's suffix, else table."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A file. Default: stdout.")
    ] = None,
) -> None:
    """Run SQL on the published forecasts."""
    import duckdb

    from rome.store.workspace import Workspace

    if sql.endswith(".sql") and "\n" not in sql:
        if not Path(sql).is_file():
            raise InputError(f"There is no file {sql}. Check the path.")
        sql = Path(sql).read_text(encoding="utf-8-sig")
    form = form or OutputFormat.__members__.get(
        output.suffix[1:].lower() if output else "", OutputFormat.table
    )
    workspace = Workspace(command_line.workspace())
    refuse_overwriting(output, workspace.published, workspace.warehouse)
    try:
        with workspace.read_published() as connection:
            result = connection.sql(sql)
            if result is None:
                raise InputError("The SQL returns no table. Give a query, such as: FROM forecasts")
            if form == OutputFormat.parquet:
                _write_parquet(result, output)
            else:
                _write_text(result, form, output)
    except duckdb.Error as error:
        raise InputError(str(error)) from error


# Both run the query before they open the output, so that a bad query costs no file.
def _write_parquet(result: "DuckDBPyRelation", output: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "result.parquet")
        result.write_parquet(str(scratch))
        with opened(output) as file, scratch.open("rb") as written:
            if file.isatty():
                raise InputError("Parquet is not for a terminal. Add --output FILE.")
            shutil.copyfileobj(written, file.buffer)


def _write_text(result: "DuckDBPyRelation", form: OutputFormat, output: Path | None) -> None:
    from rome.report.tables import text_table

    names, rows = result.columns, result.fetchall()
    with opened(output) as file:
        if form == OutputFormat.csv:
            write_csv(file, names, rows, for_spreadsheet=True)
        elif form == OutputFormat.json:
            write_json(file, names, rows)
        elif len(rows) > _SCREENFUL and file.isatty():
            print(text_table(names, rows[:_SCREENFUL]), file=file)
            print(f"{_SCREENFUL} of {len(rows):,} rows. --format csv gives all.", file=file)
        else:
            print(text_table(names, rows), file=file)
