"""Reducing a profit and loss report to its accounts, each with its section and its sign."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from rome.common.arrays import Floats, Ints
from rome.common.errors import InputError, counted, listing
from rome.reading.grid.cells import Column, tidy
from rome.reading.shapes.pivots import label_columns, period_values
from rome.reading.shapes.report_lines import ReportLines
from rome.reading.table.header import Header
from rome.reading.table.numbers import count_numbers, holds_number, is_numeric
from rome.reading.table.totals import is_total, subtotal_of
from rome.reading.vocabulary import COST, RESULT
from rome.settings.schema import Settings

SECTION, ACCOUNT = "section", "account"  # the names of the columns that are added
PLUS, MINUS, OUTSIDE = "+", "-", "?"  # an account's part in the net

_MOST_LINES = 3000  # a longer table is no chart of accounts, and would take long to search


@dataclass(frozen=True, eq=False)
class FinancialReport:
    """The lines of a report, and where they stand in its grid."""

    header: Header
    labels: list[int]  # the columns beside the periods
    periods: list[int]
    rows: Ints  # of each line
    names: list[str]
    values: Floats
    lines: ReportLines
    ratios: Ints  # the rows of percentages, which are no lines

    @property
    def is_profit_and_loss(self) -> bool:
        """Whether a net proves signs or stands among sections, or a section is one of costs."""
        sections = {above[0] for above in self.lines.parents.values() if above}
        if self.lines.net:
            return bool(self.lines.signs.min() < 0 or sections)
        return self.has_sections and any(map(COST.search, sections))

    @property
    def has_sections(self) -> bool:
        """Whether subtotals close headings, in one column of labels."""
        return len(self.labels) == 1 and self.lines.closed_headings > 1


def find_report(header: Header, settings: Settings, *, expected: bool) -> FinancialReport | None:
    """Read a table with a column for each period as a report, if any line is named like a sum."""
    grid, count = header.grid, len(header.periods(settings.date_format))
    if count < (1 if expected else 2) or len(grid) > _MOST_LINES:
        return None
    labels, periods = label_columns(header, settings)
    labels = [k for k in labels if not is_total(header.names[k])]
    last = range(periods[-1] + 1, header.file_width)
    labels = labels or [k for k in last if not is_numeric(header.body(k), ()) and header.names[k]]
    body = np.arange(header.row + 1, len(grid))
    body = body[~grid.columns[periods[0]].equals(header.names[periods[0]])[body]]
    names = _names([grid.columns[k][body] for k in labels], len(body))
    if not labels or not (expected or any(RESULT.search(n) or subtotal_of(n) for n in set(names))):
        return None
    cells = Column.stack([grid.columns[k][body] for k in periods]).compact()
    valued = count_numbers([grid.columns[k][body] for k in periods]) > 0
    percents = cells.matches("%$")[cells.codes].reshape(len(periods), -1).any(axis=0) & ~valued
    margins = [bool(RESULT.search(name) and re.search(r"(?<!\d)%", name)) for name in names]
    is_ratio = np.array(margins, dtype=bool) | percents
    is_line = (valued | (names != "")) & ~is_ratio & (np.cumsum(valued[::-1])[::-1] > 0)
    rows, line_names = body[is_line], names[is_line].tolist()
    if not rows.size or (values := period_values(header, rows, periods, settings)) is None:
        return None
    lines = ReportLines(line_names, values, ~valued[is_line])
    return FinancialReport(header, labels, periods, rows, line_names, values, lines, body[is_ratio])


def _names(columns: list[Column], count: int) -> np.ndarray:
    """Name each row by its last label. A code names it only if it has no other."""
    names = np.full(count, "", dtype=object)
    for column in (column.compact() for column in columns):
        texts = np.array([*map(tidy, column.texts.to_pylist())], dtype=object)[column.codes]
        names = np.where(column.filled & (~holds_number(column) | (names == "")), texts, names)
    return names


def accounts_of(report: FinancialReport, settings: Settings) -> Header:
    """Return the table of a report's accounts. Its headings, subtotals and nets are dropped."""
    header, lines = report.header, report.lines
    excluded = {tidy(label) for labels in settings.exclude.values() for label in labels}
    _refuse_wrong_subtotals(report, excluded)
    sums = [k for k in range(len(report.names)) if k not in lines.parents]
    dropped = np.zeros(len(header.grid), dtype=bool)
    dropped[report.rows[[k for k in sums if report.names[k] not in excluded]]] = True
    dropped[report.ratios] = True
    nameless = np.array([not any(map(str.isalnum, name)) for name in report.names])  # or a rule
    dropped[report.rows[nameless & ~np.nan_to_num(report.values).any(axis=1)]] = True
    header = _with_accounts(report)
    if any(lines.parents.values()) and not header.find(SECTION):
        sections = {k: (above or [report.names[k]])[0] for k, above in lines.parents.items()}
        header = header.adding({SECTION: _column(report, sections)})
    valued = [report.names[k] for k in sums if not np.isnan(report.values[k]).all()]
    note = (
        f"Read a report of {counted(len(lines.parents), 'account')}. Left out its subtotals and "
        f"nets, which add up: {listing(name or '(blank)' for name in valued)}."
    )
    if report.ratios.size:
        note += f" Left out {counted(len(report.ratios), 'row')} of percentages."
    return replace(header, dropped=dropped, signs=_signs(report)).noting(note)


