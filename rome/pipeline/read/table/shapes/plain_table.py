"""The reshaping steps in order. Each leaves a table alone unless it plainly has its layout."""

from collections.abc import Sequence

from rome.pipeline.read.grid.cells import Grid
from rome.pipeline.read.table.header import Header, find_header
from rome.pipeline.read.table.shapes.melting import (
    SERIES,
    has_column_per_series,
    melt_series,
    melt_years,
)
from rome.pipeline.read.table.shapes.pivots import fill_labels, split_outline
from rome.pipeline.read.table.shapes.splitting import split_joined, split_paths
from rome.pipeline.read.table.shapes.years import years_above
from rome.settings.schema import Settings


def plain_table(
    grid: Grid, settings: Settings, keys: Sequence[str], named: Sequence[str]
) -> Header:
    """Find a grid's header, and reshape the table until each key has a column.

    `keys` and the `named` columns of time and values are what the settings ask for, if any.
    """
    header = find_header(grid, keys)
    has_named_columns = bool(named) and all(map(header.find, named))
    if not has_named_columns:
        header = years_above(grid, settings) or header
    header = fill_labels(header, settings)
    if not has_named_columns:
        header = melt_years(header, settings)
    lacking = [key for key in keys if not header.find(key)]
    if (
        SERIES in lacking
        if keys
        else not has_named_columns and has_column_per_series(header, settings)
    ):
        header = melt_series(header, settings, [key for key in keys if key not in lacking])
    if settings.totals == "drop" and (lacking or not settings.exclude):
        header = split_outline(header, settings)
    if lacking or not keys:
        header = split_paths(split_joined(header), lacking)
    return header
