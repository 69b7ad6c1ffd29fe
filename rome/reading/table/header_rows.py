"""Finding a table's block of values, and what each header row above it holds.

One row holds the periods, or the names of series. Months and quarters need a year, from a row above
them or from a label column. The rows next to those are then added for as long as they tell more
columns apart: they hold measures, or further keys. A heading stands for the empty cells to its
right, with which it was merged.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from rome.common import limits
from rome.common.arrays import Ints
from rome.common.errors import InputError, listing
from rome.reading.sums.search import Sums
from rome.reading.table.date_formats import holds_date, is_period, month_of, unit_of
from rome.reading.table.model import PERIOD, SERIES, TOTAL, YEAR, Table
from rome.reading.table.numbers import holds_number
from rome.reading.table.totals import is_total, subtotal_of
from rome.settings.layout import HeaderRow

HeaderRows = dict[int, tuple[HeaderRow, list[str]]]  # by row: what it holds, and each column's text

_SAMPLE_ROWS = 2000  # dates are parsed one by one, so only the first are tried
_DATED_SHARE = 0.6  # of the filled cells in a column of dates or years; totals and notes are not
_UNITS = ("day", "week", "month", "quarter", "half-year", "year", None)


def find_periods(table: Table, named: Collection[int], least: int) -> None:
    """Take the columns under at least so many periods as the block, but for those `named`."""
    rows, choices = _top_rows(table), []
    for row in (row for row in rows if row <= table.row + 2):
        header_rows, values = _periods_in(table, rows, row, named)
        # A title or a row of data may have dates too, but it has no second header row.
        if len(values) >= least and (len(header_rows) > 1 or row == table.row):
            choices.append((_distinct(header_rows, values), row == table.row, header_rows, values))
    if not choices:
        return
    count, _, header_rows, values = max(choices, key=lambda choice: choice[:2])
    if len(header_rows) == 1 and not table.settings.freq:
        limits.refuse_past(limits.MAX_PERIODS, count, "Periods", "Give a shorter history.")
    periods = next(texts for role, texts in header_rows.values() if role == PERIOD)
    if month_of(periods[values[0]]) and YEAR not in dict(header_rows.values()):
        if (year := _year_column(table, values, max(header_rows))) is None:
            return
        table.time = year
    _take(table, rows, header_rows, values)
    _sort_out_other_columns(table, header_rows, periods, named)
    _label_block(table, header_rows)
    if table.time is not None:
        table.found["year"] = table.title(table.time)
        table.hidden.add(table.time)


def find_series(table: Table, named: Collection[int]) -> None:
    """Take each column of numbers that is not `named` for a series, if there are dates."""
    settings, rows = table.settings, _top_rows(table)
    times = [table.place(name, "time") for name in settings.time]
    times = times or [*filter(lambda k: _holds_dates(table, k), range(table.width))][:1]
    if not times:
        return
    dated = holds_date(table.body(times[0]), settings.date_format)
    numeric = holds_number(table.cells(range(table.width), slice(table.row + 1, None)))
    columns = np.flatnonzero(numeric.reshape(table.width, -1).any(axis=1)).tolist()
    values = [k for k in columns if table.names[k] and k not in (*named, *times)]
    if not values:
        return
    header_rows: HeaderRows = {table.row: (SERIES, rows[table.row])}
    above = {row: cells for row, cells in rows.items() if row <= table.row + dated.argmax()}
    _add_rows(header_rows, above, values, SERIES)
    table.time = times[0]
    _take(table, rows, header_rows, values)
    _label_block(table, header_rows)
    # The rows before the first date may describe the columns, as "Unit" or "Source" do.
    facts = table.is_body & (np.arange(len(table.grid)) <= max(above))
    facts[facts] = table.columns[times[0]][facts].satisfies(re.compile(r"\D+").fullmatch)
    table.dropped |= facts


def _top_rows(table: Table) -> dict[int, list[str]]:
    if table.row < 0:
        return {table.row: table.names[: table.width]}
    return dict(enumerate(table.grid.first_rows))


def _periods_in(
    table: Table, rows: dict[int, list[str]], row: int, named: Collection[int]
) -> tuple[HeaderRows, list[int]]:
    """Return the header rows that go with the periods in `row`, and the columns under those."""
    cells, form = rows[row], table.settings.date_format
    filled = [k for k, cell in enumerate(cells) if cell and k not in named]
    dated = [k for k in filled if is_period(cells[k], form)]
    parts = [k for k in filled if month_of(cells[k])]
    header_rows: HeaderRows = {row: (PERIOD, [*cells])}
    values = parts if len(parts) > len(dated) else dated
    for above in (
        (row - 1, row - 2) if parts and values is parts else ()
    ):  # quarters may lie between
        years = _filled_right(_bare_years(rows[above]), parts[0]) if above in rows else []
        if years and unit_of(years[parts[0]]) == "year":
            header_rows[above] = YEAR, years
            values = [k for k in parts if unit_of(years[k]) == "year"]
            break
    if values:
        merged, own = _filled_right(cells, values[0]), {*values}
        spanned = {merged[k] for k in values}
        wider = [
            k for k in range(len(cells)) if k in own or (not cells[k] and merged[k] in spanned)
        ]
        more = header_rows | {row: (PERIOD, merged)}
        if _add_rows(more, rows, wider, "measure"):
            return more, [k for k in wider if any(rows[r][k] for r in more)]
    return header_rows, values


def _add_rows(
    header_rows: HeaderRows, rows: dict[int, list[str]], values: Sequence[int], role: HeaderRow
) -> bool:
    """Add each neighbouring row whose words recur, and tell more of the columns apart."""
    for row in (max(header_rows) + 1, min(header_rows) - 1):
        if row not in rows or not rows[row][values[0]]:
            continue
        texts = _filled_right(rows[row], values[0])
        more, words = header_rows | {row: (role, texts)}, {texts[k] for k in values}
        if _distinct(more, values) > max(_distinct(header_rows, values), len(words)) and all(
            re.search(r"[^\W\d]|[%$€£]", word)
            and not (month_of(word) or is_period(word) or (role != SERIES and word[-1].isdigit()))
            for word in words
        ):
            header_rows[row] = role, texts
            _add_rows(header_rows, rows, values, role)
            return True
    return False


def _distinct(header_rows: HeaderRows, values: Sequence[int]) -> int:
    return len({tuple(texts[k] for _, texts in header_rows.values()) for k in values})


def _filled_right(cells: list[str], first: int) -> list[str]:
    sources = np.maximum.accumulate([k * bool(cell or k <= first) for k, cell in enumerate(cells)])
    return [cells[k] for k in sources]


def _bare_years(texts: list[str]) -> list[str]:
    """Take the word for "year" off each year. A rarer word stays, since it may mean a budget."""
    words = [re.sub(r"(?<!\d)(?:19|20)\d\d(?!\d)", "\0", text, count=1) for text in texts]
    counts = Counter(
        word
        for word, text in zip(words, texts, strict=True)
        if word != text and not (is_total(text) or subtotal_of(text) or re.search(r"\d", word))
    )
    usual = max(counts, key=counts.__getitem__, default=None)
    return [
        text[word.index("\0") :][:4] if word == usual and not is_period(text) else text
        for word, text in zip(words, texts, strict=True)
    ]


def _year_column(table: Table, values: list[int], row: int) -> int | None:
    for k in sorted({*range(len(table.names))} - {*values}):
        column = table.columns[k]
        texts = column.texts.to_pylist()
        years = column.rewritten(dict(zip(texts, _bare_years(texts), strict=True)).__getitem__)
        sample = years[row + 1 :][:_SAMPLE_ROWS]
        is_year = sample.satisfies(lambda text: unit_of(text) == "year")
        if is_year.sum() > _DATED_SHARE * sample.filled.sum():
            table.columns[k] = years
            return k
    return None


def _holds_dates(table: Table, k: int) -> bool:
    sample = table.body(k)[:_SAMPLE_ROWS]
    dated = holds_date(sample, table.settings.date_format)
    return bool(dated.any() and dated.sum() > _DATED_SHARE * sample.filled[dated.argmax() :].sum())


def _take(
    table: Table, rows: dict[int, list[str]], header_rows: HeaderRows, values: list[int]
) -> None:
    """Make these the table's header rows. A label column takes its lowest heading among them."""
    table.top, table.row, table.values = min(header_rows), max(header_rows), values
    upwards = [rows[row] for row in range(table.row, table.top - 1, -1)]
    table.names[: table.width] = [next(filter(None, c), "") for c in zip(*upwards, strict=True)]


