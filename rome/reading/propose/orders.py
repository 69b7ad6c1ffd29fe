"""Order lines: many columns describe each sale, and only a few of them make series."""

from dataclasses import dataclass

import numpy as np

from rome.calendars.periods import Frequency, Unit
from rome.common.arrays import Floats, Ints
from rome.common.errors import InputError
from rome.hierarchy.nodes import group_by
from rome.reading.propose.few_keys import few_keys, role_of
from rome.reading.propose.keys import KeyCandidates
from rome.reading.propose.nesting import codes_of, distinct
from rome.reading.series.repeats import near_copies, regular_repeats
from rome.reading.table.dates import parse_times
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _OrderLineThresholds:
    """When rows are taken for order lines, and to which keys and periods they are summed."""

    # Up to this share of the rows may repeat a series and date in an ordinary table.
    repeat_share: float = 0.02
    # An ordinary table has a row for at least this share of the pairs of series and date.
    min_density: float = 0.1
    # A sparser one that is not daily is still ordinary if its series average this many rows.
    min_rows_per_series: int = 4
    # Dates are any days, not one for each week or month, if their short gaps are under this.
    daily_gap: int = 6
    # The quantile that counts as a short gap, so that one odd date does not decide.
    gap_quantile: float = 0.1
    # The days that the dates must span to give a dozen months.
    monthly_span: int = 340
    # The days that they must span to give a dozen weeks.
    weekly_span: int = 12 * 7
    # Keys come from the top of this many nestings, such as places and products.
    max_chains: int = 2
    # A key is taken only while the series still have a row in this share of the periods.
    min_filled_share: float = 0.5
    # With amounts missing from more of the lines, they stand on one line of each order.
    max_empty_share: float = 0.05
    # A key of the whole order then changes from the line above in under this share of those.
    max_change_share: float = 0.02


_ORDER_LINES = _OrderLineThresholds()


@dataclass(frozen=True)
class Orders:
    """The keys, as chains from the top, and the frequency to which order lines are summed."""

    chains: list[list[str]]
    freq: Unit | None


def as_orders(candidates: KeyCandidates, keys: list[str], settings: Settings) -> Orders | None:
    """Propose keys and a frequency if the rows look like order lines.

    Returns None for a table that has one row for each series and period, but for a few.
    """
    columns = candidates.columns
    if not columns.time_cells or not columns.value:
        return None
    time_cells = columns.time_cells.compact()
    try:
        times = parse_times(time_cells.texts.to_pylist(), settings, str, None)
        copies = _copies(candidates, candidates.sizes(settings))
    except InputError:
        return None  # reading the table will say where
    days, by_day = times.dates[time_cells.codes], times.spelled is None and _has_days(times.dates)
    repeats, series = candidates.repeats(keys), candidates.series(keys)
    repeating = repeats > max(_ORDER_LINES.repeat_share * candidates.size, 2 * copies, 1)
    density = candidates.size / (series * distinct(*candidates.time_codes))
    if density >= _ORDER_LINES.min_density and repeat_regularly(candidates, keys):
        return None
    if not repeating and (
        density >= _ORDER_LINES.min_density
        or not (by_day or candidates.size < _ORDER_LINES.min_rows_per_series * series)
    ):
        return None
    freq = settings.freq or (_frequency(days) if by_day else None)
    periods = Frequency.named(freq, 1).periods(days) if freq else candidates.time_codes[0]
    return Orders(_few_keys(candidates, periods - periods.min()), freq)


def _copies(candidates: KeyCandidates, sizes: Floats) -> int:
    """Count the rows that repeat another but for a slight change of value: copies or revisions."""
    others = candidates.columns.others
    rest = [codes_of(others[name]) for name in others if name != candidates.columns.value]
    alike = group_by([*candidates.time_codes, *rest], candidates.size)
    return near_copies(alike, sizes)


def repeat_regularly(candidates: KeyCandidates, keys: list[str]) -> bool:
    """Tell whether the rows of a long table repeat under these keys as measures or versions do."""
    series = group_by([candidates.codes[key] for key in keys], candidates.size)
    return bool(regular_repeats(series, candidates.time_codes[0]))


def _has_days(dates: np.ndarray) -> bool:
    """Tell whether the dates fall on any days, rather than one for each week or month."""
    gaps = np.diff(np.unique(dates)).astype(np.int64)
    return bool(gaps.size and np.quantile(gaps, _ORDER_LINES.gap_quantile) < _ORDER_LINES.daily_gap)


def _frequency(days: np.ndarray) -> Unit:
    """Choose the coarsest frequency that leaves a dozen periods."""
    span = int(np.ptp(days).astype(np.int64))
    if span >= _ORDER_LINES.monthly_span:
        return "month"
    return "week" if span >= _ORDER_LINES.weekly_span else "day"


def _few_keys(candidates: KeyCandidates, periods: Ints) -> list[list[str]]:
    """Take keys from the top of the likeliest chains, while series have rows in most periods."""
    codes, numeric = candidates.codes, candidates.columns.numeric
    names = [name for name in codes if codes[name].max() > 0] or [*codes]
    names = [name for name in names if name not in numeric or role_of(name)] or names
    names = _of_whole_orders(candidates, names) or names

    def filled(keys: list[str]) -> float:
        series = group_by([codes[key] for key in keys], candidates.size)
        return distinct(series, periods) / (distinct(series) * distinct(periods))

    def fits(keys: list[str]) -> bool:
        return filled(keys) >= _ORDER_LINES.min_filled_share

    return few_keys(candidates, names, _ORDER_LINES.max_chains, fits) if names else []


def _of_whole_orders(candidates: KeyCandidates, names: list[str]) -> list[str]:
    """Keep the keys that an amount belongs to. An order's total is not that of its first item."""
    others = candidates.columns.others
    further = np.flatnonzero(~others[str(candidates.columns.value)].filled[1:]) + 1
    if len(further) <= _ORDER_LINES.max_empty_share * candidates.size:
        return names

    def is_steady(name: str) -> bool:
        codes = candidates.codes[name]
        changes = (codes[further] != codes[further - 1]) & others[name].filled[further]
        return bool(changes.mean() < _ORDER_LINES.max_change_share)

    return [*filter(is_steady, names)]
