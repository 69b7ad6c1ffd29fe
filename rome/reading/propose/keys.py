"""Which columns are keys.

In a table with a row for each series and period, arithmetic shows them: they tell the rows of a
period apart. Order lines prove no keys, since any column could group them. There a sole candidate
is taken, and a choice among several is asked.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rome.calendars.periods import Dates, Frequency, Unit
from rome.common.arrays import Ints
from rome.common.errors import counted, listing
from rome.hierarchy.formula import write_formula
from rome.hierarchy.nodes import group_by
from rome.reading.advice import Answer, Question
from rome.reading.propose.nesting import (
    MOST_LEVELS,
    Chains,
    chains_of,
    codes_of,
    count_levels,
    determines,
    distinct,
)
from rome.reading.propose.values import Rows
from rome.reading.series.repeats import near_copies, regular_repeats
from rome.reading.vocabulary import are_currencies, names_measures


@dataclass(frozen=True)
class _KeyThresholds:
    """What tells a key from a measure or a remark, and order lines from a table of series."""

    # A store's code stays for many periods, so it makes at most this many series for each row of
    # the fullest period. A measure that parts two rows makes more.
    max_turnover: int = 3
    # It is sought only if this share of the rows repeat without it, or some do so regularly.
    min_parted_share: float = 0.25
    # A column that parts no rows, yet multiplies the series by more, only describes their periods.
    max_growth: float = 1.2
    # A key has a label in this share of the rows. Of order lines, its series also have a row in
    # this share of the periods.
    min_filled_share: float = 0.5
    # Up to this share of the rows may repeat a series and date in a table of series.
    repeat_share: float = 0.02
    # Such a table has a row for at least this share of the pairs of series and date.
    min_density: float = 0.1
    # A sparser one that is not daily is still a table if its series average this many rows.
    min_rows_per_series: int = 4
    # With fewer than this, they hardly recur: many columns tell any rows apart, by chance.
    min_recurrence: float = 1.5
    # One daily series has a row on this share of its days. Orders that never share a day have not.
    min_days_share: float = 0.7
    # With amounts missing from more of the lines, they stand on one line of each order.
    max_empty_share: float = 0.05
    # Among more groupings of order lines than this, none is likely, and only the total is proposed.
    max_choices: int = 6


_KEY = _KeyThresholds()
_DAYS_FOR: dict[Unit, int] = {"month": 340, "week": 12 * 7, "day": 0}  # to give a dozen periods


@dataclass(frozen=True)
class Keys:
    """The keys that a table shows, and the settings that go with them."""

    chains: Chains
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    series: Ints | None = None  # of each row, in a table with a row for each series and period


def choose_keys(rows: Rows, value: str, paths: Chains) -> Keys:
    """Return the keys, or ask for them. The `paths` are keys that the layout shows to be nested."""
    columns = _Candidates(rows, value)
    keys = columns.identifying()
    is_open = rows.settings.hierarchy is None
    if columns.are_order_lines(keys):
        freq = rows.settings.freq or (_frequency(rows.days) if _has_days(rows.days) else None)
        summed = {"duplicates": "sum", "freq": freq}
        notes = ["The rows look like order lines, and are summed to the keys of the hierarchy."]
        chains = columns.groupings(freq) if is_open else []
        if len(chains) > _KEY.max_choices:
            names = listing((key for chain in chains for key in chain), 20)
            return Keys(
                [], summed, [*notes, f"Any of these could be keys in `hierarchy`: {names}."]
            )
        if len(chains) > 1:
            raise _which_keys(columns, chains, "The rows look like order lines")
        return Keys(chains, summed, notes)
    chains = columns.nested(keys, paths)
    for key in sorted(keys, key=lambda key: -columns.count([key])):  # groupings may go
        rest = [other for other in keys if other != key]
        is_spare = count_levels(chains) > MOST_LEVELS and columns.count(rest) == columns.count(keys)
        if is_spare and count_levels(fewer := columns.nested(rest, paths)) <= MOST_LEVELS:
            chains = fewer
    if is_open and count_levels(chains) > MOST_LEVELS:
        nested = [sorted(keys, key=lambda key: columns.count([key]))]
        reason = f"Crossing all its keys makes {count_levels(chains):,} levels, which are too many"
        raise _which_keys(columns, chains, reason, Answer({"hierarchy": write_formula(nested)}))
    return Keys(chains, series=columns.series(keys))


def _which_keys(columns: "_Candidates", chains: Chains, reason: str, *more: Answer) -> Question:
    def answer(chosen: Chains) -> Answer:
        labels = [
            f"{key} has {listing(columns.rows.columns[key].distinct(), 3)}" for key, *_ in chosen
        ]
        meaning = labels[0] if len(chosen) == 1 else "" if chosen else "only the total"
        return Answer({"hierarchy": write_formula(chosen), "duplicates": "sum"}, meaning)

    names = [key for chain in chains for key in chain]
    return Question(
        f"{columns.rows.name}: which columns are the keys? {reason}. Any formula of these "
        f"{counted(len(names), 'column')} will do: {listing(names, 20)}.",
        answer([chain[:1] for chain in chains[:2]]),
        *(answer([chain]) for chain in chains[: _KEY.max_choices]),
        *more,
        answer([]),
    )


class _Candidates:
    """The columns that could be keys, as codes."""

    def __init__(self, rows: Rows, value: str) -> None:
        self.rows, self.value, self.time = rows, value, codes_of(rows.time_cells)
        self.day = self.time if rows.days is None else np.unique(rows.days, return_inverse=True)[1]
        self.sizes = np.abs(np.nan_to_num(rows.numbers(value)))
        self.codes: dict[str, Ints] = {}
        several_a_day = len(rows) > 1.5 * distinct(self.day)  # or any column would follow from it
        for name, column in rows.columns.items():
            if name == value or name in rows.settings.driver_columns:
                continue
            if name in rows.numeric and np.any(np.nan_to_num(rows.numbers(name)) % 1):
                continue
            if name in rows.numeric or name in rows.labels or rows.is_flag(name):
                codes = codes_of(column, as_spelt=rows.settings.similar_labels == "keep")
                is_id = 2 * codes.max() >= len(rows) and distinct(self.time) > 1
                if not codes.any() or not (
                    is_id or (several_a_day and determines(self.day, codes))
                ):
                    self.codes[name] = codes

    def series(self, keys: list[str]) -> Ints:
        """Number the series that these keys would make, for each row."""
        return group_by([self.codes[key] for key in keys], len(self.rows))

    def count(self, keys: list[str]) -> int:
        """Count the series that these keys would make."""
        return distinct(*(self.codes[key] for key in keys))

    def repeats(self, keys: list[str]) -> int:
        """Count the rows that have the same keys and period as an earlier one."""
        return len(self.rows) - distinct(self.time, *(self.codes[key] for key in keys))

    def nested(self, keys: list[str], paths: Chains) -> Chains:
        """Nest these keys."""
        return chains_of({key: (self.rows.columns[key], self.codes[key]) for key in keys}, paths)

    def identifying(self) -> list[str]:
        """Choose the columns that tell the rows of a period apart, and those that group them.

        Text makes a key. A number does only where it tells many rows apart, as a store's code.
        """
        keys = [name for name in self.codes if name in self.rows.labels]
        numbers = [name for name in self.codes if name not in keys]
        most, repeats = _KEY.max_turnover * np.bincount(self.time).max(), self.repeats(keys)
        while self._lack_a_key(keys) and (
            lasting := [name for name in numbers if self.count([*keys, name]) <= most]
        ):
            left = {name: self.repeats([*keys, name]) for name in lasting}
            best = min(left, key=lambda name: (left[name], self.count([*keys, name])))
            if left[best] == repeats:
                break
            keys, repeats = [*keys, best], left[best]
            numbers.remove(best)
        coded = [key for key in keys if key in self.rows.numeric]
        keys += [name for name in numbers if any(self._groups(name, key) for key in coded)]
        for name in keys[::-1]:
            rest = [key for key in keys if key != name]
            seldom = self.rows.columns[name].filled.mean() < _KEY.min_filled_share
            growth = self.count(keys) / self.count(rest)
            if growth > (1 if seldom else _KEY.max_growth) and self.repeats(rest) == repeats:
                keys = rest  # a status or a footnote
        return [key for key in self.codes if key in keys and self.codes[key].any()] or keys[:1]

    def _lack_a_key(self, keys: list[str]) -> bool:
        """Tell whether rows repeat too often, or too regularly, for a quantity to part them."""
        repeats = self.repeats(keys)
        is_often = repeats > _KEY.min_parted_share * len(self.rows)
        return is_often or bool(repeats and regular_repeats(self.series(keys), self.time))

    def _groups(self, name: str, key: str) -> bool:
        """Tell whether a column groups the labels of a key, as a department's code does items."""
        fewer = 2 * self.count([name]) <= self.count([key])
        return fewer and determines(self.codes[key], self.codes[name])

    def are_order_lines(self, keys: list[str]) -> bool:
        """Tell whether rows come as things happen, and not one for each series and period."""
        size, series = len(self.rows), self.series(keys)
        time = self.time if series.any() else self.day  # or each row would have its own period
        density = size / (distinct(series) * distinct(time))
        if distinct(time) > 2 and size < _KEY.min_recurrence * distinct(series):
            return True
        if not series.any() and _skips_days(self.rows.days):
            return True
        if density < _KEY.min_density:
            is_sparse = size < _KEY.min_rows_per_series * distinct(series)
            if is_sparse or _has_days(self.rows.days):
                return True
        repeats = size - distinct(series, time)
        if repeats <= max(_KEY.repeat_share * size, 1) or regular_repeats(series, time):
            return False
        rest = [codes_of(c) for name, c in self.rows.columns.items() if name != self.value]
        return repeats > 2 * near_copies(group_by([self.time, *rest], size), self.sizes)

    def groupings(self, freq: Unit | None) -> Chains:
        """List the nestings of labels whose series have order lines in most periods."""
        days = self.rows.days
        periods = self.day if days is None or not freq else Frequency.named(freq, 1).periods(days)
        sold = self.sizes > 0 if self.sizes.any() else self.sizes == 0
        periods = periods[sold] - periods.min()

        def suits(name: str) -> bool:
            column, codes = self.rows.columns[name], self.codes[name][sold]
            filled = distinct(codes, periods) / (distinct(codes) * distinct(periods))
            return (
                distinct(codes) > 1
                and min(filled, column.filled[sold].mean()) >= _KEY.min_filled_share
                and not (
                    are_currencies(labels := column.distinct()) or names_measures(name, labels)
                )
                and self._holds_for_whole_orders(name)
            )

        return self.nested([n for n in self.codes if n in self.rows.labels and suits(n)], [])

    def _holds_for_whole_orders(self, name: str) -> bool:
        """Tell whether an amount belongs to a label. An order's is not that of its first item."""
        further = np.flatnonzero(~self.rows.columns[self.value].filled[1:]) + 1
        codes, filled = self.codes[name], self.rows.columns[name].filled
        changes = (codes[further] != codes[further - 1]) & filled[further]
        is_on_each_line = len(further) <= _KEY.max_empty_share * len(codes)
        return is_on_each_line or bool(changes.mean() < _KEY.repeat_share)


def _has_days(days: Dates | None) -> bool:
    """Tell whether the dates fall on any days, rather than one for each week or month."""
    gaps = np.diff(np.unique(days)).astype(np.int64) if days is not None else np.empty(0)
    return bool(gaps.size and np.quantile(gaps, 0.1) < 6)  # one odd date does not decide


def _skips_days(days: Dates | None) -> bool:
    """Tell whether daily rows lack many days, besides whole weekdays."""
    if days is None or not _has_days(days):
        return False
    numbers = np.unique(days).astype(np.int64)
    open_days = np.isin(np.arange(numbers[0], numbers[-1] + 1) % 7, numbers % 7).sum()
    return bool(len(numbers) < _KEY.min_days_share * open_days)


def _frequency(days: Any) -> Unit:
    """Choose the coarsest frequency that leaves a dozen periods."""
    span = np.ptp(days).astype(np.int64)
    return next(unit for unit, needed in _DAYS_FOR.items() if span >= needed)
