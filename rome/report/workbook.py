"""The latest run as an Excel workbook, from the published relations."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from pathlib import Path
from traceback import clear_frames
from typing import Any, NamedTuple

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from rome.calendars.reporting_periods import Aggregate, aggregated
from rome.common.duck import Connection, first_row, identifier
from rome.common.errors import InputError, cannot_write, counted, warnings_in
from rome.hierarchy.columns import OVERRIDE_COLUMNS, override_key_columns
from rome.hierarchy.formula import parse_formula
from rome.report.changes import read_changes


@dataclass(frozen=True)
class _SheetLimits:
    """The limits on a sheet's size and layout."""

    most_rows: int = 1_048_575  # Excel's limit, less the row of headings
    blank_overrides: int = 200  # rows offered for the user to fill in, on the sheet of overrides
    changes_per_kind: int = 200  # the sheet of changes is for reading; that of flags has them all
    widest_key: int = 40  # characters, so that one long label does not widen a frozen column
    no_decimals_from: float = 100  # a row with a number this large has three digits without them


_LIMITS = _SheetLimits()
# No level's sheet may take these names. Excel keeps the last for itself.
_RESERVED_NAMES = ("Outlook", "Changes", "Flags", "Overrides", "About", "History")
_OUTLOOK_HEADINGS = {
    "sum": ("Actual so far", "Forecast", "Total"),
    "mean": ("Mean so far", "Mean forecast", "Mean"),
    "last": ("Latest actual", "Forecast", "At the end"),
}
_SPANS_ARE = {
    "sum": "A quarter or a year is the sum of its periods, with its actuals so far.",
    "mean": "A quarter or a year is the mean of its periods, with its actuals so far.",
    "last": "A quarter or a year is the value of its last period.",
}
_OVERRIDE_INSTRUCTIONS = (
    "To override a forecast, fill in a row of the sheet Overrides, and run rome with --overrides "
    "and this file. Give a number in the column `forecast`, or a `change` such as +10% or -500, "
    "and perhaps a `note`. An empty key means all. A period may be a month, a quarter (2027 Q1), a "
    "year or a span (2027-02 to 2027-05). Other sheets are not read back."
)


def write_workbook(published: Connection, path: Path) -> list[str]:
    """Write the latest published run to an Excel file.

    Returns a sentence for each sheet that Excel's limit cut short.
    """
    tables = {name for (name,) in published.sql("SHOW TABLES").fetchall()}
    query = "SELECT run_id, origin, settings, notes FROM runs SEMI JOIN forecasts USING (run_id)"
    # If the first run failed, the file has only `runs`.
    if "forecasts" not in tables or not (run := first_row(published, query)):
        raise InputError("There is no published forecast to export. Make one with `rome run`.")
    run_id, origin, settings = run[0], run[1], json.loads(run[2])
    aggregate = settings["aggregate"]
    scratch = path.with_name(f".{path.name}.new")
    packed = BytesIO()  # after a failure XlsxWriter leaves its archive open, to fail again later
    try:
        scratch.touch()  # so that a wrong path is refused at once
        with xlsxwriter.Workbook(packed, {"constant_memory": True, "use_zip64": True}) as book:
            sheets = _Sheets(book, published, settings["hierarchy"], aggregate)
            sheets.outlook()
            sheets.changes(run_id, origin)
            sheets.levels()
            sheets.flags(run_id)
            sheets.overrides()
            by = f" by {settings['hierarchy']}" if settings["hierarchy"] else ""
            about = [
                f"Forecast of {settings['value'] or 'values'}{by}, from data to the period dated "
                f"{origin}. Run {run_id}.",
                "Every level adds up to the total. Intervals do not add up.",
                _SPANS_ARE[aggregate],
                *warnings_in(run[3]),
                *sheets.left_out,
                _OVERRIDE_INSTRUCTIONS,
            ]
            sheets.add("About", [("About this workbook", 110)], [[line] for line in about], 0)
        scratch.write_bytes(packed.getvalue())
        scratch.replace(path)
    except (OSError, FileCreateError) as error:
        cause = error if isinstance(error, OSError) else error.args[0]
        clear_frames(cause.__traceback__)  # lets go of that archive while it can still be closed
        raise InputError(cannot_write(path, cause, "Name another.")) from error
    finally:
        scratch.unlink(missing_ok=True)
    return sheets.left_out


