"""Joining months or quarters to a year that stands in a row above or a column beside them."""

import re
from collections.abc import Sequence

from rome.common.errors import InputError, option
from rome.reading.grid.cells import Grid
from rome.reading.table.date_formats import FISCAL, is_period, readings
from rome.reading.table.header import Header
from rome.reading.table.totals import is_total
from rome.settings.schema import Settings


def month_of(text: str) -> int | None:
    """Return the first month of a part of a year that names no year, such as Jan or Q3, or None."""
    if not re.search(r"[^\W\d_]", text) or re.search(r"\d{3}", text) or is_period(text):
        return None
    day, unit = readings(f"2001 {text}").get("", (None, None))
    return day.month if day and unit in ("month", "quarter", "half-year") else None


def is_year(text: str) -> bool:
    """Tell whether a text names a whole year, calendar or fiscal."""
    meanings = readings(text.removesuffix(".0"))
    return is_period(text) and any(unit == "year" for _, unit in meanings.values())


def period_text(year: str, part: str, months: Sequence[int], settings: Settings, place: str) -> str:
    """Join a year and a part of it into one text that can be parsed as a period.

    `months` are those under the year, in their order. If they pass December, it is fiscal.
    """
    year, fiscal = year.removesuffix(".0"), FISCAL in readings(year)
    by_name = not any(map(str.isdigit, part))
    if not by_name or not (
        fiscal or (months[0] > months[-1] and len(set(months)) > 2 and months[1] != months[0] - 1)
    ):
        return f"{year} {part}"
    if settings.year_start is None:
        raise InputError(
            f"{place}: the months of {year!r} are those of a fiscal year. Give the month in which "
            f"that starts, such as 7 for July, in {option('year_start')}."
        )
    number = ((month_of(part) or 0) - settings.year_start) % 12 + 1
    return f"{year if fiscal else f'FY{year}'} P{number}"


def years_above(grid: Grid, settings: Settings) -> Header | None:
    """Find a header of months with years above them, once or throughout, and join the two."""
    rows = grid.first_rows
    for row, cells in enumerate(rows[1:], start=1):
        parts = {k: month for k, cell in enumerate(cells) if cell and (month := month_of(cell))}
        above = [
            line for line in rows[max(0, row - 2) : row] if parts and is_year(line[min(parts)])
        ]
        lowest = row + 1 == len(rows) or not any(map(month_of, filter(None, rows[row + 1])))
        if len(parts) > 1 and above and lowest:
            header = _joined(Header(grid, row, cells), above[-1], parts, settings)
            higher = rows[max(0, row - 2) : row]
            names = [
                name or next((line[k] for line in higher[::-1] if line[k] and k < min(parts)), "")
                or ("Total" if any(re.search("(?i)total", line[k]) for line in higher) else "")
                for k, name in enumerate(header.names)
            ]  # fmt: skip
            return Header(grid, row, names).noting("Joined the years to the headings below them.")
    return None


def _joined(header: Header, years: list[str], parts: dict[int, int], settings: Settings) -> Header:
    under: dict[int, str] = {}
    for k in range(min(parts), len(years)):
        under[k] = years[k] or under[k - 1]
    names = list(header.names)
    for k in parts:
        months = [month for other, month in parts.items() if under[other] == under[k]]
        if not is_total(under[k]):
            names[k] = period_text(
                under[k], names[k], months, settings, header.grid.where(header.row)
            )
    return Header(header.grid, header.row, names)
