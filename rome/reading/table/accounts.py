"""Reducing a profit and loss report to its accounts, each with its section and its sign."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, Ints
from rome.common.errors import InputError, counted, listing
from rome.reading.grid.cells import Column, tidy
from rome.reading.sums.lines import Report
from rome.reading.table.label_columns import first_measure, label_columns
from rome.reading.table.model import Table
from rome.reading.table.numbers import holds_number, is_numeric
from rome.reading.table.totals import subtotal_of
from rome.reading.vocabulary import COST, RESULT

SECTION, ACCOUNT = "section", "account"  # the names of the columns that are added
PLUS, MINUS, OUTSIDE = "+", "-", "?"  # an account's part in the net

_MOST_LINES = 3000  # a longer table is no chart of accounts, and would take long to search


@dataclass(frozen=True, eq=False)
class Accounts:
    """The lines of a report, and where they stand in its table."""

    table: Table
    labels: list[int]  # the columns beside the periods
    rows: Ints  # of each line
    names: list[str]
    values: Floats
    report: Report
    ratios: Ints  # the rows of percentages, which are no lines

    @property
    def is_profit_and_loss(self) -> bool:
        """Whether a net proves signs or stands among sections, or a section is one of costs."""
        sections = {above[0] for above in self.report.parents.values() if above}
        if self.report.net:
            return bool(self.report.signs.min() < 0 or sections)
        return self.has_sections and any(map(COST.search, sections))

    @property
    def has_sections(self) -> bool:
        """Whether subtotals close headings, in one column of labels."""
        return len(self.labels) == 1 and self.report.closed_headings > 1

    def reduce_table(self) -> None:
        """Leave only the accounts in the table, without the headings, subtotals and nets."""
        table, report, names = self.table, self.report, self.names
        excluded = {tidy(label) for labels in table.settings.exclude.values() for label in labels}
        self._refuse_wrong_subtotals(excluded)
        sums = [k for k in range(len(names)) if k not in report.parents]
        is_zero = np.count_nonzero(np.nan_to_num(self.values), axis=1) == 0
        rules = [k for k, name in enumerate(names) if is_zero[k] and not re.search(r"[^\W_]", name)]
        table.dropped[self.rows[[*rules, *(k for k in sums if names[k] not in excluded)]]] = True
        table.dropped[self.ratios] = True
        self._name_accounts()
        if any(report.parents.values()) and not table.find(SECTION):
            keys = [table.title(k) for k in self.labels if k not in table.hidden] or [ACCOUNT]
            table.paths.append([SECTION, *keys])  # an account's name may recur in another section
            sections = {k: (above or [names[k]])[0] for k, above in report.parents.items()}
            table.add(SECTION, self._column(sections))
        inside = set(report.net)
        signs = {
            line: OUTSIDE if line not in inside else PLUS if report.signs[line] > 0 else MINUS
            for line in report.parents
            if inside and not is_zero[line]  # whose part could not be told
        }
        table.signs, table.found["lines"] = self._column(signs), "report"
        valued = [names[k] or "(blank)" for k in sums if not np.isnan(self.values[k]).all()]
        table.notes.append(
            f"Read a report of {counted(len(report.parents), 'account')}. Left out its subtotals "
            f"and nets, which add up: {listing(valued)}."
            + f" Left out {counted(len(self.ratios), 'row')} of percentages."
            * bool(self.ratios.size)
        )

    def _name_accounts(self) -> None:
        """Name each sub-account as "Parent: Child", and join columns that only indent the names."""
        table, names = self.table, dict(enumerate(self.names))
        for line, above in self.report.parents.items():
            names[line] = ": ".join(dict.fromkeys([*above[1:], names[line]]))
        if len(self.labels) == 1:
            table.columns[self.labels[0]] = self._column(names)
        elif np.sum([table.columns[k].filled[self.rows] for k in self.labels], axis=0).max() < 2:
            table.names = ["" if k in self.labels else name for k, name in enumerate(table.names)]
            table.hidden.update(self.labels)
            table.add(ACCOUNT, self._column(names))

    def _column(self, texts: Mapping[int, str]) -> Column:
        """Build a column of the table from the texts of some lines."""
        cells = np.full(len(self.table.grid), "", dtype=object)
        cells[self.rows[[*texts]]] = [*texts.values()]
        return Column.of(cells.tolist())

    def _refuse_wrong_subtotals(self, excluded: set[str]) -> None:
        table = self.table
        for line, summed in self.report.wrong_subtotals.items():
            name, stated = self.names[line], np.nan_to_num(self.values[line])
            if name not in excluded and not np.isnan(self.values[line]).all():
                k = int(np.argmax(np.abs(stated - summed)))
                raise InputError(
                    f"{table.grid.where(int(self.rows[line]))}: {name} in "
                    f"{table.names[first_measure(table)[k]]} is {stated[k]:.12g}, but its accounts "
                    f"sum to {summed[k]:.12g}. Export the report with all its accounts, or name "
                    "that line in `exclude` to use the accounts as they are."
                )


def find_accounts(table: Table, *, expected: bool) -> Accounts | None:
    """Read a table with a column for each period as a report, if any line is named like a sum."""
    if len(table.grid) > _MOST_LINES:
        return None
    periods, last = first_measure(table), range(max(table.values) + 1, table.width)
    labels = label_columns(table)
    labels = labels or [k for k in last if not is_numeric(table.body(k), ()) and table.names[k]]
    body = np.flatnonzero(
        table.is_body & ~table.columns[periods[0]].equals(table.names[periods[0]])
    )
    names = np.full(len(body), "", dtype=object)
    for column in (table.columns[k][body] for k in labels):  # the last label, or else a code
        is_name = column.filled & (~holds_number(column) | (names == ""))
        names = np.where(is_name, np.array([*map(tidy, column.tolist())], dtype=object), names)
    if not labels or not (expected or any(RESULT.search(n) or subtotal_of(n) for n in set(names))):
        return None
    values, cells = table.numbers(periods, body), table.cells(periods, body)
    valued = np.count_nonzero(~np.isnan(values), axis=1) > 0
    percents = cells.matches("%$")[cells.codes].reshape(len(periods), -1).any(axis=0) & ~valued
    margins = [bool(RESULT.search(name) and re.search(r"(?<!\d)%", name)) for name in names]
    is_ratio = np.array(margins, dtype=bool) | percents
    lines = (valued | (names != "")) & ~is_ratio & (np.cumsum(valued[::-1])[::-1] > 0)
    if not lines.any():
        return None
    report = Report(names[lines].tolist(), values[lines], ~valued[lines])
    return Accounts(
        table, labels, body[lines], names[lines].tolist(), values[lines], report, body[is_ratio]
    )
