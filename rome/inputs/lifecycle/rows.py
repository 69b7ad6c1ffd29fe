"""The rows of a lifecycle table, each read and checked by itself.

A row chooses series by their labels, and gives some of `start`, `end`, `like`, `replaces` and
`scale`. Its dates may mix days, months, quarters and years.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rome.common.errors import InputError, listing
from rome.inputs.lifecycle.catalogue import Catalogue
from rome.inputs.tables import KeyedTable, read_keyed_tables
from rome.reading.table.numbers import holds_number, parse_numbers
from rome.settings.schema import Settings

COLUMNS = ("start", "end", "like", "replaces", "scale")
_NO_VALUE = ("NA", "N/A", "#N/A", "NaN", "nan", "NaT", "NULL", "null", "None", "<NA>", "-")


@dataclass(frozen=True, eq=False)
class Row:
    """What one row says of the series that have its labels. An empty cell is None."""

    where: str
    labels: Mapping[int, str]  # by the position of their key
    start: int | None
    end: int | None
    like: str | None
    replaces: str | None
    scale: float | None

    @property
    def name(self) -> str:
        return " / ".join(self.labels.values()) or "every series"

    @property
    def named(self) -> dict[str, str]:
        """The labels in `replaces` and `like`, by column."""
        cells = {"replaces": self.replaces, "like": self.like}
        return {column: label for column, label in cells.items() if label}


def read_rows(source: Any, settings: Settings, catalogue: Catalogue) -> list[Row]:
    """Read the rows of a lifecycle file or frame."""
    tables = read_keyed_tables(source, "lifecycle", settings, catalogue.observations, COLUMNS)
    return [row for table in tables for row in _rows(table, catalogue)]


def _rows(table: KeyedTable, catalogue: Catalogue) -> list[Row]:
    columns = {name: table.column(name) for name in COLUMNS}
    table.refuse_other_columns(columns)
    if all(column is None for column in columns.values()):
        raise InputError(
            f"{table.header.grid.where(table.header.row)}: the headings say nothing of a "
            f"lifecycle. Beside the keys, give some of {listing(COLUMNS)}."
        )

    def given(text: str) -> str:
        return "" if text in _NO_VALUE and not catalogue.keys_with(text) else text

    starts, ends, likes, replaced, scales = (
        [*map(given, table.texts(columns[name]))] for name in COLUMNS
    )
    windows = {text: table.window(day, day) for text, day in table.dates(starts, ends).items()}
    sizes = _scales(table, columns["scale"], scales)
    rows = []
    for i, labels in enumerate(table.labels()):
        row = Row(
            table.where(i),
            {k: catalogue.spelled(label, [k]) for k, label in labels.items() if given(label)},
            windows[starts[i]].first if starts[i] else None,
            windows[ends[i]].last if ends[i] else None,
            catalogue.spelled(likes[i], labels) or None,
            catalogue.spelled(replaced[i], labels) or None,
            sizes.get(i),
        )
        if row.start is None and row.end is None and row.scale is None and not row.named:
            raise InputError(
                f"{row.where}: the row says nothing of {row.name}. Fill in one of "
                f"{listing(COLUMNS)}, or remove the row."
            )
        if row.start is not None and row.end is not None and row.end < row.start:
            raise InputError(
                f"{row.where}: {row.name} ends in {ends[i]}, before its start in {starts[i]}. "
                "Correct the dates, or swap them."
            )
        rows.append(row)
    return rows


def _scales(table: KeyedTable, column: int | None, texts: list[str]) -> dict[int, float]:
    """Parse the scales that are given, by their place among the table's rows."""
    given = [i for i, text in enumerate(texts) if text]
    if column is None or not given:
        return {}
    table = replace(table, rows=table.rows[given])
    cells = table.cells(column)

    def refusal(k: int) -> InputError:
        return InputError(
            f"{table.where(k)}: the `scale` {texts[given[k]]!r} is not a positive "
            "number. Give one such as 0.5 for half the size, or leave it empty for the same size."
        )

    if not (numeric := holds_number(cells)).all():
        raise refusal(int(np.argmin(numeric)))
    # The history's decimal mark settles only a number that could be read either way.
    try:
        numbers = parse_numbers(cells, None, table.where, (), table.between_commas)
    except InputError:
        numbers = parse_numbers(cells, table.settings.decimal, table.where)
    if not (positive := numbers.values > 0).all():
        raise refusal(int(np.argmin(positive)))
    return dict(zip(given, numbers.values.tolist(), strict=True))
