"""Which column is to be forecast, and which others could be its drivers."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from rome.calendars.periods import Dates
from rome.common.arrays import Floats, Ints
from rome.common.errors import InputError, listing
from rome.hierarchy.formula import parse_formula, write_formula
from rome.hierarchy.nodes import first_of
from rome.reading.advice import Answer, Question
from rome.reading.grid.cells import Column, folded
from rome.reading.propose.dates import Time, is_dated, spans_of
from rome.reading.propose.nesting import codes_of, distinct
from rome.reading.series.doubts import move_together
from rome.reading.table.model import SERIES, VALUE
from rome.reading.table.numbers import any_numbers, is_numeric, is_unknown, parse_driver
from rome.reading.vocabulary import words
from rome.series.statement import exact
from rome.settings.schema import Settings

_AMOUNTS = {VALUE, "sales", "amount", "quantity", "qty", "units", "revenue", "demand", "total"}
_ID = re.compile(r"(?<![a-z])(id|code|sku|zip|postcode)$")
_AVAILABILITY = {"available", "availability", "stock", "instock"}
_FLAG = r"(?i)^(0|1|[01][.,]0*|true|false|yes|no|y|n)$"
_MOST_CANDIDATES = 8  # that are tried; the question names the rest
_SAMPLE = 200  # rows in which products and ratios of columns are sought
_ROUNDING = 0.01  # the share by which such a product, or a sum, may be off
_ALIKE = 20  # columns whose totals differ by more than this factor may be different measures
_UNAVAILABLE = 0.1  # the most that sells, as a share of the usual, where a series is not on sale


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a table that have a date."""

    name: str
    time: Time
    time_cells: Column
    columns: dict[str, Column]  # all the others
    settings: Settings

    def __len__(self) -> int:
        return len(self.time_cells.codes)

    @cached_property
    def days(self) -> Dates | None:
        """The first day of each row's period; None if the dates cannot be read as they are."""
        with suppress(InputError):  # reading the table will say why
            return spans_of(self.time_cells, self.settings)[0]
        return None

    @cached_property
    def numeric(self) -> list[str]:
        """The columns of numbers."""
        return [name for name, c in self.columns.items() if is_numeric(c, self.settings.unknown)]

    @cached_property
    def labels(self) -> list[str]:
        """The columns of text, but for further dates."""
        texts = [name for name in self.columns if name not in self.numeric]
        return [
            name
            for name in texts
            if not is_dated(self.columns[name], self.settings) and not self.is_flag(name)
        ]

    def is_flag(self, name: str) -> bool:
        """Tell whether a column holds only yes and no, or 1 and 0."""
        column = self.columns[name].compact()
        return bool((column.matches(_FLAG) | is_unknown(column)).all())

    def numbers(self, name: str) -> Floats:
        """Parse a column as well as can be done without asking."""
        column, decimal, unknown = self.columns[name], self.settings.decimal, self.settings.unknown
        with suppress(InputError):
            return parse_driver(name, column, decimal, str, unknown).values
        return any_numbers(column, decimal, unknown)


def choose_value(rows: Rows) -> Mapping[str, str]:
    """Return the settings that name the values, or ask which column holds them."""
    settings = rows.settings
    taken = {*map(folded, (*parse_formula(settings.hierarchy).keys, *settings.driver_columns))}
    names = [name for name in rows.numeric if folded(name) not in taken]
    if not names:
        raise InputError(f"{rows.name} has no column of numbers. Name one with --value.")
    plain = "y" if [*map(folded, rows.time)] == ["ds"] else VALUE
    if named := [name for name in names if folded(name) in (plain, VALUE)]:
        return {"value": named[0]}
    names = [n for n in names if not (_is_no_amount(rows, n) or _says_available(rows, n))] or names
    hinted = [name for name in names if _AMOUNTS.intersection(words(name))]
    if len(names) == 1:
        return {"value": names[0]}
    numbers = {name: rows.numbers(name) for name in names}
    as_series = {"hierarchy": write_formula([[key] for key in (*rows.labels, SERIES)])}
    as_series |= {"value": VALUE}
    recur = all(2 * len(rows.columns[name].distinct()) <= len(rows) for name in rows.labels)
    may_be_series = settings.hierarchy is None and names == rows.numeric and recur
    alike = may_be_series and _are_alike(numbers)
    if (
        may_be_series
        and not rows.labels
        and (_add_up(numbers) or (alike and _are_siblings(numbers)))
    ):
        return as_series
    if len(hinted) == 1 and folded(hinted[0]) in _AMOUNTS:
        return {"value": hinted[0]}
    products = dict(_products(numbers))
    names.sort(key=lambda n: (_is_like_a_rate(numbers[n]), n not in hinted, n not in products))
    answers = [
        Answer({"value": name}, _described(numbers[name]) + products.get(name, ""))
        for name in names[:_MOST_CANDIDATES]
    ]
    if (alike and not hinted) or (may_be_series and not rows.labels):
        place = 0 if alike and not rows.labels else len(answers)
        answers.insert(place, Answer(as_series, "each column is a series, and they add up"))
    raise Question(
        f"{rows.name}: which column is to be forecast? Its numbers are in {listing(names, 30)}.",
        *answers,
    )


