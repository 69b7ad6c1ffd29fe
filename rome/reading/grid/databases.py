"""Reading a table or a query from a database, through SQLAlchemy. Nothing is ever committed."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa
import tenacity
from sqlalchemy import exc

from rome.common import limits
from rome.common.errors import InputError, NotArrivedError, listing, suggestion
from rome.common.outages import is_refused_login
from rome.reading.grid.cells import Column, Grid
from rome.reading.grid.typed import from_typed, is_query
from rome.settings.database import PASSWORD_VARIABLE, Database, reason_of

log = logging.getLogger("rome")

_PAUSES = (1, 2, 4, 8)  # seconds between attempts
_BATCH = 100_000  # rows
_REMEDIES = {  # by SQLSTATE
    "57014": "Ask for fewer rows, or raise the server's statement_timeout.",
    "22021": "Name its text's encoding in the URL, as in ?client_encoding=latin1.",
}


def read_database(database: Database, table: str | None) -> Grid:
    """Read a table or a query into a grid, starting again after an outage."""
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(NotArrivedError),
        wait=tenacity.wait_chain(*map(tenacity.wait_fixed, _PAUSES)),
        stop=tenacity.stop_after_attempt(len(_PAUSES) + 1),
        before_sleep=lambda attempt: log.warning(
            f"No connection to {database}. Trying again in {attempt.upcoming_sleep:g} s."
        ),
        reraise=True,
    )
    return retrying(_read_once, _engine(database), database, table)


def _read_once(engine: sa.Engine, database: Database, table: str | None) -> Grid:
    """Make one attempt. An outage raises NotArrivedError, and any other fault an InputError."""
    connected = False
    try:
        with engine.connect() as connection:
            connected = True
            return _grid(connection, _statement(connection, database, table), str(database))
    except exc.SQLAlchemyError as error:
        cause = getattr(error, "orig", error)
        connecting = isinstance(error, exc.OperationalError) and not connected
        lost = getattr(error, "connection_invalidated", False)
    # Outside the handler, these are not chained to the driver's error, which holds the password.
    reason = reason_of(cause, database.password)
    if connecting and is_refused_login(cause, engine.url):
        raise InputError(
            f"{database} refused the login: {reason}. Check the URL, and give the password in "
            f"the environment variable {PASSWORD_VARIABLE}."
        )
    if connecting or lost:
        raise NotArrivedError(f"Cannot reach {database}: {reason}. Check that it is up.")
    remedy = _REMEDIES.get(getattr(cause, "sqlstate", ""), "Correct it.")
    raise InputError(f"{database} cannot give `table`: {reason}. {remedy}")


def _engine(database: Database) -> sa.Engine:
    try:
        url = database.url(database.password)
        if url.get_backend_name() == "sqlite" and not Path(url.database or "").is_file():
            # SQLite would create it.
            raise NotArrivedError(f"There is no file {url.database}. Check the path.")
        engine = sa.create_engine(url, poolclass=sa.NullPool)
        if engine.driver == "psycopg":
            sa.event.listen(engine, "connect", lambda driver, _: _keep_infinite_dates(driver))
        return engine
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


def _keep_infinite_dates(connection: Any) -> None:
    """Have psycopg give a date that Python cannot hold, such as infinity, as text."""
    import psycopg

    class DateOrText(psycopg.adapt.Loader):
        def __init__(self, oid: int, context: Any = None) -> None:
            strict = psycopg.adapters.get_loader(oid, psycopg.pq.Format.TEXT)
            assert strict
            self._strict = strict(oid, context)

        def load(self, data: Any) -> Any:
            try:
                return self._strict.load(data)
            except psycopg.DataError:
                return bytes(data).decode()

    for kind in ("date", "timestamp", "timestamptz", "time", "timetz", "interval"):
        connection.adapters.register_loader(kind, DateOrText)


def _statement(connection: sa.Connection, database: Database, table: str | None) -> str:
    connection.execution_options(postgresql_readonly=True)
    if table and is_query(table):
        return table
    inspector = sa.inspect(connection)

    def quote(name: str) -> str:
        # The statement is sent without parameters, so a % must not be doubled as if it had some.
        quoted = connection.dialect.identifier_preparer.quote_identifier(name)
        return quoted.replace("%%", "%") if quoted.count("%") > name.count("%") else quoted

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
        parts, count = [list[Column]() for _ in names], 0
        decimals = set()
        for rows in result.partitions(_BATCH):
            count += len(rows)
            limits.refuse_past(limits.MAX_CELLS, count, f"Rows from {name}", "Sum them in a query.")
            for k, cells in enumerate(zip(*rows, strict=True)):
                if {*map(type, cells)} - {type(None)} == {Decimal}:
                    decimals.add(k)
                parts[k].append(_decimals(cells) if k in decimals else _column(cells))
    columns = [Column.stack(batches or [Column.of([])]).merged() for batches in parts]
    columns = [_one_spelling(c) if k in decimals else c for k, c in enumerate(columns)]
    return Grid(name, columns, session_zone=True, headings=names)


def _decimals(cells: Sequence[Decimal | None]) -> Column:
    """Write each number as the database did. Arrow would give each batch a scale of its own."""
    texts = ["" if cell is None or cell.is_nan() else format(cell, "f") for cell in cells]
    column = Column.of(pa.array(texts))
    numbers = np.array([text or "nan" for text in column.texts.to_pylist()], dtype=float)
    return replace(column, numbers=numbers)


def _one_spelling(column: Column) -> Column:
    """Make 1 and 1.0 one label, in a column of decimals that has no fixed scale."""
    texts = zip(column.texts.to_pylist(), column.typed, strict=True)
    if len({len(text.partition(".")[2]) for text, x in texts if np.isfinite(x)}) < 2:
        return column
    short = pc.replace_substring_regex(column.texts, r"^(-?\d+)(?:\.0+|(\.\d*[1-9])0+)$", r"\1\2")
    return replace(column, entries=short).merged()


def _column(cells: Sequence[Any]) -> Column:
    try:
        return from_typed(pa.chunked_array([pa.array(cells)]))
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        return Column.of(pa.array([None if cell is None else str(cell) for cell in cells]))
