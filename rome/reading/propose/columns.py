"""What each column of a file holds: the time, the values, labels or other numbers."""

import re
from dataclasses import dataclass, replace

import numpy as np

from rome.common.errors import InputError, listing
from rome.hierarchy.formula import parse_formula
from rome.reading.grid.cells import SHEET, Column, folded
from rome.reading.grid.faulty_cells import refuse_faults
from rome.reading.grid.sources import read_grids
from rome.reading.shapes.plain_table import plain_table
from rome.reading.shapes.reports import SECTION
from rome.reading.table.date_formats import is_period, names_period, readings
from rome.reading.table.header import Header
from rome.reading.table.layout import join_times
from rome.reading.table.numbers import count_numbers, holds_number, is_numeric, is_unknown
from rome.reading.table.parts import split_grids
from rome.reading.table.totals import is_total
from rome.settings.schema import Settings

_YEARS = ("year", "yr", "ano", "año", "année", "jahr", "anno", "jaar")
_PARTS = ("month", "mon", "quarter", "qtr", "week", "mes", "mês", "mois", "monat", "mese", "maand")
_TIMES = ("date", "period", "time", "ds", "day", *_PARTS, *_YEARS)
_VALUES = {
    "value",
    "y",
    "sales",
    "amount",
    "quantity",
    "qty",
    "units",
    "revenue",
    "demand",
    "total",
}
_IDS = {"id", "no", "nr", "num", "number", "code", "key", "sku", "zip", "postcode", "index", "row"}
_RATES = {"price", "pct", "percent", "share", "rate", "ratio", "discount", "margin", "per"}
_AVAILABILITY = {"available", "availability", "avail", "stock", "instock", "stockout", "oos", "osa"}


@dataclass(frozen=True)
class _DateColumnThresholds:
    """How a column of dates is recognised."""

    # Dates are parsed one by one, so only the first rows are tried.
    sample_rows: int = 2000
    # Over this share of the filled cells must be dates, which allows for totals and notes.
    dated_share: float = 0.8
    # A column has one kind of period, so a few of its distinct texts tell which.
    sample_texts: int = 20


_DATE_COLUMN = _DateColumnThresholds()


@dataclass(frozen=True, eq=False)
class Columns:
    """A source's columns by their role, cut to the rows that hold data."""

    name: str
    time: tuple[str, ...]  # empty where the periods are columns
    time_cells: Column | None  # None where the periods are columns
    others: dict[str, Column]
    paths: list[list[str]]  # keys that come from one id, from the top
    numeric: tuple[str, ...] = ()
    value: str | None = None
    periods: frozenset[str] = frozenset()  # as they are written


