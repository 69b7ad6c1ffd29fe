"""Reading a table or a query from a database, through SQLAlchemy. Nothing is ever committed."""

import logging
import re
import time
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy import exc

from rome.common import limits
from rome.common.errors import InputError, NotArrivedError, listing, suggestion
from rome.pipeline.read.grid.cells import Column, Grid
from rome.pipeline.read.grid.typed import from_typed, is_query
from rome.settings.database import PASSWORD_VARIABLE, Database

log = logging.getLogger("rome")

_PAUSES = (1, 2, 4, 8)  # seconds between attempts
_BATCH = 100_000  # rows
_REFUSED = re.compile(r"password|authenticat|access denied|does not exist|pg_hba", re.IGNORECASE)
# Without these, a server that has gone silent is waited for without end.
_POSTGRES = {"connect_timeout": "10", "keepalives_idle": "30", "keepalives_interval": "10"}


def read_database(database: Database, table: str | None) -> Grid:
    """Read a table or a query into a grid, starting again if the connection fails or is lost."""
    engine = _engine(database)
    pauses = iter(_PAUSES)
    while True:
        try:
            with engine.connect() as connection:
                return _grid(connection, _statement(connection, database, table), str(database))
        except exc.SQLAlchemyError as error:
            reason = " ".join(str(getattr(error, "orig", error)).partition("\n")[0].split())
            reason = reason.replace(database.password or "\0", "***")
            connecting = isinstance(error, exc.OperationalError) and error.statement is None
            lost = getattr(error, "connection_invalidated", False)
        if not (connecting or lost):
            raise InputError(f"{database} cannot give `table`: {reason}. Correct the setting.")
        if not lost and _REFUSED.search(reason):
            raise InputError(
                f"{database} refused the login: {reason}. Check the URL, and give the password in "
                f"the environment variable {PASSWORD_VARIABLE}."
            )
        if (pause := next(pauses, None)) is None:
            raise NotArrivedError(f"Cannot reach {database}: {reason}. Check that it is up.")
        log.warning(f"No connection to {database}. Trying again in {pause} s.")
        time.sleep(pause)


def _engine(database: Database) -> sa.Engine:
    address = re.sub(r"^postgres(ql)?:", "postgresql+psycopg:", database.address)
    try:
        url = sa.make_url(address)
        if url.get_backend_name() == "sqlite":
            if not Path(url.database or "").is_file():  # SQLite would make it
                raise NotArrivedError(f"There is no file {url.database}. Check the path.")
        else:
            url = url.set(password=database.password)
        if url.drivername.startswith("postgresql+psycopg"):
            url = url.update_query_dict({**_POSTGRES, **url.query})
        return sa.create_engine(url, poolclass=sa.NullPool)
    except InputError:
        raise
    except ImportError as error:
        remedy = "rome with its `postgres` extra" if error.name == "psycopg" else "it"
        raise InputError(f"{database} needs the package {error.name}. Install {remedy}.") from None
    except (exc.ArgumentError, ValueError):
        raise InputError(
            f"{database} is not the URL of a database that SQLAlchemy has a driver for. Write it "
            "as postgresql://user@host:5432/name, or download the file and name its path."
        ) from None


def _statement(connection: sa.Connection, database: Database, table: str | None) -> str:
    connection.execution_options(postgresql_readonly=True)
    if table and is_query(table):
        return table
    inspector = sa.inspect(connection)
    quote = connection.dialect.identifier_preparer.quote_identifier
    if table and inspector.has_table(table):
        return f"SELECT * FROM {quote(table)}"
    schema, _, name = (table or "").rpartition(".")
    if schema and inspector.has_table(name, schema):
        return f"SELECT * FROM {quote(schema)}.{quote(name)}"
    names = [
        name if schema == inspector.default_schema_name else f"{schema}.{name}"
        for schema in inspector.get_schema_names()
        if schema != "information_schema"
        for name in (*inspector.get_table_names(schema), *inspector.get_view_names(schema))
    ]
    if table:
        raise InputError(f"{database} has no table {table!r}. {suggestion(table, names)}")
    if len(names) != 1:
        raise InputError(
            f"{database} has {len(names)} tables ({listing(names)}). Set `table` to the name of "
            "one, or to a SELECT query."
        )
    return _statement(connection, database, names[0])


def _grid(connection: sa.Connection, statement: str, name: str) -> Grid:
    options = {"no_parameters": True, "stream_results": True}
    with connection.exec_driver_sql(statement, execution_options=options) as result:
        names = list(result.keys())
        parts, count = [[Column.repeat(title, 1)] for title in names], 0
        for rows in result.partitions(_BATCH):
            count += len(rows)
            limits.refuse_past(limits.MAX_CELLS, count, f"Rows from {name}", "Sum them in a query.")
            for batches, cells in zip(parts, zip(*rows, strict=True), strict=True):
                batches.append(_column(cells))
    return Grid(name, [Column.stack(batches).merged() for batches in parts], first_line=0)


def _column(cells: Sequence[Any]) -> Column:
    if isinstance(next((cell for cell in cells if cell is not None), None), Decimal):
        cells = [None if cell is None or cell.is_nan() else cell for cell in cells]
    try:
        return from_typed(pa.chunked_array([pa.array(cells)]))
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        return Column.of(pa.array([None if cell is None else str(cell) for cell in cells]))
