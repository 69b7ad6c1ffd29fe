"""Rows with the same keys and period: order lines to add up, or copies, versions and measures."""

from dataclasses import dataclass, replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Floats, Ints
from rome.common.errors import listing, option
from rome.hierarchy.formula import write_formula
from rome.hierarchy.nodes import first_of, group_by
from rome.reading.advice import SUM_IS_MEANT, Answer, Question, excluding
from rome.reading.grid.cells import BLOCK, MEASURE, SHEET, Column
from rome.reading.series.doubts import (
    all_count,
    has_no_sum,
    keeping_all,
    keeping_one,
    mixed_measures,
)
from rome.reading.table.date_formats import names_period
from rome.reading.table.numbers import is_numeric
from rome.reading.table.records import Records
from rome.reading.table.totals import is_total
from rome.reading.vocabulary import names_measures
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _RepeatThresholds:
    """What the pattern of repeated rows says of them."""

    # Rows repeat regularly if this share of the series and periods concerned have equally many.
    regular_share: float = 0.9
    # A pattern needs this many such cells.
    min_cells: int = 4
    # A repeated row within this share of another's value is a copy or a revision, not a sale.
    revision_share: float = 0.1
    # An amount stands on each line of its order if this share of such lines repeat the one above.
    echo_share: float = 0.95
    # That needs so many lines, and so many different amounts, that it is no accident.
    min_echoes: int = 10


_REPEAT = _RepeatThresholds()
_ADDED_UP = Answer({"duplicates": "sum"}, "such rows are added up")


def regular_repeats(series: Ints, periods: Ints) -> int:
    """Return how many times every row comes, in the series and the span where any repeats; or 0."""
    cell = group_by([series, periods - periods.min()], len(series))
    counts, first = np.bincount(cell), first_of(cell)
    if len(repeated := first[counts > 1]) < _REPEAT.min_cells:
        return 0
    span = periods[repeated]
    within = (periods[first] >= span.min()) & (periods[first] <= span.max())
    tally = np.bincount(counts[within & np.isin(series[first], series[repeated])])
    is_regular = tally.max() >= _REPEAT.regular_share * tally.sum() and tally.argmax() > 1
    return int(tally.argmax()) if is_regular else 0


def near_copies(alike: Ints, values: Floats) -> int:
    """Count the rows that repeat one of the same code `alike`, but for a slight change of value."""
    sizes = np.abs(np.nan_to_num(values))
    order = np.lexsort((sizes, alike))
    close = np.diff(sizes[order]) <= _REPEAT.revision_share * sizes[order][1:]
    return int(np.sum(close & (np.diff(alike[order]) == 0)))


def check_repeats(records: Records, native: Frequency, moments: Ints, settings: Settings) -> int:
    """Count the rows that repeat a series and moment. Raise unless they are to be added up."""
    if (repeat := records.repeats(moments)) is None:
        return 0
    first, second, count = repeat
    times = regular_repeats(records.series, moments)
    differing = {
        name: column
        for name, column in records.unused.items()
        if column.text(first) != column.text(second)
    }
    found = records.describe_repeat(first, second, native)
    if settings.duplicates == "error":
        cell = group_by([records.series, moments - moments.min()], len(moments))
        are_copies = 2 * near_copies(cell, records.values[0]) > count
        if not records.labels.shape[1]:
            _ask_for_keys(found, records)
        remedy, answers = _remedy(differing, times, are_copies, settings)
        raise Question(f"{found}\n{remedy}", *answers)
    if settings.totals == "keep":
        return count
    _check_summed_columns(records, settings)
    parts_only = not differing.keys() - {BLOCK, MEASURE}
    if times and parts_only and not any(all_count(settings, name) for name in differing):
        raise Question(
            f"{found} Every row comes {times} times, as measures or versions do, and "
            "`duplicates` adds them up. Keep one of them, or say that the sum is meant.",
            *(a for n, c in differing.items() for a in keeping_one(settings, n, c.distinct())),
            keeping_all(settings, next(iter(differing))) if differing else SUM_IS_MEANT,
        )
    return count


