"""Order lines: many columns describe each sale, and only a few of them make series."""

from dataclasses import dataclass

import numpy as np

from rome.calendars.periods import Frequency, Unit
from rome.common.arrays import Floats, Ints
from rome.common.errors import InputError
from rome.hierarchy.nodes import group_by
from rome.pipeline.read.propose.columns import is_id, words
from rome.pipeline.read.propose.keys import KeyCandidates
from rome.pipeline.read.propose.nesting import chains_of, codes_of, determines, distinct
from rome.pipeline.read.table.dates import parse_times
from rome.settings.schema import Settings

_PRODUCTS_AND_PLACES = {
    *("product", "item", "category", "family", "brand", "department", "article", "sku", "stock"),
    *("region", "zone", "country", "state", "market", "territory", "store", "branch", "channel"),
}
_MOST_KEYS, _MOST_CHAINS = 4, 2
_FILLED = 0.5  # of the periods, that the series have a row in
_FEW_REPEATS = 0.02  # of the rows
_SPARSE = 0.1  # of the cells of series and dates, that have a row
_REVISED = 0.1  # of a value


@dataclass(frozen=True)
class Orders:
    chains: list[list[str]]
    freq: Unit | None


def as_orders(candidates: KeyCandidates, keys: list[str], settings: Settings) -> Orders | None:
    """None for a table that has one row for each series and period, but for a few."""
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
    repeating = repeats > max(_FEW_REPEATS * candidates.size, 2 * copies, 1)
    density = candidates.size / (series * distinct(*candidates.time_codes))
    if not repeating and (density >= _SPARSE or not (by_day or candidates.size < 4 * series)):
        return None
    freq = settings.freq or (_frequency(days) if by_day else None)
    periods = Frequency.named(freq, 1).periods(days) if freq else candidates.time_codes[0]
    return Orders(_few_keys(candidates, periods - periods.min()), freq)


def _copies(candidates: KeyCandidates, sizes: Floats) -> int:
    """Rows that repeat another but for a slight change of value: a copy or a revision."""
    others = candidates.columns.others
    rest = [codes_of(others[name]) for name in others if name != candidates.columns.value]
    alike = group_by([*candidates.time_codes, *rest], candidates.size)
    order = np.lexsort((sizes, alike))
    close = np.diff(sizes[order]) <= _REVISED * sizes[order][1:]
    return int(np.sum(close & (np.diff(alike[order]) == 0)))


def _has_days(dates: np.ndarray) -> bool:
    """Whether they are any days, rather than one for each week or month."""
    gaps = np.diff(np.unique(dates)).astype(np.int64)
    return bool(gaps.size and np.quantile(gaps, 0.1) < 6)


def _frequency(days: np.ndarray) -> Unit:
    """The coarsest that leaves a dozen periods."""
    span = int(np.ptp(days).astype(np.int64))
    return "month" if span >= 340 else "week" if span >= 12 * 7 else "day"


def _few_keys(candidates: KeyCandidates, periods: Ints) -> list[list[str]]:
    """From the top of the likeliest chains down, while the series have rows in most periods."""
    codes, numeric = candidates.codes, candidates.columns.numeric
    names = [name for name in codes if codes[name].max() > 0] or [*codes]
    names = [
        name for name in names if name not in numeric or _names_product_or_place([name])
    ] or names

    def has_a_name(key: str) -> bool:
        same = (n for n in names if not is_id(n) and codes[n].max() == codes[key].max())
        return any(determines(codes[key], codes[name]) for name in same)

    names = [
        n for n in names if not is_id(n) or (_names_product_or_place([n]) and not has_a_name(n))
    ] or names
    if not names:
        return []
    chains = chains_of({name: candidates.columns.others[name] for name in names})
    chains.sort(
        key=lambda chain: (
            not _names_product_or_place(chain),
            -len(chain),
            candidates.series(chain[:1]),
        )
    )

    def filled(keys: list[str]) -> float:
        series = group_by([codes[key] for key in keys], candidates.size)
        return distinct(series, periods) / (distinct(series) * distinct(periods))

    chains = [chain for chain in chains if filled(chain[:1]) >= _FILLED][:_MOST_CHAINS] or [
        min(chains, key=lambda chain: candidates.series(chain[:1]))
    ]
    keys = chains[0][:1]
    by_depth = [
        chain[: depth + 1] for depth in range(_MOST_KEYS) for chain in chains if chain[depth:]
    ]
    for *parents, key in by_depth[1:]:
        if len(keys) < _MOST_KEYS and {*parents} <= {*keys} and filled([*keys, key]) >= _FILLED:
            keys.append(key)
    return [kept for chain in chains if (kept := [key for key in chain if key in keys])]


def _names_product_or_place(keys: list[str]) -> bool:
    """Whether one names what is sold, or where."""
    return any(_PRODUCTS_AND_PLACES.intersection(words(key)) for key in keys)
