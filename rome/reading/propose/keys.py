"""Choosing a table's keys: all that tell its rows apart, and those that group them."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, Ints
from rome.reading.propose.columns import (
    Columns,
    holds_dates,
    is_availability,
    is_measure,
    names_time,
)
from rome.reading.propose.nesting import codes_of, determines, distinct
from rome.reading.table.numbers import holds_number, parse_numbers
from rome.reading.vocabulary import names_measures
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _KeyThresholds:
    """What tells a key from a measure, a restated date or a remark on single periods."""

    # A column with fractions in a larger share of its distinct numbers is a measure, not a code.
    max_fractional_share: float = 0.5
    # With about one row a date, any column would seem to follow from the date.
    min_rows_per_date: float = 1.5
    # A column that changes only after more rows than this, on average, may follow from it even so.
    min_run_length: int = 4
    # A store's code stays for many periods, so it makes at most this many series for each row of
    # the fullest period. A measure that parts two rows makes more.
    max_turnover: int = 2
    # A column that parts no rows, yet multiplies the series by more, only describes their periods.
    max_growth: float = 1.2
    # One that is filled in a smaller share of the rows is a footnote, if it adds any series at all.
    min_filled_share: float = 0.5


_KEY = _KeyThresholds()


class KeyCandidates:
    """The columns that could be keys, as codes."""

    def __init__(self, columns: Columns, settings: Settings) -> None:
        self.columns = columns
        self.time_codes = [codes_of(columns.time_cells)] if columns.time_cells else []
        self.size = max((len(column.codes) for column in columns.others.values()), default=0)
        self.codes: dict[str, Ints] = {}
        for name, column in columns.others.items():
            if name == columns.value or name in settings.driver_columns:
                continue
            codes, numeric = codes_of(column), name in columns.numeric
            if is_availability(name, column):
                continue
            if numeric and (
                is_measure(name)
                or column.matches(r"\d[.,]\d*[1-9]\d*$").mean() > _KEY.max_fractional_share
            ):
                continue
            if self.time_codes and codes.max() > 0:
                if 2 * codes.max() >= self.size or self._restates_time(name, codes):
                    continue
                if not holds_number(column).any() and holds_dates(column, settings):
                    continue
            self.codes[name] = codes

    def _restates_time(self, name: str, codes: Ints) -> bool:
        """Tell whether a column only follows from the date, as a fiscal year does."""
        several_a_date = self.size > _KEY.min_rows_per_date * distinct(*self.time_codes)
        in_runs = _KEY.min_run_length * np.count_nonzero(np.diff(codes)) < self.size
        testable = several_a_date or in_runs or names_time(name)
        return testable and determines(self.time_codes[0], codes)

    def sizes(self, settings: Settings) -> Floats:
        """Return each row's absolute value, or zero if unknown. Raises InputError for a word."""
        column = self.columns.others[str(self.columns.value)]
        numbers = parse_numbers(column, settings.decimal, ",", str, settings.unknown)
        return np.abs(np.nan_to_num(numbers.values))

    def series(self, keys: list[str]) -> int:
        """Count the series that these keys would make."""
        return distinct(*(self.codes[key] for key in keys))

    def repeats(self, keys: list[str]) -> int:
        """Count the rows that have the same keys and period as an earlier one."""
        return self.size - distinct(*self.time_codes, *(self.codes[key] for key in keys))


def series_keys(candidates: KeyCandidates) -> list[str]:
    """Choose the columns that are keys.

    Text makes a key. A number does only where it tells many rows apart, as a store's code.
    """
    numeric, dated = candidates.columns.numeric, bool(candidates.time_codes)
    keys = [name for name in candidates.codes if name not in numeric]
    repeats = candidates.repeats(keys)
    for name in sorted(
        set(candidates.codes) & set(numeric), key=lambda n: (candidates.series([n]), n)
    ):
        if not keys or repeats:
            fewer = candidates.repeats([*keys, name])
            lasts = not dated or (
                candidates.series([*keys, name]) <= _KEY.max_turnover * _most_at_once(candidates)
            )
            if not keys or (lasts and fewer < repeats and (not dated or repeats > 1)):
                keys, repeats = [*keys, name], fewer
    for name in keys[::-1] if dated else ():
        rest = [key for key in keys if key != name]
        if rest and candidates.repeats(rest) == repeats:
            growth = candidates.series(keys) / candidates.series(rest)
            seldom = candidates.columns.others[name].filled.mean() < _KEY.min_filled_share
            if growth > (1 if seldom else _KEY.max_growth):  # a status or a footnote
                keys = rest
    for name in keys[::-1]:  # a run then asks which of the measures or versions is meant
        rest = [key for key in keys if key != name]
        mixes = rest and names_measures(name, candidates.columns.others[name].distinct())
        if mixes and candidates.repeats(rest) > repeats:
            keys = rest
    varying = [key for key in candidates.codes if key in keys and candidates.codes[key].max() > 0]
    return varying or keys[:1]


def _most_at_once(candidates: KeyCandidates) -> int:
    """Count the rows of the fullest period."""
    return int(np.bincount(candidates.time_codes[0]).max())
