"""The setting `layout`: how a table's cells are arranged, as `rome init` found them.

It names no period, no row and no position, so it holds for a later file with more of each.
"""

from typing import Literal

from pydantic import BaseModel, ConfigDict

HeaderRow = Literal["year", "period", "measure", "series"]


class Layout(BaseModel):
    """What a table's header rows and label columns hold. docs/inputs.md describes each field."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    across: tuple[HeaderRow, ...]  # the rows over the values, from the top; none in a long table
    year: str | None = None  # the label column that has the year of the months across
    lines: Literal["outline", "report", "dated"] | None = None  # what heads or sums the lines
    filled: tuple[str, ...] = ()  # label columns in which a label is written once for its rows
    split: tuple[str, ...] = ()  # label columns that hold several keys
    months: str | None = None  # the locale of the months' names, where it had to be sought