def _ask_for_keys(found: str, records: Records) -> None:
    """Raise if data without a hierarchy have columns whose labels recur, as those of keys do."""
    names = [n for n, c in records.unused.items() if 1 < len(c.distinct()) <= len(c.codes) / 2]
    if names := [name for name in names if not is_numeric(records.unused[name], ())] or names:
        choices = [names] * (len(names) > 1) + [[name] for name in names]
        raise Question(
            f"{found}\nWithout a hierarchy, the data are one series. Name its keys in "
            f"{option('hierarchy')}: they could be {listing(map(repr, names), 12)}.",
            *({"hierarchy": write_formula([[key] for key in keys])} for keys in choices),
            _ADDED_UP,
        )


def _remedy(
    differing: dict[str, Column], times: int, are_copies: bool, settings: Settings
) -> tuple[str, list[Answer]]:
    """Say what the repeated rows seem to be, and list the answers that would suit that."""

    def as_key(name: str) -> Answer:
        formula = " * ".join(filter(None, [settings.hierarchy, write_formula([[name]])]))
        return Answer({"hierarchy": formula})

    labelled = {n: c for n, c in differing.items() if n == BLOCK or not is_numeric(c, ())}
    for name, column in labelled.items():
        if name in (BLOCK, MEASURE) or names_measures(name, column.distinct()):
            parts = {**as_key(name).change, **keeping_all(settings, name).change}
            return (
                f"They differ in {name!r} ({listing(column.distinct())}), which may be measures or "
                "versions that have no sum. Keep one, by naming the others in `exclude`. Only if "
                f"they are parts of a whole, add {name!r} to the hierarchy."
            ), [*keeping_one(settings, name, column.distinct()), Answer(parts, "the sum is meant")]
    for name, column in labelled.items():
        labels = column.distinct()
        if 2 * len(labels) <= len(column.codes) and not (name == SHEET and names_period(labels)):
            return f"They differ in {name!r}: add it to the hierarchy.", [as_key(name), _ADDED_UP]
    if not (times or are_copies):
        return "Remove one, or add them up with the setting `duplicates`.", [_ADDED_UP]
    pattern = f"Every such row comes {times} times" if times else "Most such rows nearly agree"
    return (
        f"Remove one. {pattern}, as copies, versions or measures do, so their sum would be wrong. "
        "If they are different things, give them different labels; see also `duplicates`."
    ), [replace(_ADDED_UP, meaning="only if the sum is meant")]


def _check_summed_columns(records: Records, settings: Settings) -> None:
    """Look in the columns that rows are summed over for signs that they count twice."""
    columns = {name: c for name, c in records.unused.items() if not all_count(settings, name)}
    for name, column in columns.items():
        labels = column.distinct()
        if len(labels) > 1 and (totals := [*filter(is_total, labels)]):
            raise Question(
                f"The column {name!r} holds {totals[0]!r}, so adding its rows may count twice. "
                "Name that label in `exclude` if it is a total.",
                excluding(settings, name, totals),
                keeping_all(settings, name),
            )
        if has_no_sum(name, labels, settings, records.unused):
            raise mixed_measures(settings, name, labels)
    for name, column in columns.items():
        if (echoes := _echoes(records, column)).size:
            raise Question(
                f"{records.where(int(echoes[0]))}: the lines of one {name!r} all have the same "
                f"amount, so an order's total may be counted once for each line, {len(echoes):,} "
                "times too often. Name a column of each line's own amount in `value`.",
                *({"value": n} for n, c in columns.items() if n != name and is_numeric(c, ())),
                keeping_all(settings, name),
            )


def _echoes(records: Records, order: Column) -> Ints:
    """List the rows that repeat the amount above them, if nearly all further lines of orders do."""
    values, codes = records.values[0], order.merged().codes
    same_day = np.diff(records.dates).astype(np.int64) == 0
    further = np.flatnonzero((np.diff(codes) == 0) & same_day & order.filled[1:]) + 1
    echoes = further[(values[further] == values[further - 1]) & (values[further] != 0)]
    varied = len(np.unique(values[echoes])) >= _REPEAT.min_echoes
    if not varied or len(echoes) < _REPEAT.echo_share * len(further):
        return echoes[:0]
    # An order's number belongs to one day. A tax or a price goes with the amount, on any day.
    days = group_by([codes, (records.dates - records.dates.min()).astype(np.int64)], len(codes))
    is_order = len(np.unique(codes)) >= _REPEAT.echo_share * (days.max() + 1)
    return echoes if is_order else echoes[:0]
