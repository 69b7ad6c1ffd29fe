"""Periods that are only numbered, such as d_1 to d_400, which `first_period` and `freq` date."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from rome.common.errors import InputError
from rome.common.wording import option
from rome.pipeline.read.grid.cells import Column, Grid, folded
from rome.pipeline.read.table.date_formats import is_period
from rome.pipeline.read.table.dates import parse_times
from rome.pipeline.read.table.header import Header, find_header
from rome.pipeline.read.table.numbers import holds_number
from rome.settings.schema import Settings

_NUMBERED = re.compile(r"([^\W\d]{0,12}[ .-]?)([0-9]{1,5})(?:\.0)?")
_TIME_HEADING = re.compile(r"d|t|.*\b(?:day|week|wk|month|quarter|year|period|time|step|date)\b.*")
_LENGTHS = {"day": (1, "D"), "week": (7, "D"), "month": (1, "M"), "quarter": (3, "M")}


@dataclass(frozen=True)
class _NumberingThresholds:
    """When numbers are taken for periods."""

    # Fewer headings that count up may be anything, such as the lines of an address.
    min_headings: int = 4
    # A column has one kind of cell, so its first few tell which.
    sample_rows: int = 20


_NUMBERING = _NumberingThresholds()


@dataclass(frozen=True, eq=False)
class _Numbering:
    """Where a table's periods are numbered: in these headings, or in this one column."""

    header: Header
    columns: list[int]
    in_headings: bool

    @property
    def texts(self) -> list[str]:
        if self.in_headings:
            return [self.header.names[k] for k in self.columns]
        texts = self.header.body(self.columns[0]).compact().texts.to_pylist()
        return [*filter(_NUMBERED.fullmatch, texts)]

    def dated(self, dates: dict[str, str]) -> Grid:
        """Return the grid with a date in place of each number."""
        grid = self.header.grid
        columns, is_header = list(grid.columns), np.arange(len(grid)) == self.header.row
        for k in self.columns:
            if self.in_headings:
                columns[k] = columns[k].with_text(is_header, dates[self.header.names[k]])
            else:
                texts = [dates.get(text, text) for text in columns[k].texts.to_pylist()]
                columns[k] = Column(columns[k].codes, pa.array(texts, pa.large_string()))
        return replace(grid, columns=columns)


def date_numbered_periods(grids: list[Grid], settings: Settings) -> list[Grid]:
    """Date the lowest number by `first_period`, and count on. Without that setting, ask for it."""
    found = [_numbering(find_header(grid), settings) for grid in grids]
    numberings = [numbering for numbering in found if numbering]
    numbers = {text: _number(text) for numbering in numberings for text in numbering.texts}
    if not numbers:
        if settings.first_period:
            raise InputError(
                f"{grids[0].name} has no periods that are only numbered. Remove `first_period`, "
                f"or name their column with {option('time')}."
            )
        return grids
    first, last = min(numbers, key=numbers.__getitem__), max(numbers, key=numbers.__getitem__)
    header = numberings[0].header
    place = f"{header.grid.where(header.row)}: the periods are only numbered, {first} to {last}"
    if settings.first_period is None:
        raise InputError(
            f"{place}. Give the date of the first in `first_period`, and their length in `freq`, "
            f"as in {option('first_period', '2024-01-01')} {option('freq', 'day')}."
        )
    if settings.append and numbers[first] > 1:
        raise InputError(f"{place}, so they cannot be appended. Give the whole history.")
    dates = _dates({text: n - numbers[first] for text, n in numbers.items()}, settings)
    note = f"Dated the numbered periods: {first} is {dates[first]}, and {last} is {dates[last]}."
    return [
        replace(numbering.dated(dates), notes=(*grid.notes, note)) if numbering else grid
        for grid, numbering in zip(grids, found, strict=True)
    ]


def _number(text: str) -> int:
    match = _NUMBERED.fullmatch(text)
    assert match
    return int(match[2])


def _dates(steps: dict[str, int], settings: Settings) -> dict[str, str]:
    """Return the date of each text, from its number of periods after the first."""
    plain = settings.model_copy(update={"date_format": None, "timezone": None})
    times = parse_times([str(settings.first_period)], plain, lambda _: option("first_period"))
    length, unit = _LENGTHS.get(str(settings.freq), (12, "M"))
    start = times.dates[0].astype(f"datetime64[{unit}]")
    return {text: str((start + length * n).astype("datetime64[D]")) for text, n in steps.items()}


def _numbering(header: Header, settings: Settings) -> _Numbering | None:
    named = [k for name in settings.time for k in header.find(name)]
    headings = [] if named else _counting_headings(header)
    if len(named) > 1 or (not headings and len(header.periods(settings.date_format)) > 1):
        return None
    others = named or [k for k in range(len(header.names)) if k not in headings]
    timely = named or [k for k in others if _TIME_HEADING.fullmatch(folded(header.names[k]))]
    numbered = [k for k in timely if _mostly_numbered(header.body(k)[: _NUMBERING.sample_rows])]
    if not headings and not numbered:
        return None
    if not settings.first_period and (
        any(map(is_period, [*header.grid.tags.values(), *(header.names[k] for k in headings[:1])]))
        or any(_holds_dates(header, k, settings, k in timely or k == 0) for k in others)
    ):
        return None
    in_headings = bool(headings) and not numbered
    return _Numbering(header, headings if in_headings else numbered[:1], in_headings)


def _counting_headings(header: Header) -> list[int]:
    """List the most columns whose headings have one prefix, and numbers that count by one."""
    by_prefix: dict[str, list[int]] = {}
    for k, name in enumerate(header.names):
        if match := _NUMBERED.fullmatch(name):
            by_prefix.setdefault(match[1], []).append(k)
    columns = max(by_prefix.values(), key=len, default=[])
    if len(columns) < _NUMBERING.min_headings:
        return []
    steps = np.diff(sorted(_number(header.names[k]) for k in columns))
    return columns if np.median(steps) == 1 else []


def _mostly_numbered(cells: Column) -> bool:
    """Tell whether most cells are numbers, all after one prefix."""
    matches = [*filter(None, map(_NUMBERED.fullmatch, cells.distinct()))]
    return 2 * len(matches) > len(cells.distinct()) and len({match[1] for match in matches}) == 1


def _holds_dates(header: Header, k: int, settings: Settings, even_numbers: bool) -> bool:
    """Tell whether a column has dates. An amount may look like one, so numbers need not count."""
    cells = header.body(k)[: _NUMBERING.sample_rows].compact()
    dated = cells.satisfies(lambda text: is_period(text, settings.date_format))
    return bool((dated & (even_numbers | ~holds_number(cells))).any())
