"""Finding the input, and telling its format by its content."""

import glob
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from rome.common import limits
from rome.common.errors import InputError, NotArrivedError, listing, suggestion
from rome.common.memory import GB, usable_memory
from rome.reading.grid.cells import Grid
from rome.reading.grid.decoding import read_bytes
from rome.reading.grid.delimited import read_delimited
from rome.reading.grid.typed import from_arrow, from_frame, is_query
from rome.settings.database import Database
from rome.settings.schema import Settings

_BYTES_A_CELL = 10  # of a Parquet file, at the least, while it is read


def find_files(pattern: Path) -> list[Path]:
    """List the file itself, the Parquet files of a folder, or the files that match a glob."""
    if pattern.is_dir():
        parquet = sorted(path for path in pattern.rglob("*") if path.suffix in (".parquet", ".pq"))
        # Spark and others keep unfinished work under such names.
        hidden = re.compile(r"(?:^|/)[._][^/=]*(?:/|$)")
        if files := [
            p
            for p in parquet
            if p.is_file() and not hidden.search(p.relative_to(pattern).as_posix())
        ]:
            return files
        raise InputError(
            f"{pattern} is a folder without Parquet files. Name a file, or a quoted glob such as "
            "'*.csv'."
        )
    if pattern.exists():
        return [pattern]
    matches = map(Path, sorted(set(glob.glob(str(pattern), recursive=True))))  # noqa: PTH207
    # Excel keeps a lock file, "~$name", beside a workbook that is open.
    if files := [path for path in matches if path.is_file() and not path.name.startswith("~$")]:
        return files
    raise NotArrivedError(f"There is no file {pattern}. Check the path.")


def read_grids(source: Any, settings: Settings) -> Iterator[Grid]:
    """Yield a grid for each file or sheet of a path or glob, or one for a database or a frame."""
    if isinstance(source, Database):
        from rome.reading.grid.databases import read_database

        yield read_database(source, settings.table)
        return
    if not isinstance(source, Path):
        yield from_frame(source)
        return
    files, any_rows = find_files(source), False
    for path in files:
        try:
            grids = _read_file(path, settings)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
        # An empty partition has no rows, and is no fault.
        is_empty = len(grids[0]) + grids[0].first_line < 2
        if not is_empty or (path == files[-1] and not any_rows):
            any_rows = True
            yield from grids


def source_name(source: Any) -> str:
    """Name a source for the start of a sentence."""
    if isinstance(source, Path):
        return source.name
    return str(source) if isinstance(source, Database) else "The frame"


def _read_file(path: Path, settings: Settings) -> list[Grid]:
    head = b""
    if path.is_file():  # a pipe can be read only once
        with path.open("rb") as file:
            head = file.read(12)
    if head.startswith(b"PAR1"):
        return [_from_parquet(path)]
    if head[8:] == b"DUCK":
        return [replace(_from_duckdb(path, settings.table), session_zone=True)]
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from rome.reading.grid.workbooks import read_workbook

        return read_workbook(data, path.name, settings.sheet)
    return [read_delimited(data, path.name, settings.encoding, settings.delimiter)]


def _from_parquet(path: Path) -> Grid:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(path)
        rows = file.metadata.num_rows
        limits.refuse_past(limits.MAX_CELLS, rows, f"Rows in {path.name}", "Aggregate them first.")
        _refuse_too_large(path, rows * file.metadata.num_columns)
        texts = [
            field.name
            for field in file.schema_arrow
            if pa.types.is_string(field.type) or pa.types.is_large_string(field.type)
        ]
        table = pq.ParquetFile(path, read_dictionary=texts).read()
    except pa.ArrowException as error:
        raise InputError(
            f"{path.name} is a damaged Parquet file ({error}). Copy it again."
        ) from error
    folders = [part for part in path.parts[:-1] if "=" in part]
    for name, label in _partition_labels(path, folders).items():
        if name not in table.column_names:
            table = table.append_column(name, pa.repeat(label or "", len(table)))
    return from_arrow(table, "/".join(path.parts[-1 - len(folders) :]))


def _partition_labels(path: Path, folders: list[str]) -> dict[str, str | None]:
    """Return the keys and labels of a file's Hive partitions, from folders such as `store=007`."""
    if not folders:
        return {}
    from pyarrow import dataset

    # Left to infer the types, Arrow reads 007 as 7, and fails on a null label.
    schema = pa.schema({unquote(folder.partition("=")[0]): pa.string() for folder in folders})
    try:
        labels = dataset.get_partition_keys(dataset.HivePartitioning(schema).parse(path.as_posix()))
    except pa.ArrowInvalid as error:
        raise InputError(f"Cannot read the partitions of {path} ({error}). Rename them.") from error
    return {name: labels.get(name) for name in schema.names}


def _refuse_too_large(path: Path, cells: int) -> None:
    if (needed := _BYTES_A_CELL * cells) > (usable := usable_memory()):
        raise InputError(
            f"Reading {path.name} needs at least {needed / GB:.1f} GB of memory, and "
            f"{usable / GB:.1f} GB can be used here. Leave out rows or columns that are not "
            "needed, or use a machine with more memory."
        )


def _from_duckdb(path: Path, table: str | None) -> Grid:
    import duckdb

    from rome.common.duck import connect, identifier

    try:
        with connect(path, read_only=True) as database:
            listed = database.execute("SELECT schema, name FROM (SHOW ALL TABLES)").fetchall()
            tables = {f"{s}.{t}".removeprefix("main."): (s, t) for s, t in listed}
            names, bare = list(tables), [t for _, t in listed]
            tables = (
                {f"{s}.{t}": (s, t) for s, t in listed}
                | {t: (s, t) for s, t in listed if bare.count(t) == 1}
                | tables
            )
            in_main = [t for s, t in listed if s == "main"]
            table = in_main[0] if table is None and len(in_main) == 1 else table
            if table is None and len(names) != 1:
                raise InputError(
                    f"{path.name} has {len(names)} tables ({listing(names)}). Set `table` to the "
                    "name of one, or to a SELECT query."
                )
            query = names[0] if table is None else table
            if query in tables:
                catalog = database.execute("SELECT current_database()").fetchall()[0][0]
                query = f"FROM {'.'.join(map(identifier, (catalog, *tables[query])))}"
            elif not is_query(query):
                raise InputError(f"{path.name} has no table {query!r}. {suggestion(query, names)}")
            database.execute("SET TimeZone = 'UTC'")
            return from_arrow(database.sql(query).to_arrow_table(), path.name)
    except duckdb.Error as error:
        raise InputError(f"Cannot read {path.name}: {error}") from error