class _Sheets:
    """Writes a workbook's sheets from the published relations, with one method for each kind."""

    def __init__(
        self, book: Any, published: Connection, hierarchy: str | None, aggregate: Aggregate
    ) -> None:
        self._aggregate = aggregate
        self._book, self._published, self._formula = book, published, parse_formula(hierarchy)
        self.left_out: list[str] = []
        heading = {"bold": True, "font_color": "white", "bg_color": "#1F5FA8"}
        styles: dict[str, dict[str, Any]] = {
            "heading": heading | {"indent": 1},
            "figure": heading | {"align": "right"},
            "text": {"num_format": "@", "indent": 1},
            "prose": {"num_format": "@", "text_wrap": True, "valign": "top"},
            "large": {"num_format": "#,##0"},
            "small": {"num_format": "#,##0.00"},
            "change": {"num_format": "+0.0%;-0.0%;0.0%"},
            "date": {"num_format": "yyyy-mm-dd", "align": "left", "indent": 1},
            "input": {"num_format": "#,##0.00", "bg_color": "#FFF8DC", "border": 7},
        }
        for name, form in (("text", "@"), ("amount", "General"), ("percent", "+0.0##%;-0.0##%")):
            styles[f"input {name}"] = styles["input"] | {
                "num_format": form,
                "align": "left",
                "indent": 1,
            }
        self._styles = {name: book.add_format(style) for name, style in styles.items()}
        self._key_widths = []
        for key, column in zip(self._formula.keys, self._keys_of("forecasts"), strict=True):
            ((longest,),) = self._rows(f"SELECT max(length({column})) FROM forecasts")
            self._key_widths.append(min(max(longest, len(key) + 2), _LIMITS.widest_key) + 3)

    def _select_keys(self, relation: str) -> str:
        """Return a relation's key columns for a query, each with its comma. There may be none."""
        return "".join(f"{key}, " for key in self._keys_of(relation))

    def _keys_of(self, relation: str) -> list[str]:
        """Return a relation's key columns, quoted. They follow series_id, and may have a suffix."""
        names = self._published.sql(f"FROM {relation}").columns
        first = names.index("series_id") + 1
        return [identifier(name) for name in names[first : first + len(self._formula.keys)]]

    def _keys(self, places: Iterable[int] | None = None) -> list[tuple[str, int]]:
        """Return the heading and the width of each key column, or of those at `places`."""
        pairs = list(zip(self._formula.keys, self._key_widths, strict=True))
        return pairs if places is None else [pairs[k] for k in places]

    def _rows(self, query: str, *parameters: object) -> list[Any]:
        return self._published.execute(query, parameters).fetchall()

    def _naming_the_total(self, rows: list[Any]) -> list[Any]:
        keys = len(self._key_widths)
        return [row if not keys or any(row[:keys]) else ("Total", *row[1:]) for row in rows]

    def outlook(self) -> None:
        """Add the sheet of each node's totals by month, quarter and year."""
        rows = self._rows(f"""
            SELECT {self._select_keys("outlook")}
                label, actual, forecast, total, lo_80, hi_80, previous_total,
                (total - previous_total) / nullif(abs(previous_total), 0), span, level, note
            FROM outlook ORDER BY min(rowid) OVER (PARTITION BY series_id), span DESC, period
        """)
        rows = self._naming_the_total(rows)
        figures = (
            *_OUTLOOK_HEADINGS[self._aggregate],
            "80% low",
            "80% high",
            "Last run",
            "Change",
        )
        columns = [
            *self._keys(),
            ("Period", 24 if rows and len(rows[0][len(self._key_widths)]) > 10 else 14),
        ]
        frozen, change = len(columns), len(columns) + len(figures) - 1
        columns += [*((name, -15) for name in figures), ("Span", 10), ("Level", 30), ("Note", 60)]
        self.add("Outlook", columns, rows, frozen, {change: "change"})

    def changes(self, run_id: str, origin: date) -> None:
        """Add the sheet of what is new, replaced, unavailable or ended, unless nothing is."""
        groups = read_changes(self._published, run_id, origin, _LIMITS.changes_per_kind)
        if not groups:
            return
        query = f"""
            SELECT series_id, {self._select_keys("forecasts")} list(forecast ORDER BY step)
            FROM forecasts WHERE series_id IN (SELECT unnest(?)) GROUP BY ALL
        """
        ids = [change.series_id for group in groups for change in group.changes]
        series = {name: cells for name, *cells in self._rows(query, ids)}
        rows: list[list[Any]] = []
        for group in groups:
            for change in group.changes:
                *labels, steps = series[change.series_id]
                forecast = float(aggregated(np.array(steps), self._aggregate))
                when = change.period, change.last_period
                rows.append([group.title, *labels, *when, forecast, change.detail])
            if rest := group.count - len(group.changes):
                blanks = [None] * (len(self._key_widths) + 3)
                rows.append([group.title, *blanks, f"And {rest:,} more, in the sheet Flags."])
        columns = [("Change", 16), *self._keys()]
        periods = {"sum": "all periods", "mean": "mean", "last": "last period"}[self._aggregate]
        details = [("Period", 14), ("Until", 14), (f"Forecast, {periods}", -23), ("Detail", 110)]
        self.add("Changes", columns + details, rows, len(columns))

    def levels(self) -> None:
        """Add a sheet of forecasts for each level, with the periods across."""
        keys, taken = self._keys_of("forecasts"), {name.casefold() for name in _RESERVED_NAMES}
        periods = [
            day for (day,) in self._rows("SELECT DISTINCT period FROM forecasts ORDER BY period")
        ]
        form = "%b %Y" if all(day.day == 1 for day in periods) and len(periods) > 1 else "%d %b %Y"
        notes = dict(self._rows("""
            SELECT series_id, string_agg(label || ': ' || note, '; ' ORDER BY rowid)
            FROM overrides WHERE used GROUP BY series_id
        """))  # fmt: skip
        for name, places in zip(self._formula.level_names, self._formula.levels, strict=True):
            labels = ", ".join(keys[k] for k in places) or "'Total'"
            rows = self._rows(
                f"SELECT {labels}, list(forecast ORDER BY period), series_id FROM forecasts "
                "WHERE level = ? GROUP BY ALL ORDER BY ALL",
                name,
            )
            columns = self._keys(places) or [("", 12)]
            across = [(day.strftime(form), -14) for day in periods]
            cells = [[*row[:-2], *row[-2], notes.get(row[-1])] for row in rows]
            across += [("Notes", 60)] * any(row[-1] for row in cells)
            self.add(_sheet_name(name, taken), columns + across, cells, len(columns))

    def flags(self, run_id: str) -> None:
        """Add the sheet of a run's flags."""
        query = f"""
            SELECT {self._select_keys("flags")} period, kind, magnitude,
                if(series_id IS NULL, 'Level ' || level || ': ', '') || detail
            FROM flags WHERE run_id = ?
        """
        columns = [*self._keys(), ("Period", 14), ("Kind", 20), ("Size", -12), ("Detail", 110)]
        self.add(
            "Flags",
            columns,
            self._naming_the_total(self._rows(query, run_id)),
            len(self._key_widths),
        )

    def overrides(self) -> None:
        """Add the sheet of overrides: the run's, and then blank ones for the highest nodes."""
        rows = self._rows(f"""
            SELECT label, {self._select_keys("overrides")} forecast, NULL, change, note
            FROM overrides
        """) + self._rows(f"""
            SELECT label, {self._select_keys("outlook")} NULL, total, NULL, NULL
            FROM outlook ANTI JOIN overrides USING (series_id, label)
            WHERE label NOT LIKE '% from %' AND list_contains(?, level)
            ORDER BY min(outlook.rowid) OVER (PARTITION BY series_id), span DESC, period
            LIMIT {_LIMITS.blank_overrides}
        """, list(self._formula.level_names[:2]))  # fmt: skip
        if not rows:
            day = self._rows("SELECT min(period)::VARCHAR FROM forecasts")[0]
            rows = [[*day, *[None] * (len(self._key_widths) + 4)]]
        period, forecast, published, change, note = OVERRIDE_COLUMNS
        keys = zip(override_key_columns(self._formula.keys), self._key_widths, strict=True)
        columns = [
            (period, max(12, *(len(row[0]) + 3 for row in rows))),
            *keys,
            (forecast, -16),
            (published, -16),
        ]
        count = len(columns)
        styles = {count - 2: "input", count: "input text", count + 1: "input text"}
        cells = [[*row[:-2], _change_cell(row[-2]), row[-1]] for row in rows]
        self.add("Overrides", [*columns, (change, 12), (note, 60)], cells, 1, styles)

    def add(
        self,
        name: str,
        columns: Sequence[tuple[str, int]],
        rows: Sequence[Sequence[Any]],
        frozen: int,
        styles: dict[int, str] | None = None,
    ) -> None:
        """Add a sheet, with `frozen` columns that stay in view and any `styles` by column.

        `columns` are headings and widths. A negative width marks a column of numbers. Text is only
        ever written as text, never as a formula.
        """
        sheet, column_styles = self._book.add_worksheet(name), styles or {}
        if (excess := len(rows) - _LIMITS.most_rows) > 0:
            self.left_out.append(
                f"The sheet {name} leaves out its last {counted(excess, 'row')}, "
                "past Excel's limit. `rome query` has them all."
            )
            rows = rows[: _LIMITS.most_rows]
        text = self._styles["prose" if len(columns) == 1 else "text"]
        for k, (title, width) in enumerate(columns):
            sheet.set_column(k, k, abs(width), text if width > 0 else None)
            sheet.write_string(0, k, title, self._styles["heading" if width > 0 else "figure"])
        for r, row in enumerate(rows, start=1):
            largest = max((abs(cell) for cell in row if isinstance(cell, float)), default=0)
            number_style = "large" if largest >= _LIMITS.no_decimals_from else "small"
            for k, cell in enumerate(row):
                style = self._styles[column_styles.get(k, number_style)]
                if isinstance(cell, _Styled):
                    sheet.write_number(r, k, cell.number, self._styles[cell.style])
                elif isinstance(cell, str):
                    sheet.write_string(r, k, cell, style if k in column_styles else text)
                elif isinstance(cell, date):
                    sheet.write_datetime(r, k, cell, self._styles["date"])
                elif cell is not None:
                    sheet.write_number(r, k, cell, style)
                elif k in column_styles:
                    sheet.write_blank(r, k, None, style)
        sheet.freeze_panes(1, frozen)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        if len(rows) > 1 and len(columns) > 1:
            sheet.autofilter(0, 0, len(rows), len(columns) - 1)


