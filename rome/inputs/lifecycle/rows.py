"""The rows of a lifecycle table, each read and checked by itself.

A row chooses series by their labels, and gives some of `start`, `end`, `like`, `replaces` and
`scale`. Its dates may mix days, months, quarters and years.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.errors import InputError, listing, suggestion
from rome.inputs.lifecycle.catalogue import Catalogue
from rome.inputs.tables import KeyedTable, read_keyed_tables
from rome.reading.table.date_formats import FISCAL, WEEKS, readings
from rome.reading.table.dates import periods_covered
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


def read_rows(source: Any, settings: Settings, catalogue: Catalogue, notes: list[str]) -> list[Row]:
    """Read the rows of a lifecycle file or frame."""
    tables = read_keyed_tables(source, settings, catalogue.keys, "lifecycle")
    return [row for table in tables for row in _rows(table, settings, catalogue, notes)]


def _rows(
    table: KeyedTable, settings: Settings, catalogue: Catalogue, notes: list[str]
) -> list[Row]:
    columns = {name: table.column([name]) for name in COLUMNS}
    _check_headings(table, columns, catalogue, notes)
    places = [table.grid.where(row) for row in table.rows]

    def given(text: str) -> str:
        return "" if text in _NO_VALUE and not catalogue.keys_with(text) else text

    starts, ends, likes, replaced, scales = (
        [*map(given, table.texts(columns[name]))] for name in COLUMNS
    )
    dated: dict[str, str] = {}
    for place, *texts in zip(places, starts, ends, strict=True):
        dated |= {text: place for text in texts if text and text not in dated}
    periods = _periods(dated, catalogue.frequency, settings)
    sizes = _scales(table, columns["scale"], scales, settings)
    rows = []
    for i, labels in enumerate(table.labels()):
        row = Row(
            places[i],
            {k: catalogue.spelled(label, [k]) for k, label in labels.items() if given(label)},
            periods[starts[i]][0] if starts[i] else None,
            periods[ends[i]][1] if ends[i] else None,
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


def _check_headings(
    table: KeyedTable, columns: Mapping[str, int | None], catalogue: Catalogue, notes: list[str]
) -> None:
    """Refuse a column that seems meant to count: without its key, a row applies to all series."""
    grid, place = table.grid, table.grid.where(table.header.row)
    absent_keys = {k: key for k, key in enumerate(catalogue.keys) if k not in table.key_columns}
    absent = [*absent_keys.values(), *(name for name in COLUMNS if columns[name] is None)]
    expected = f"The columns are the keys ({listing(catalogue.keys, 12)}) and {listing(COLUMNS)}."
    for column, heading in table.other_columns(*columns.values()).items():
        texts = table.texts(column)
        if not heading:
            if column and any(texts):  # the first may be a frame's index
                row, text = next(cell for cell in zip(table.rows, texts, strict=True) if cell[1])
                raise InputError(
                    f"{grid.where(row)}: {text!r} is under no heading. Remove it, or put quotes "
                    "around a cell that holds the delimiter."
                )
            continue
        if table.column([heading]) in columns.values():
            raise InputError(f"{place}: two columns are named {heading!r}. Keep one.")
        held = {k for text in texts for k in catalogue.keys_with(text)} & absent_keys.keys()
        hint = suggestion(heading, absent)
        if held and not hint.endswith("?"):
            hint = f"It holds labels of {absent_keys[min(held)]!r}: name it so, or remove it."
        elif not hint.endswith("?"):
            hint = "" if table.key_columns else expected
        if hint:
            raise InputError(f"{place}: a lifecycle has no column {heading!r}. {hint}")
        notes.append(f"Not used in {grid.name}: {heading!r}, which is no key.")
    if all(column is None for column in columns.values()):
        names = listing(filter(None, table.header.names), 12)
        raise InputError(f"{place}: the headings {names} say nothing of a lifecycle. {expected}")


def _periods(
    places: Mapping[str, str], frequency: Frequency, settings: Settings
) -> dict[str, tuple[int, int]]:
    """Return the first and last period that each text covers. `places` says where each stands."""
    plain = {text: text for text in places}
    for text in places if settings.date_format else ():
        if (reading := readings(text, settings.date_format).get("")) and reading[1] == "day":
            plain[text] = reading[0].isoformat()
    plain |= _in_one_order({t: places[t] for t in places if plain[t] == t}, frequency)
    return {
        text: periods_covered(plain[text], frequency, settings, place)
        for text, place in places.items()
    }


def _in_one_order(places: Mapping[str, str], frequency: Frequency) -> dict[str, str]:
    """Rewrite dates such as 01/03/2026 as ISO dates, in the one order of day and month that fits.

    Launches follow no regular spacing that could tell the order, as the history's dates do.
    """
    options = {
        text: {order: day for order, (day, _) in meanings.items() if order not in (FISCAL, WEEKS)}
        for text in places
        if "" not in (meanings := readings(text))
    }
    options = {text: days for text, days in options.items() if days}
    if not options:
        return {}
    orders = sorted(set.intersection(*map(set, options.values())))
    columns = [np.array([days[order] for days in options.values()], "M8[D]") for order in orders]
    if frequency.months:
        columns = [days for days in columns if np.all(days == days.astype("M8[M]"))] or columns
    periods = [frequency.periods(days) for days in columns]
    differs = np.ptp(periods, axis=0) > 0 if columns else np.ones(len(options), dtype=bool)
    if differs.any():
        text = list(options)[int(np.argmax(differs))]
        raise InputError(
            f"{places[text]}: {text!r} may have the day or the month first, and the other dates do "
            f"not tell. Write the year first, as in {min(options[text].values())}."
        )
    return dict(zip(options, map(str, columns[0]), strict=True))


def _scales(
    table: KeyedTable, column: int | None, texts: list[str], settings: Settings
) -> dict[int, float]:
    """Parse the scales that are given, by their place among the table's rows."""
    given = [i for i, text in enumerate(texts) if text]
    if column is None or not given:
        return {}
    grid, rows = table.grid, np.array(table.rows)[given]
    cells = grid.columns[column][rows]

    def refusal(k: int) -> InputError:
        return InputError(
            f"{grid.where(int(rows[k]))}: the `scale` {texts[given[k]]!r} is not a positive "
            "number. Give one such as 0.5 for half the size, or leave it empty for the same size."
        )

    if not (numeric := holds_number(cells)).all():
        raise refusal(int(np.argmin(numeric)))
    # The history's decimal mark settles only a number that could be read either way.
    try:
        numbers = parse_numbers(cells, None, grid.delimiter, lambda k: grid.where(int(rows[k])))
    except InputError:
        numbers = parse_numbers(
            cells, settings.decimal, grid.delimiter, lambda k: grid.where(int(rows[k]))
        )
    if not (positive := numbers.values > 0).all():
        raise refusal(int(np.argmin(positive)))
    return dict(zip(given, numbers.values.tolist(), strict=True))
