"""`rome query`."""

import shutil
import tempfile
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from rome.cli.options import WORKSPACE, Given, with_flags
from rome.cli.output import aligned, opened, refuse_overwriting, write_csv, write_json
from rome.errors import InputError

_SCREENFUL = 100


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


@with_flags(WORKSPACE)
def query(
    given: Given,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="A query, or the path of a .sql file.")],
    form: Annotated[
        Format | None, typer.Option("--format", help="Default: by --output's suffix, else table.")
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
    form = form or Format.__members__.get(output.suffix[1:].lower() if output else "", Format.table)
    workspace = Workspace(given.workspace())
    refuse_overwriting(output, workspace.published, workspace.warehouse)
    try:
        with workspace.read_published() as connection:
            result = connection.sql(sql)
            if result is None:
                raise InputError("The SQL returns no table. Give a query, such as: FROM forecasts")
            batches = iter(lambda: result.fetchmany(10_000), [])
            # The first rows are fetched before the file is opened, so that a bad query loses none.
            rows = chain(
                [] if form == Format.parquet else next(batches, []), chain.from_iterable(batches)
            )
            with tempfile.TemporaryDirectory() as folder, opened(output) as file:
                if form == Format.parquet:
                    if file.isatty():
                        raise InputError("Parquet is not for a terminal. Add --output FILE.")
                    result.write_parquet(f"{folder}/result.parquet")
                    with Path(folder, "result.parquet").open("rb") as written:
                        shutil.copyfileobj(written, file.buffer)
                elif form == Format.csv:
                    write_csv(file, result.columns, rows, for_spreadsheet=True)
                elif form == Format.json:
                    write_json(file, result.columns, rows)
                else:
                    table = list(rows)
                    cut = len(table) > _SCREENFUL and file.isatty()
                    print(aligned(result.columns, table[:_SCREENFUL] if cut else table), file=file)
                    if cut:
                        print(
                            f"{_SCREENFUL} of {len(table):,} rows. --format csv gives all.",
                            file=file,
                        )
    except duckdb.Error as error:
        raise InputError(str(error)) from error
