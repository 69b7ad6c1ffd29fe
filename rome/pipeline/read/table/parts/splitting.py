"""The steps that cut grids into parts, in their order."""

from collections.abc import Iterable

from rome.pipeline.read.grid.cells import Grid
from rome.pipeline.read.table.parts.blocks import split_blocks
from rome.pipeline.read.table.parts.numbered import date_numbered_periods
from rome.pipeline.read.table.parts.subheadings import split_subheadings
from rome.settings.schema import Settings


def split_grids(grids: Iterable[Grid], settings: Settings) -> list[Grid]:
    """Return a grid for each table in the grids, with dates for periods that had only numbers."""
    parts = [
        part
        for grid in grids
        for measure in split_subheadings(grid)
        for part in split_blocks(measure)
    ]
    return date_numbered_periods(parts, settings)
