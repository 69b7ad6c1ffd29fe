"""Making a schema on the server equal to the published file, whatever it held before.

Rows are deleted and copied in one transaction, so readers see the last run until it commits, and
never wait. TRUNCATE would lock them out, and show an open snapshot empty tables.
"""

from collections import Counter
from collections.abc import Collection

import psycopg
from psycopg.sql import SQL, Composable, Identifier, Literal

from rome.common.duck import Connection
from rome.store.postgres.relations import Relation, as_csv, read_relations, server_columns
from rome.store.postgres.schema import Schema

_CHECKSUMS = "rome_checksums"  # one row per slice that was copied; deleting any changes no result
_CHECKSUM_COLUMNS = {"relation": "text", "slice": "text", "checksum": "text"}


def mirror(published: Connection, server: psycopg.Connection, name: str) -> None:
    """Bring the schema `name` up to date with every relation of the published file."""
    relations = read_relations(published)
    layout = {table: server_columns(relation.columns) for table, relation in relations.items()}
    schema = Schema(server, name, layout | {_CHECKSUMS: _CHECKSUM_COLUMNS})
    run_ids = relations["runs"].slices.keys()
    with schema.transaction(run_ids):  # by itself, or its locks would last as long as the load
        schema.upgrade_tables()
    with schema.transaction(run_ids):
        schema.create_tables()
        for relation in relations.values():
            _update(published, relation, schema)


def _update(published: Connection, relation: Relation, schema: Schema) -> None:
    """Delete the slices that differ from the file's, and copy those that are then missing."""
    numbers = ",".join(map(str, schema.column_numbers(relation.name)))
    checksums = {key: f"{own.checksum:x} in {numbers}" for key, own in relation.slices.items()}
    found = _checksums_on_server(relation, schema)
    kept = {key for key, checksum in checksums.items() if found.get(key) == checksum}
    if found.keys() - kept:
        _delete_slices(relation, schema, kept)
    if missing := {key: checksum for key, checksum in checksums.items() if key not in kept}:
        _copy_slices(published, relation, schema, missing)


def _checksums_on_server(relation: Relation, schema: Schema) -> dict[str, str | None]:
    """Return each slice on the server with its checksum, or with None if that no longer holds.

    It holds while the slice has as many rows as the file's, all written by the transaction that
    wrote the checksum. A row's `xmin` names that transaction, so any edit or restore shows.
    """
    query = SQL("""
        WITH held AS (
            SELECT {column}::text AS slice, xmin::text AS writer, count(*) AS size
            FROM ONLY {table} GROUP BY {column}, xmin
        )
        SELECT held.slice, held.size, sums.checksum FROM held
        LEFT JOIN {sums} AS sums
            ON (sums.relation, sums.slice, sums.xmin::text) = ({name}, held.slice, held.writer)
    """).format(**_names(relation, schema))
    parts = schema.connection.execute(query).fetchall()
    writers = Counter(key for key, _, _ in parts)
    sizes = {key: own.rows for key, own in relation.slices.items()}
    return {
        key: checksum if writers[key] == 1 and size == sizes.get(key) else None
        for key, size, checksum in parts
    }


def _delete_slices(relation: Relation, schema: Schema, kept: Collection[str]) -> None:
    """Delete all of a table's slices but those `kept`, and their checksums."""
    statements = SQL("""
        DELETE FROM ONLY {table} WHERE ({column} = ANY({kept})) IS NOT TRUE;
        DELETE FROM {sums} WHERE relation = {name} AND slice <> ALL({kept})
    """).format(kept=Literal([*kept]), **_names(relation, schema))
    schema.connection.execute(statements)


def _copy_slices(
    published: Connection, relation: Relation, schema: Schema, checksums: dict[str, str]
) -> None:
    """Copy the slices that have these checksums to the server, and the checksums too."""
    columns = SQL(", ").join(map(Identifier, schema.layout[relation.name]))
    rows = SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(schema.table(relation.name), columns)
    sums = SQL("COPY {} (relation, slice, checksum) FROM STDIN").format(schema.table(_CHECKSUMS))
    with schema.connection.cursor() as cursor:
        with cursor.copy(rows) as copy:
            for block in as_csv(published, relation, checksums):
                copy.write(block)
        with cursor.copy(sums) as copy:
            for key, checksum in checksums.items():
                copy.write_row((relation.name, key, checksum))


def _names(relation: Relation, schema: Schema) -> dict[str, Composable]:
    """Return what the statements about a relation's slices have to fill in."""
    return {
        "table": schema.table(relation.name),
        "column": Identifier(relation.sliced_by),
        "sums": schema.table(_CHECKSUMS),
        "name": Literal(relation.name),
    }
