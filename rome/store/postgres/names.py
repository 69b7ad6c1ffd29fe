"""The names and the types that a relation's columns have in PostgreSQL."""

from collections.abc import Mapping, Sequence
from itertools import chain, count

from rome.settings.database import POSTGRES_NAME_BYTES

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


def server_columns(columns: Mapping[str, str]) -> dict[str, str]:
    """Translate a relation's column names and their types from DuckDB's to PostgreSQL's."""
    types = (_TYPES[kind] for kind in columns.values())
    return dict(zip(_server_names([*columns]), types, strict=True))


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