def _with_accounts(report: FinancialReport) -> Header:
    """Name each sub-account as "Parent: Child", and join columns that only indent the names."""
    header, labels = report.header, report.labels
    names = dict(enumerate(report.names))
    for line, above in report.lines.parents.items():
        names[line] = ": ".join(dict.fromkeys([*above[1:], names[line]]))
    if len(labels) == 1:
        columns, names[-1] = list(header.grid.columns), header.names[labels[0]]
        columns[labels[0]] = _column(report, names)
        return replace(header, grid=replace(header.grid, columns=columns))
    filled = np.sum([header.grid.columns[k].filled[report.rows] for k in labels], axis=0)
    if filled.max() > 1:
        return header
    unnamed = ["" if k in labels else name for k, name in enumerate(header.names)]
    return replace(header, names=unnamed).adding({ACCOUNT: _column(report, names)}, *labels)


def _column(report: FinancialReport, texts: Mapping[int, str]) -> Column:
    """Build a column of the grid from the texts of some lines. Line -1 is the header."""
    cells = np.full(len(report.header.grid), "", dtype=object)
    cells[np.r_[report.rows, report.header.row][list(texts)]] = list(texts.values())
    return Column.of(pa.array(cells, pa.string()))


def _signs(report: FinancialReport) -> Column:
    """Return each account's part in the net. One that is all zeros has none that could be told."""
    lines, inside = report.lines, set(report.lines.net)
    signs = {
        line: OUTSIDE if line not in inside else PLUS if lines.signs[line] > 0 else MINUS
        for line in lines.parents
        if inside and np.nan_to_num(report.values[line]).any()
    }
    return _column(report, signs)


def _refuse_wrong_subtotals(report: FinancialReport, excluded: set[str]) -> None:
    header = report.header
    for line, summed in report.lines.wrong_subtotals.items():
        name, stated = report.names[line], np.nan_to_num(report.values[line])
        if name in excluded or np.isnan(report.values[line]).all():
            continue
        k = int(np.argmax(np.abs(stated - summed)))
        raise InputError(
            f"{header.grid.where(int(report.rows[line]))}: {name} in "
            f"{header.names[report.periods[k]]} is {stated[k]:.12g}, but its accounts sum to "
            f"{summed[k]:.12g}. Export the report with all its accounts, or name that line in "
            "`exclude` to use the accounts as they are."
        )
