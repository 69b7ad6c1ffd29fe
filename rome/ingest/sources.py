"""Finding the input, and telling its format by its content."""

import glob
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rome.common import limits
from rome.common.errors import InputError, NotArrivedError, listing, suggestion
from rome.ingest.decoding import read_bytes
from rome.ingest.delimited import read_delimited
from rome.ingest.grid import Column, Grid
from rome.settings.schema import Settings


def find_files(pattern: Path) -> list[Path]:
    """The file itself, or the files that match it as a glob."""
    if pattern.is_dir():
        raise InputError(f"{pattern} is a folder. Name a file, or a quoted glob such as '*.csv'.")
    if pattern.exists():
        return [pattern]
    matches = [Path(match) for match in sorted(glob.glob(str(pattern)))]  # noqa: PTH207
    # Excel keeps a lock file, "~$name", beside a workbook that is open.
    if files := [path for path in matches if path.is_file() and not path.name.startswith("~$")]:
        return files
    raise NotArrivedError(f"There is no file {pattern}. Check the path.")


def read_grids(source: Any, settings: Settings) -> Iterator[Grid]:
    """A grid for each file of a path or a glob, or one for a data frame."""
    if not isinstance(source, Path):
        yield _from_frame(source)
        return
    for path in find_files(source):
        try:
            yield _read_file(path, settings)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def _read_file(path: Path, settings: Settings) -> Grid:
    head = b""
    if path.is_file():  # a pipe can be read only once
        with path.open("rb") as file:
            head = file.read(12)
    if head.startswith(b"PAR1"):
        return _from_parquet(path)
    if head[8:] == b"DUCK":
        return _from_duckdb(path, settings.table)
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from rome.ingest.workbooks import read_workbook

        return read_workbook(data, path.name, settings.sheet)
    return read_delimited(data, path.name, settings.encoding, settings.delimiter)


def _from_parquet(path: Path) -> Grid:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(path)
        rows = file.metadata.num_rows
        limits.refuse_past(limits.MAX_CELLS, rows, f"Rows in {path.name}", "Aggregate them first.")
        return _from_arrow(file.read(), path.name)
    except pa.ArrowException as error:
        raise InputError(
            f"{path.name} is a damaged Parquet file ({error}). Copy it again."
        ) from error


def _from_duckdb(path: Path, table: str | None) -> Grid:
    import duckdb

    from rome.common.duck import connect, identifier

    try:
        with connect(path, read_only=True) as database:
            names = [row[0] for row in database.execute("SHOW TABLES").fetchall()]
            if table is None and len(names) != 1:
                raise InputError(
                    f"{path.name} has {len(names)} tables ({listing(names)}). Set `table` to the "
                    "name of one, or to a SELECT query."
                )
            query = names[0] if table is None else table
            if query in names:
                query = f"FROM {identifier(query)}"
            elif not re.match(r"\s*(\(|select\b|with\b|from\b)", query, re.IGNORECASE):
                raise InputError(f"{path.name} has no table {query!r}. {suggestion(query, names)}")
            database.execute("SET TimeZone = 'UTC'")
            return _from_arrow(database.sql(query).to_arrow_table(), path.name)
    except duckdb.Error as error:
        raise InputError(f"Cannot read {path.name}: {error}") from error


def _from_frame(frame: Any) -> Grid:
    """A pandas or polars frame. Its rows are counted from 0, as Python counts them."""
    if hasattr(frame, "iloc"):
        table = _pandas_table(frame)
    elif hasattr(frame, "collect_schema"):  # polars, lazy or not
        table = frame.lazy().collect().to_arrow()
    else:
        raise InputError(
            f"Cannot read a {type(frame).__name__}. Give a pandas or polars frame, or a path."
        )
    return replace(_from_arrow(table, "the frame"), first_line=-1)


def _pandas_table(frame: Any) -> pa.Table:
    frame = frame.to_frame() if frame.ndim == 1 else frame
    index = frame.index
    columns = [
        (name, index.get_level_values(k).to_series())
        for k, name in enumerate(index.names)
        if name is not None and name not in frame.columns
    ]
    columns += frame.items()
    arrays = [_pandas_cells(cells) for _, cells in columns]
    return pa.table(arrays, names=[str(getattr(name, "start_time", name)) for name, _ in columns])


def _pandas_cells(cells: Any) -> pa.Array:
    if str(cells.dtype).startswith("period"):
        cells = cells.dt.start_time
    # Through text, a column of mixed types needs no rule of its own.
    return pa.array(
        cells if cells.dtype.kind in "iufM" else cells.astype("string"), from_pandas=True
    )


def _from_arrow(table: pa.Table, name: str) -> Grid:
    columns = [
        Column.stack([Column.of(pa.array([header])), _from_typed(cells)])
        for header, cells in zip(table.column_names, table.columns, strict=True)
        if not pa.types.is_nested(cells.type) and not header.startswith("__index_level_")
    ]
    return Grid(name, columns, first_line=0)


def _from_typed(cells: pa.ChunkedArray) -> Column:
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if isinstance(cells.type, pa.BaseExtensionType):
        cells = pa.array(cells.to_pandas().astype("string"))
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    column = Column.of(cells)
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    if not any(kind(cells.type) for kind in kinds):
        return column
    numbers = pc.if_else(pc.equal(column.texts, ""), None, column.texts).cast(pa.float64())
    return Column(column.codes, column.texts, np.asarray(numbers, dtype=np.float64))