class _Styled(NamedTuple):
    """A number with a style of its own."""

    number: float
    style: str


def _change_cell(change: str | None) -> str | _Styled | None:
    """Return a change as its text, or as a number if its decimal point could be misread."""
    if change is None or "." not in change:
        return change
    if change.endswith("%"):
        return _Styled(float(change[:-1]) / 100, "input percent")
    return _Styled(float(change), "input amount")


def _sheet_name(level: str, taken: set[str]) -> str:
    """Name a level's sheet in a way that Excel allows, and add the name to those `taken`.

    Excel allows 31 UTF-16 code units, and forbids some characters. A long name keeps its end, since
    the last keys tell the most.
    """
    plain = re.sub(r"[\[\]:*?\\'\x00-\x1f]", "_", level.replace("/", ", "))
    name = plain = plain if plain == _tail(plain, 31) else f"…{_tail(plain, 30)}"
    for count in range(2, len(taken) + 3):
        if name.casefold() not in taken:
            break
        name = f"{_tail(plain, 25)} ({count})"
    taken.add(name.casefold())
    return name


def _tail(text: str, units: int) -> str:
    """Return the longest end of a text that fits in this many UTF-16 code units."""
    return text.encode("utf-16-le")[-2 * units :].decode("utf-16-le", errors="ignore")
