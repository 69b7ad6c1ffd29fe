"""The published file's relations as PostgreSQL gets them: their slices, columns and rows.

A slice is the unit that is compared and copied: the rows of one run, or of one period where a
relation has no runs. So a month's run appends its own slices to the history, and replaces only the
actuals that were revised.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count

import pyarrow as pa
from pyarrow import csv

from rome.common.duck import Connection, identifier, literal
from rome.settings.database import POSTGRES_NAME_BYTES

# So few that a batch fits the socket's buffer: the server reads it while the next is written.
_BATCH_ROWS = 8192
# By DuckDB's name for the type, as PostgreSQL's `format_type` spells it.
_TYPES = {
    "BIGINT": "bigint",
    "BOOLEAN": "boolean",
    "DATE": "date",
    "DOUBLE": "double precision",
    "INTEGER": "integer",
    "TIMESTAMP": "timestamp without time zone",
    "VARCHAR": "text",
    "VARCHAR[]": "text[]",
}
_SYSTEM_COLUMNS = {"cmax", "cmin", "ctid", "tableoid", "xmax", "xmin"}  # every table has these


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


def server_columns(columns: Mapping[str, str]) -> dict[str, str]:
    """Translate a relation's column names and their types from DuckDB's to PostgreSQL's."""
    types = (_TYPES[kind] for kind in columns.values())
    return dict(zip(_server_names([*columns]), types, strict=True))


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


def _server_names(names: Sequence[str]) -> list[str]:
    """Cut long names as PostgreSQL does in a query, and add `_key` to any that then clash.

    Only a key can clash. All that do are renamed, so that no query reads one key for another.
    """
    short = [_cut(name) for name in names]
    chosen, taken = list(short), {*short, *_SYSTEM_COLUMNS}
    for k, name in enumerate(short):
        if name in _SYSTEM_COLUMNS or short.count(name) > 1:
            suffixes = chain(["_key"], (f"_key{number}" for number in count(2)))
            chosen[k] = next(new for suffix in suffixes if (new := _cut(name, suffix)) not in taken)
            taken.add(chosen[k])
    return chosen


def _cut(name: str, suffix: str = "") -> str:
    return name.encode()[: POSTGRES_NAME_BYTES - len(suffix)].decode(errors="ignore") + suffix
