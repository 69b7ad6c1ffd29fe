"""Storing and reading each run's statement of account."""

import pyarrow as pa

from rome.common.duck import Connection
from rome.series.statement import Statement, StatementLine
from rome.store.warehouse import insert


def save_statement(connection: Connection, run_id: str, statement: Statement) -> None:
    """Store a row for each line of a run's statement."""
    rows = [{"line": k, **vars(line)} for k, line in enumerate(statement.lines, start=1)]
    insert(connection, "statement", pa.Table.from_pylist(rows), run_id=run_id)


def read_statement(connection: Connection, run_id: str) -> Statement:
    """Read a run's statement. That of a run before format 4 has no lines."""
    query = "SELECT kind, description, amount FROM statement WHERE run_id = ? ORDER BY line"
    return Statement(
        [StatementLine(*row) for row in connection.execute(query, [run_id]).fetchall()]
    )