def possible_drivers(rows: Rows, value: str, series: Ints) -> tuple[list[str], str | None]:
    """List the columns of numbers that change within a series, and one that could be `available`.

    That one holds shares, and either is headed so, or next to nothing sells where it is 0.
    """
    drivers, available, sizes = [], None, np.abs(np.nan_to_num(rows.numbers(value)))
    for name in rows.columns:
        if name == value or not (name in rows.numeric or rows.is_flag(name)):
            continue
        if _is_no_amount(rows, name):
            continue
        given = np.nan_to_num(rows.numbers(name), nan=-1)
        if np.array_equal(given, given[first_of(series)][series]):
            continue
        off, on = sizes[given == 0], sizes[given > 0]
        stops_sales = given.max() == 1 and off.size and off.mean() < _UNAVAILABLE * on.mean()
        if not available and (stops_sales or _says_available(rows, name)):
            available = name
        else:
            drivers.append(name)
    return drivers, available


def _says_available(rows: Rows, name: str) -> bool:
    """Tell whether a column is headed like "in_stock", and holds only shares."""
    return bool(_AVAILABILITY.intersection(words(name)) and not np.any(rows.numbers(name) > 1))


def _is_no_amount(rows: Rows, name: str) -> bool:
    """Tell whether a column is headed as an id, counts the rows, or restates part of the date."""
    if name.endswith("#") or _ID.search(" ".join(words(name))):
        return True
    numbers = rows.numbers(name)
    if len(numbers) > 2 and numbers[0] in (0, 1) and np.all(np.diff(numbers) == 1):
        return True
    if rows.days is None:
        return False
    days, months = (rows.days.astype(f"datetime64[{unit}]").astype(np.int64) for unit in "DM")
    month_days = (rows.days - rows.days.astype("datetime64[M]")).astype(np.int64)
    parts = months // 12 + 1970, months % 12 + 1, months % 12 // 3 + 1, month_days + 1
    if any(np.array_equal(numbers, part) for part in parts):
        return True
    codes = codes_of(rows.columns[name])  # weekdays are numbered in several ways
    return bool(np.nanmax(numbers) <= 7 == distinct(codes) == distinct(codes, days % 7))


def _are_alike(numbers: Mapping[str, Floats]) -> bool:
    """Tell whether the columns are on one scale, and either all whole or none."""
    sizes = [np.nansum(np.abs(column)) for column in numbers.values()]
    return max(sizes) <= _ALIKE * min(sizes) and len({*map(_is_whole, numbers.values())}) == 1


def _are_siblings(numbers: Mapping[str, Floats]) -> bool:
    """Tell whether the headings share a word, as "Plant A" and "Plant B" do.

    "Calls offered" and "Calls answered" do too, but such measures of one thing move together.
    """
    columns = [*numbers.values()][:_MOST_CANDIDATES]
    return bool(set.intersection(*(set(words(name)) for name in numbers))) and not any(
        move_together(one[None], other[None]) for one, other in combinations(columns, 2)
    )


def _add_up(numbers: Mapping[str, Floats]) -> bool:
    """Tell whether the largest column is the total of the others, at one or more levels."""
    *parts, total = sorted(np.nan_to_num([*numbers.values()]), key=np.sum)
    levels = round(np.sum(parts) / total.sum()) if total.sum() > 0 else 0
    return len(parts) > levels > 0 and np.allclose(sum(parts), levels * total, rtol=_ROUNDING)


def _products(numbers: Mapping[str, Floats]) -> Iterator[tuple[str, str]]:
    """Yield each column that is the product of two others, with that in words."""
    sample = {name: column[:_SAMPLE] for name, column in [*numbers.items()][: 2 * _MOST_CANDIDATES]}
    for one, other in combinations(sample, 2):
        product = sample[one] * sample[other]
        for name in sample.keys() - {one, other}:
            if np.allclose(sample[name], product, rtol=_ROUNDING):
                yield name, f"; it is {one} x {other}"


def _is_whole(numbers: Floats) -> bool:
    return not np.any(np.nan_to_num(numbers) % 1)


def _is_like_a_rate(numbers: Floats) -> bool:
    """Tell whether the numbers have more decimals than money has, or never pass 1."""
    known = np.nan_to_num(numbers)
    return bool(np.abs(known).max() <= 1 or not np.allclose(known, known.round(2), 0, 1e-6))


def _described(numbers: Floats) -> str:
    kind = "whole numbers" if _is_whole(numbers) else "numbers"
    return f"{kind} from {exact(np.nanmin(numbers))} to {exact(np.nanmax(numbers))}"