def words(name: str) -> list[str]:
    """Split a heading such as "Order No", "order_no" or "OrderNo" into lower-case words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_id(name: str) -> bool:
    """Tell whether a heading names an identifier, such as "Order No" or "Store #"."""
    return "#" in name or bool(_IDS.intersection(words(name)[-1:]))


def names_time(name: str) -> bool:
    """Tell whether a heading has a word for a date or a period."""
    return bool({*_TIMES, "weekday"}.intersection(words(name)))


def is_measure(name: str) -> bool:
    """Tell whether a heading names an amount or a rate, such as sales or a price."""
    return not is_id(name) and ("%" in name or bool((_VALUES | _RATES).intersection(words(name))))


def is_availability(name: str, column: Column) -> bool:
    """Tell whether a column is headed like "in_stock", and holds only shares, or yes and no."""
    return bool(_AVAILABILITY.intersection(words(name))) and _holds_shares(column)


def _holds_shares(column: Column) -> bool:
    shares = column.matches(r"(?i)^(0?[.,]\d+|0|1([.,]0*)?|true|false|yes|no|y|n)$")
    return bool((shares | is_unknown(column))[column.codes].all())


def read_columns(settings: Settings) -> Columns:
    """Read the source in `settings`, and tell its columns of time, values and other numbers."""
    keys = parse_formula(settings.hierarchy).keys if settings.hierarchy else ()
    named = [*settings.time, *filter(None, [settings.value])]
    files: list[Columns] = []
    grids = split_grids(read_grids(settings.data, settings), settings)
    for grid in grids:
        header = plain_table(grid, settings, keys, named)
        if not files and settings.value and len(header.periods(settings.date_format)) < 2:
            value = header.title(header.place(settings.value, "value"))
            settings = settings.model_copy(update={"value": value})
        files.append(_columns(header, settings, files[0].time if files else settings.time))
    first = files[0]
    files = [file for file in files if file.others.keys() >= first.others.keys()]
    stacked = {name: Column.stack([file.others[name] for file in files]) for name in first.others}
    others = {name: column for name, column in stacked.items() if column.filled.any()}
    overlap = sum(len(file.periods) for file in files) > len({p for f in files for p in f.periods})
    for tag in grids[0].tags.keys() & others.keys():
        if len(others) > 1 and not _is_key(tag, others[tag].distinct(), overlap):
            del others[tag]
    time_cells = [file.time_cells for file in files if file.time_cells]
    columns = replace(
        first,
        time_cells=Column.stack(time_cells) if first.time_cells else None,
        others=others,
        numeric=tuple(name for name in others if is_numeric(others[name], settings.unknown)),
    )
    return (
        replace(columns, value=settings.value or _value(columns)) if first.time_cells else columns
    )


def _is_key(tag: str, labels: list[str], overlap: bool) -> bool:
    """Tell whether the parts of a source add up. Titles may be measures, unless one is a total."""
    if tag == SHEET:
        return overlap and not names_period(labels)
    return any(map(is_total, labels))


def _columns(header: Header, settings: Settings, time: tuple[str, ...]) -> Columns:
    grid, periods = header.grid, header.periods(settings.date_format)
    time_cells, times = None, []
    if len(periods) > 1 and not time:
        rows = count_numbers([grid.columns[k] for k in periods]) > 0
        skipped = [k for k in range(periods[0], header.file_width) if not header.names[k]] + periods
        skipped += [k for k, name in enumerate(header.names) if is_total(name)]
    else:
        skipped = times = [header.place(name, "time") for name in time] or _time(header, settings)
        time_cells = join_times(header, times)
        rows = time_cells.satisfies(lambda text: is_period(text, settings.date_format))
    rows[: header.row + 1] = False
    if header.dropped is not None:
        rows &= ~header.dropped
    if not rows.any() and header.row + 1 == len(grid):
        raise InputError(f"{grid.name} has a header but no rows of data. Check the export.")
    if not rows.any():
        raise InputError(
            f"{grid.where(header.row)}: no row under this header has a date and a number. Name "
            "the columns with --time and --value, and set `date_format` if the dates are unusual."
        )
    others = {
        header.title(k): grid.columns[k][rows].compact()
        for k in range(len(header.names))
        if k not in (*skipped, *header.split)
    }
    if time_cells and not any(is_numeric(column, settings.unknown) for column in others.values()):
        refuse_faults([*others.values()], lambda k: grid.where(int(np.flatnonzero(rows)[k])))
    added = header.names[header.file_width :]
    paths = [[n for n in added if n.startswith(f"{header.title(k)}_")] for k in header.split]
    if SECTION in added:  # an account's name may recur in another section
        paths = [[SECTION, *(name for name in others if name not in (SECTION, *grid.tags))]]
    time = tuple(map(header.title, times))
    time_cells = time_cells and time_cells[rows].compact()
    written = time_cells.distinct() if time_cells else [header.names[k] for k in periods]
    return Columns(grid.name, time, time_cells, others, paths, periods=frozenset(written))


def holds_dates(column: Column, settings: Settings) -> bool:
    """Tell whether most of a column's first cells are dates or periods."""
    sample = column[: _DATE_COLUMN.sample_rows]
    dated = sample.satisfies(lambda text: is_period(text, settings.date_format))
    return bool(dated.sum() > _DATE_COLUMN.dated_share * max(sample.filled.sum(), 1))


def _time(header: Header, settings: Settings) -> list[int]:
    names = [folded(name) for name in header.names]
    scores = {}
    for k, name in enumerate(names):
        if holds_dates(sample := header.body(k)[: _DATE_COLUMN.sample_rows].compact(), settings):
            units = {
                u
                for text in sample.texts.to_pylist()[: _DATE_COLUMN.sample_texts]
                for _, u in readings(text).values()
            }
            spelled = not holds_number(sample).any() and units != {"year"}
            fine = spelled and not units & {"quarter", "half-year"}
            whole = sample.filled.mean() > _DATE_COLUMN.dated_share  # a date of payment may lack
            scores[k] = (
                fine,
                spelled,
                whole,
                name in _TIMES,
                not is_id(name),
                name not in _YEARS,
                -k,
            )
    if not scores:
        raise InputError(
            f"{header.grid.name} has no column of dates among {listing(filter(None, header.names))}"
            ", and its headings are not periods. Name the column with --time, and set "
            "`date_format` if its dates are unusual."
        )
    best = max(scores, key=scores.__getitem__)
    parts = [k for k, name in enumerate(names) if name in _PARTS]
    return [best, *parts[:1]] if names[best] in (*_YEARS, SHEET) else [best]


def _value(columns: Columns) -> str:
    """Choose an amount by name, or else the most varied column that is no id, price or share."""
    if not columns.numeric:
        raise InputError(f"{columns.name} has no column of numbers. Name one with --value.")

    def score(name: str) -> tuple[int, ...]:
        name_words, column = set(words(name)), columns.others[name]
        rate = "%" in name or bool(name_words & _RATES and "total" not in name_words)
        named = folded(name) in _VALUES - {"total"}
        unnamed = bool(re.fullmatch(r"column_\d+", name))
        usable = not (is_id(name) or unnamed or is_availability(name, column))
        hinted = bool(name_words & _VALUES)
        return usable, not rate, named, hinted, not _holds_shares(column), len(column.texts)

    return max(reversed(columns.numeric), key=score)
