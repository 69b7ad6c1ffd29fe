"""The published file's relations, in slices that are compared and copied one by one.

A slice is the rows of one run, or of one period where a relation has no runs. So a month's run
appends its own slices to the history, and replaces only the actuals that were revised.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import pyarrow as pa
from pyarrow import csv

from rome.common.duck import Connection, identifier, literal

# So few that a batch fits the socket's buffer: the server reads it while the next is written.
_BATCH_ROWS = 8192


@dataclass(frozen=True)
class Slice:
    """The number of rows in a slice, and a checksum of their values."""

    rows: int
    checksum: int


@dataclass(frozen=True)
class Relation:
    """A published relation: its columns with their DuckDB types, and its slices."""

    name: str
    columns: dict[str, str]
    sliced_by: str
    slices: dict[str, Slice]  # by the value of the column `sliced_by`, as text


def read_relations(published: Connection) -> dict[str, Relation]:
    """Describe each relation of the published file, by name."""
    return {name: _relation(published, name) for (name,) in published.sql("SHOW TABLES").fetchall()}


def _relation(published: Connection, name: str) -> Relation:
    table = published.sql(f"FROM {identifier(name)}")
    columns = dict(zip(table.columns, map(str, table.types), strict=True))
    sliced_by = "run_id" if "run_id" in columns else "period"
    # The inner hash only XORs its last column in, which a sum over the rows might cancel.
    row_hash = f"hash(hash({', '.join(map(identifier, columns))}))"
    query = f"""
        SELECT {sliced_by}::VARCHAR, count(*), sum({row_hash})
        FROM {identifier(name)} GROUP BY {sliced_by}
    """
    slices = {key: Slice(rows, checksum) for key, rows, checksum in published.sql(query).fetchall()}
    return Relation(name, columns, sliced_by, slices)


def as_csv(
    published: Connection, relation: Relation, keys: Collection[str]
) -> Iterator[memoryview]:
    """Yield the rows of these slices as blocks of CSV, for PostgreSQL's COPY.

    Arrow writes each number exactly, and quotes all text, so that empty text differs from NULL.
    """
    cells = ", ".join(_cell(identifier(name), kind) for name, kind in relation.columns.items())
    query = f"""
        SELECT {cells} FROM {identifier(relation.name)}
        WHERE {relation.sliced_by} IN ({", ".join(map(literal, keys))})
    """
    for batch in published.sql(query).to_arrow_reader(_BATCH_ROWS):
        block = pa.BufferOutputStream()
        csv.write_csv(batch, block, csv.WriteOptions(include_header=False))
        yield memoryview(block.getvalue())


def _cell(column: str, kind: str) -> str:
    """Write the expression that gives a column as PostgreSQL can read it."""
    if kind == "VARCHAR":
        return rf"replace({column}, chr(0), '\x00')"  # its text cannot hold a NUL
    if kind == "VARCHAR[]":  # as {"one","two"}
        item = (
            rf"""'"' || regexp_replace({_cell("item", "VARCHAR")}, '["\\]', '\\\0', 'g') || '"'"""
        )
        return (
            f"'{{' || array_to_string(list_transform({column}, lambda item: {item}), ',') || '}}'"
        )
    return column
