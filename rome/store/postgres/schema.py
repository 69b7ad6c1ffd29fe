"""rome's tables in a schema of the server: recognising, creating and upgrading them.

No table or column is ever dropped or renamed, so users' views, grants and indexes stay.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from zlib import crc32

import psycopg
from psycopg.sql import SQL, Identifier, Literal

from rome.common.errors import RunError, listing

# Each of rome's tables has an always-true constraint with this name and the format's number. Unlike
# a comment or a list of names, that survives a dump and a data catalogue, and goes with the table.
_MARK = "rome_format_"
_FORMAT = 1  # raise it only for a change that an older release could not publish over
_COMMENT = "Published by rome. Its next run undoes any change to these rows."
_LOCK_TIMEOUT = "60s"  # for a lock that keeps no reader waiting
_ALTER_TIMEOUT = "2s"  # for one that readers queue behind; autovacuum gives way after one second

Layout = Mapping[str, Mapping[str, str]]  # each table's columns, with their types


@dataclass(frozen=True)
class _Attribute:
    """A column on the server. One that is dropped and added again has a new `number`."""

    type: str
    number: int


class Schema:
    """The schema `name` on a server, which is to hold the tables of `layout`."""

    def __init__(self, connection: psycopg.Connection, name: str, layout: Layout) -> None:
        self.connection, self.name, self.layout = connection, name, layout

    def table(self, name: str) -> Identifier:
        """Return a table's name for use in SQL."""
        return Identifier(self.name, name)

    @contextmanager
    def transaction(self, run_ids: Collection[str]) -> Iterator[None]:
        """Open a transaction in which no other publisher is at work on this schema.

        Raises RunError unless it is safe to publish here from a workspace with these runs.
        """
        with self.connection.transaction():
            self._set("lock_timeout", _LOCK_TIMEOUT)
            self._set("datestyle", "ISO")
            lock = crc32(b"rome") << 31 | crc32(self.name.encode()) >> 1
            self.connection.execute("SELECT pg_advisory_xact_lock(%s)", [lock])
            self._refuse_other_tables()
            self._refuse_other_runs(run_ids)
            yield

    def upgrade_tables(self) -> None:
        """Give the existing tables the columns and the replica identity that they lack.

        A table that is changed is locked against its readers until the transaction ends.
        """
        self._set("lock_timeout", _ALTER_TIMEOUT)
        self._set_replica_identities()
        for table, columns in self.layout.items():
            found = self._attributes(table)
            for name, kind in columns.items() if found else ():
                if name not in found:
                    add = SQL("ALTER TABLE {} ADD COLUMN {} {}")
                    self.connection.execute(
                        add.format(self.table(table), Identifier(name), SQL(kind))
                    )
                elif found[name].type != kind:
                    raise RunError(
                        f"The column {name!r} of the table {table} has the type "
                        f"{found[name].type}, and must be {kind}. Rename or drop it, and rome "
                        "will add it again."
                    )

    def create_tables(self) -> None:
        """Create the schema and the tables that do not exist yet."""
        execute = self.connection.execute
        # IF NOT EXISTS would ask for the right to create a schema even where this one exists.
        if not execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [self.name]).fetchone():
            execute(SQL("CREATE SCHEMA {}").format(Identifier(self.name)))
        existing, mark = self._formats(), Identifier(f"{_MARK}{_FORMAT}")
        for table in [table for table in self.layout if table not in existing]:
            columns = SQL(", ").join(
                SQL("{} {}").format(Identifier(name), SQL(kind))
                for name, kind in self.layout[table].items()
            )
            create = SQL("CREATE TABLE {} ({}, CONSTRAINT {} CHECK (true))")
            execute(create.format(self.table(table), columns, mark))
            execute(SQL("COMMENT ON TABLE {} IS {}").format(self.table(table), Literal(_COMMENT)))
        self._set_replica_identities()

    def column_numbers(self, table: str) -> list[int]:
        """Return the server's number for each of the table's columns in the layout."""
        found = self._attributes(table)
        return [found[name].number for name in self.layout[table]]

    def _set_replica_identities(self) -> None:
        """Have logical replication identify a row by all its columns, unless a user gave it a key.

        The server refuses DELETE on a table that is in a publication and has no replica identity.
        """
        query = """
            SELECT relname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
            WHERE nspname = %s AND relname = ANY(%s) AND relreplident != 'f'
                AND pg_get_replica_identity_index(pg_class.oid) IS NULL
        """
        for (table,) in self.connection.execute(query, [self.name, [*self.layout]]).fetchall():
            alter = SQL("ALTER TABLE {} REPLICA IDENTITY FULL")
            self.connection.execute(alter.format(self.table(table)))

    def _refuse_other_tables(self) -> None:
        formats = self._formats()
        if foreign := [table for table, number in formats.items() if not number]:
            raise RunError(
                f"The schema has tables or views that rome did not make, and whose names it needs: "
                f"{listing(foreign)}. Rename them, or set another `publish_schema`."
            )
        if (newest := max(formats.values(), default=0)) > _FORMAT:
            raise RunError(
                f"Its tables have format {newest}, from a newer rome; this one writes {_FORMAT}. "
                "Upgrade rome, or set another `publish_schema`."
            )

    def _refuse_other_runs(self, run_ids: Collection[str]) -> None:
        """A workspace keeps every run, so one that it lacks is another's, or after its backup."""
        if "runs" not in self._formats():
            return
        runs = self.table("runs")
        held = self.connection.execute(SQL("SELECT run_id FROM ONLY {}").format(runs))
        if unknown := [run_id for (run_id,) in held if run_id not in run_ids]:
            raise RunError(
                f"The schema holds runs that this workspace does not ({listing(unknown, 2)}), so "
                "it is another workspace's, or this one is an older copy. Set another "
                "`publish_schema`; or, to replace its forecasts and their history with this "
                f"workspace's, run there: DELETE FROM {runs.as_string(self.connection)};"
            )

    def _formats(self) -> dict[str, int]:
        """Return the format of each thing that has a table's name; 0 if it is not rome's."""
        query = """
            SELECT relname, coalesce(max(substring(conname::text FROM %s)::integer), 0)
            FROM pg_class
            JOIN pg_namespace ON pg_namespace.oid = relnamespace
            LEFT JOIN pg_constraint ON conrelid = pg_class.oid
            WHERE nspname = %s AND relname = ANY(%s)
            GROUP BY relname ORDER BY relname
        """
        return dict(self.connection.execute(query, [rf"^{_MARK}(\d+)$", self.name, [*self.layout]]))

    def _attributes(self, table: str) -> dict[str, _Attribute]:
        """Return a table's columns by name, or nothing if there is no such table."""
        query = """
            SELECT attname, format_type(atttypid, atttypmod), attnum FROM pg_attribute
            WHERE attrelid = to_regclass(%s) AND attnum > 0 AND NOT attisdropped
        """
        rows = self.connection.execute(query, [self.table(table).as_string(self.connection)])
        return {name: _Attribute(kind, number) for name, kind, number in rows}

    def _set(self, setting: str, value: str) -> None:
        """Change a setting until the transaction ends."""
        self.connection.execute("SELECT set_config(%s, %s, true)", [setting, value])
