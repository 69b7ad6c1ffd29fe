"""Reading typed tables into a grid: Arrow's, and so Parquet's, DuckDB's, pandas' and polars'."""

import json
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rome.common.errors import InputError, listing
from rome.reading.grid.cells import Column, Grid


def is_query(table: str) -> bool:
    """Tell whether the setting `table` holds an SQL query rather than a table's name."""
    return bool(re.match(r"\s*(\(|--|/\*|(select|with|from)\b)", table, re.IGNORECASE))


def from_frame(frame: Any) -> Grid:
    """Turn a pandas or polars frame into a grid. Messages count its rows from 0, like Python."""
    if hasattr(frame, "iloc"):
        table = _pandas_table(frame)
    elif hasattr(frame, "collect_schema"):  # polars, lazy or not
        collected = frame.lazy().collect()
        table = collected.drop(
            [name for name, kind in collected.schema.items() if str(kind) == "Object"]
        ).to_arrow()
    else:
        raise InputError(
            f"Cannot read a {type(frame).__name__}. Give a pandas or polars frame, or a path."
        )
    return from_arrow(table, "the frame", first_line=0)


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
    if cells.dtype == object:
        cells = cells.map(lambda cell: repr(cell) if isinstance(cell, bytes) else cell)
    # Through text, a column of mixed types needs no rule of its own.
    return pa.array(
        cells if cells.dtype.kind in "iufM" else cells.astype("string"), from_pandas=True
    )


def from_arrow(table: pa.Table, name: str, first_line: int = 1) -> Grid:
    """Turn an Arrow table into a grid, without the columns that have no text, such as lists."""
    headings, columns, skipped = [], [], []
    for field, cells in zip(table.schema, table.columns, strict=True):
        if field.name.startswith("__index_level_"):
            continue
        try:
            columns.append(from_typed(_period_starts(field, cells) or cells).narrowed())
            headings.append(field.name)
        except (pa.ArrowException, UnicodeError):
            skipped.append(f"{field.name!r} ({field.type})")
    notes = (f"Skipped, for their type: {listing(skipped)}.",) * bool(skipped)
    if any(not column.is_text and column.filled.any() for column in columns):
        return Grid(name, columns, first_line=first_line, notes=notes, headings=headings)
    # A frame of nothing but text may be a sheet as it was saved, with a title for its headings.
    columns = [Column.stack([Column.of([h]), c]) for h, c in zip(headings, columns, strict=True)]
    return Grid(name, columns, first_line=first_line - 1, notes=notes)


def _period_starts(field: pa.Field, cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Return the start times of a column of pandas periods, or None for any other column.

    pandas stores periods as their numbers. Until it is loaded, only the metadata says so.
    """
    metadata = field.metadata or {}
    if getattr(field.type, "extension_name", None) == "pandas.period":
        frequency, cells = field.type.freq, cells.cast(pa.int64())
    elif metadata.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    else:
        return None
    import pandas as pd

    numbers = np.asarray(cells.fill_null(np.iinfo(np.int64).min))  # which is NaT
    return pa.chunked_array(
        [pa.array(pd.PeriodIndex.from_ordinals(numbers, freq=frequency).start_time)]
    )


def from_typed(cells: pa.ChunkedArray) -> Column:
    """Turn typed cells into a column, in which numbers and dates keep their type."""
    if not pa.types.is_dictionary(cells.type):
        try:
            cells = cells.dictionary_encode()
        except pa.ArrowNotImplementedError:
            return _from_values(cells)
    try:
        encoded = cells.cast(pa.dictionary(pa.int32(), cells.type.value_type)).combine_chunks()
    except pa.ArrowException:  # such as dictionaries that hold a null
        return _from_values(cells.cast(cells.type.value_type))
    values = pa.chunked_array([encoded.dictionary, pa.nulls(1, encoded.dictionary.type)])
    codes = np.asarray(encoded.indices.fill_null(len(encoded.dictionary)))
    return _from_values(values)[codes].compact()


def _from_values(cells: pa.ChunkedArray) -> Column:
    if isinstance(cells.type, pa.BaseExtensionType):
        cells = pa.array(cells.to_pandas().astype("string"))
    kind, types = cells.type, pa.types
    if types.is_date(kind) or types.is_timestamp(kind):
        return Column(np.arange(len(cells), dtype=np.int32), cells.combine_chunks())
    if not (types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind)):
        return Column.of(cells)
    entries = cells.combine_chunks()
    if types.is_floating(kind):
        entries = pc.if_else(pc.is_nan(entries), None, entries)
    # Widened in binary, the float32 0.1 would become 0.10000000149.
    numbers = entries.cast(pa.string()) if types.is_float32(kind) else entries
    numbers = np.array(numbers.cast(pa.float64(), safe=False), dtype=np.float64)
    numbers = numbers.round(kind.scale) if types.is_decimal(kind) and kind.scale < 10 else numbers
    return Column(np.arange(len(cells), dtype=np.int32), entries, numbers)
