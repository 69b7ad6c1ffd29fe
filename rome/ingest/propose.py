"""Proposing the time, value and hierarchy settings from a file."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from rome.common.arrays import Ints
from rome.common.errors import InputError, listing
from rome.hierarchy.formula import write_formula
from rome.hierarchy.nodes import group_by
from rome.ingest.grid import Column, folded
from rome.ingest.header import Header, find_header
from rome.ingest.layout import join_times
from rome.ingest.numbers import holds_number
from rome.ingest.sources import read_grids
from rome.ingest.spellings import is_period
from rome.ingest.totals import is_total
from rome.settings.schema import Settings

_YEARS = ("year", "yr", "ano", "año", "année", "jahr", "anno", "jaar")
_PARTS = ("month", "mon", "quarter", "qtr", "week", "mes", "mês", "mois", "monat", "mese", "maand")
_TIMES = ("date", "period", "time", "ds", "day", *_PARTS, *_YEARS)
_VALUES = ("value", "y", "sales", "amount", "quantity", "qty", "units", "revenue", "demand")


@dataclass(frozen=True)
class Proposal:
    time: tuple[str, ...]  # empty where the periods are columns
    value: str | None
    hierarchy: str
    other_numbers: tuple[str, ...]


def propose(settings: Settings) -> Proposal:
    """What `settings` give is kept, and the rest is proposed."""
    header = find_header(next(read_grids(settings.data, settings)))
    periods = header.periods(settings.date_format)
    wide = len(periods) > 1 and not settings.time
    times = (
        [] if wide else [header.place(n, "time") for n in settings.time] or _time(header, settings)
    )
    if wide:
        rows = np.any([holds_number(header.grid.columns[k]) for k in periods], axis=0)
    else:
        rows = _dated(join_times(header, times), settings)
    rows[: header.row + 1] = False
    columns = {
        name: header.grid.columns[k][rows].compact()
        for k, name in enumerate(header.names)
        if name and k not in (periods if wide else times) and not is_total(name)
    }
    columns = {name: column for name, column in columns.items() if column.filled.any()}
    numeric = [n for n, c in columns.items() if holds_number(c).sum() > 0.8 * c.filled.sum()]
    value = None
    if not wide:
        if not numeric:
            raise InputError(f"{header.grid.name} has no column of numbers. Name one with --value.")
        value = max(reversed(numeric), key=lambda n: (folded(n) in _VALUES, len(columns[n].texts)))
        value = header.names[header.place(settings.value, "value")] if settings.value else value

    # Text makes a key. A number does only if the rows cannot be told apart without it, as with
    # a store's code: it is then tried from the fewest labels up.
    codes = {name: _codes(column) for name, column in columns.items() if name != value}
    when = [] if wide else [join_times(header, times).codes[rows]]
    size = int(rows.sum())
    lasting = [name for name in codes if wide or 2 * codes[name].max() < size]
    keys = [name for name in lasting if name not in numeric and not _follows(codes[name], when)]
    for name in sorted(set(lasting) & set(numeric), key=lambda name: (codes[name].max(), name)):
        apart = group_by([*when, *(codes[key] for key in keys)], size)
        if not _follows(codes[name], when) and (not keys or not _determines(apart, codes[name])):
            keys.append(name)
    keys = [key for key in columns if key in keys and codes[key].max() > 0] or keys[:1]
    if not keys and not settings.hierarchy:
        raise InputError(
            f"{header.grid.name} has no column of labels among {listing(header.names)}. A "
            "hierarchy needs at least one, such as a region or a product."
        )
    return Proposal(
        time=tuple(header.names[k] for k in times),
        value=value,
        hierarchy=settings.hierarchy or write_formula(_chains(keys, columns, codes)),
        other_numbers=tuple(name for name in numeric if name != value and name not in keys),
    )


def _dated(column: Column, settings: Settings) -> np.ndarray:
    texts = column.texts.to_pylist()
    return np.array([is_period(text, settings.date_format) for text in texts])[column.codes]


def _time(header: Header, settings: Settings) -> list[int]:
    names = [folded(name) for name in header.names]
    scores = {}
    for k, column in enumerate(header.grid.columns):
        sample = column[header.row + 1 : header.row + 2001].compact()
        if _dated(sample, settings).sum() > 0.8 * max(sample.filled.sum(), 1):
            spelled = not holds_number(sample).any()
            scores[k] = (spelled, names[k] in _TIMES, names[k] not in _YEARS, -k)
    if not scores:
        raise InputError(
            f"{header.grid.name} has no column of dates among {listing(filter(None, header.names))}"
            ", and its headings are not periods. Name the column with --time, and set "
            "`date_format` if its dates are unusual. Headings over two rows must be joined in one."
        )
    best = max(scores, key=scores.__getitem__)
    parts = [k for k, name in enumerate(names) if name in _PARTS]
    return [best, *parts[:1]] if names[best] in _YEARS else [best]


def _codes(column: Column) -> Ints:
    return np.unique(column.texts.to_pylist(), return_inverse=True)[1][column.codes]


def _determines(finer: Ints, coarser: Ints) -> bool:
    return bool(group_by([finer, coarser], len(finer)).max() == group_by([finer], len(finer)).max())


def _follows(codes: Ints, when: list[np.ndarray]) -> bool:
    """Whether a column only restates the period, as a fiscal year does."""
    return bool(when) and codes.max() > 0 and _determines(when[0], codes)


def _chains(keys: list[str], columns: dict[str, Column], codes: dict[str, Ints]) -> list[list[str]]:
    """Nest each key under a coarser one that it determines. What is left is crossed."""
    real = np.ones(len(codes[keys[0]]), dtype=bool)
    for key in keys:
        texts = columns[key].texts.to_pylist()
        if len(texts) > 1:
            real &= ~np.array([is_total(text) for text in texts])[columns[key].codes]
    series = np.unique(
        group_by([codes[key][real] for key in keys], int(real.sum())), return_index=True
    )[1]
    own = {key: codes[key][real][series] for key in keys}
    under = {(a, b) for a, b in permutations(keys, 2) if _determines(own[a], own[b])}
    chains: list[list[str]] = []
    for key in sorted(keys, key=lambda key: len(set(own[key]))):
        parents = [chain for chain in chains if (key, chain[-1]) in under]
        if parents:
            parents[-1].append(key)
        else:
            chains.append([key])
    return sorted(chains, key=lambda chain: min(map(keys.index, chain)))