def _sort_out_other_columns(
    table: Table, header_rows: HeaderRows, periods: list[str], named: Collection[int]
) -> None:
    """Find the totals over time among the columns, by their headings or else by their sums."""
    values, form = table.values, table.settings.date_format
    measures = [texts for role, texts in header_rows.values() if role == "measure"]
    kinds = [tuple(texts[k] for texts in measures) for k in range(table.width)]
    counts = Counter(kinds[k] for k in values)
    values[:] = [
        k for k in values if counts[kinds[k]] > 1 or counts.total() == len(counts)
    ] or values
    units = {k: unit_of(periods[k], form) or unit_of(f"2001 {periods[k]}") for k in values}
    unit = min({*units.values()}, key=_UNITS.index)
    finest = [k for k in values if units[k] == unit]
    rows, summing = np.flatnonzero(table.is_body)[:_SAMPLE_ROWS], []
    for k in sorted(set(range(table.width)) - {*finest, *named, table.time}):
        headings = [texts[k] for role, texts in header_rows.values() if role != "measure"]
        siblings = [other for other in finest if kinds[other] == kinds[k]] if measures else finest
        if is_total(table.names[k]) or any(map(is_total, headings)):
            if siblings and k not in values:
                table.totals.append(k)
                periods[k] = TOTAL
            else:
                table.hidden.add(k)
        elif k < values[0] or not siblings or not holds_number(table.body(k)).any():
            continue
        elif _sums_its_neighbours(table, k, siblings, rows):
            summing.append(k)
        elif k not in values and (
            k < siblings[-1] or (re.search(r"\d", periods[k]) and not month_of(periods[values[0]]))
        ):
            raise InputError(
                f"{table.grid.where(table.row)}: the heading {' '.join(headings[::-1])!r} of "
                f"column {k + 1} cannot be read as a period. Correct it, remove the column, or "
                "set `date_format`."
            )
    table.hidden.update(summing)
    table.values = [k for k in values if k not in table.hidden] + table.totals
    if summing:
        names = listing(repr(table.title(k)) for k in summing)
        table.notes.append(f"Not used, as each sums the periods before it: {names}.")


def _sums_its_neighbours(table: Table, k: int, siblings: list[int], rows: Ints) -> bool:
    before = [other for other in siblings if other < k]
    sums, n = Sums(table.numbers([*before, k], rows).T, amounts=True), len(before)
    *_, last = sums.parse(range(n + 1), lambda column, _: range(n - 1 if column == n else 0))
    return bool(last.parts and sums.values[-1].any())


def _label_block(table: Table, header_rows: HeaderRows) -> None:
    top_down = (header_rows[row] for row in sorted(header_rows))
    table.across = [(role, [texts[k] for k in table.values]) for role, texts in top_down]
