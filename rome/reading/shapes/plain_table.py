"""The reshaping steps in order. Each leaves a table alone unless it plainly has its layout."""

from collections.abc import Sequence

from rome.reading.grid.cells import Grid, folded
from rome.reading.shapes.melting import SERIES, has_column_per_series, melt_series, melt_years
from rome.reading.shapes.pivots import fill_labels, split_outline
from rome.reading.shapes.reports import ACCOUNT, SECTION, accounts_of, find_report
from rome.reading.shapes.splitting import split_joined, split_paths
from rome.reading.shapes.years import years_above
from rome.reading.table.header import Header, find_header
from rome.settings.schema import Settings


def plain_table(
    grid: Grid, settings: Settings, keys: Sequence[str], named: Sequence[str]
) -> Header:
    """Find a grid's header, and reshape the table until each key has a column.

    `keys` and the `named` columns of time and values are what the settings ask for, if any.
    """
    header = find_header(grid, keys)
    has_named_columns = bool(named) and all(map(header.find, named))
    if not has_named_columns:
        header = years_above(grid, settings) or header
    header = header.with_tags()
    has_named_columns = bool(named) and all(map(header.find, named))
    asked = [*keys, *settings.exclude, *(settings.subtract or ())]
    if not has_named_columns:
        header = _without_sums(header, settings, [key for key in asked if not header.find(key)])
    header = fill_labels(header, settings)
    if not has_named_columns:
        header = melt_years(header, settings)
    lacking = [key for key in keys if not header.find(key)]
    if (
        SERIES in lacking
        if keys
        else not has_named_columns and has_column_per_series(header, settings)
    ):
        header = melt_series(header, settings, [key for key in keys if key not in lacking])
    if lacking or not keys:
        header = split_paths(split_joined(header), lacking)
    return header


def _without_sums(header: Header, settings: Settings, lacking: Sequence[str]) -> Header:
    """Turn the headings and sums of a report, or of a pivot's outline, into columns of labels.

    The `lacking` columns show which of the two the settings were written for.
    """
    if settings.totals == "keep":
        return header
    expected = bool({SECTION, ACCOUNT} & {*map(folded, lacking)})
    has_levels = any(key[-1:].isdigit() for key in lacking) and not expected
    report = None if has_levels else find_report(header, settings, expected=expected)
    if report and (expected or report.is_profit_and_loss):
        return accounts_of(report, settings)
    outline = split_outline(header, settings) if lacking or not settings.exclude else header
    if report and outline is header and report.has_sections:
        return accounts_of(report, settings)
    return outline
