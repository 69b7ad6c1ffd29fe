"""Which keys nest in which, going by the labels that occur together."""

from collections.abc import Mapping, Sequence
from itertools import permutations
from math import prod

import numpy as np

from rome.common.arrays import Ints
from rome.hierarchy.nodes import first_of, group_by
from rome.reading.grid.cells import Column
from rome.reading.table.labels import skeleton
from rome.reading.table.totals import is_total, subtotal_of

Chains = list[list[str]]  # keys that nest, each from the top; the chains are crossed

MOST_LEVELS = 16  # more are slow to reconcile, and no one reads them


def codes_of(column: Column, *, as_spelt: bool = True) -> Ints:
    """Return a code for each cell: the same for the same text, or else for all its spellings."""
    column = column.compact()
    texts = column.texts.to_pylist()
    names = np.array(texts if as_spelt else [*map(skeleton, texts)], dtype=object)
    return np.unique(names, return_inverse=True)[1][column.codes]


def distinct(*codes: Ints) -> int:
    """Count the combinations of codes that occur."""
    return int(group_by(codes, len(codes[0])).max()) + 1 if codes else 1


def determines(finer: Ints, coarser: Ints) -> bool:
    """Tell whether each `finer` code occurs with only one `coarser` code."""
    return distinct(finer, coarser) == distinct(finer)


def chains_of(columns: Mapping[str, tuple[Column, Ints]], paths: Chains) -> Chains:
    """Nest each key under a coarser one that it determines. What is left is crossed.

    Each key comes with its cells and their codes. The keys of one of the `paths` nest in their
    order, unless some id skips a level.
    """
    if not columns:
        return []
    keys, codes = list(columns), [codes for _, codes in columns.values()]
    series = first_of(group_by(codes, len(codes[0])))
    plain = {key: _is_plain(column[series]) for key, (column, _) in columns.items()}
    real = np.all([*plain.values()], axis=0)
    real |= not real.any()
    series_codes = {key: labels[series][real] for key, labels in zip(keys, codes, strict=True)}
    under = {
        (a, b) for a, b in permutations(keys, 2) if determines(series_codes[a], series_codes[b])
    }
    chains = [
        path
        for path in ([key for key in path if key in keys] for path in paths)
        if path and np.all(np.diff(np.array([plain[key] for key in path], dtype=int), axis=0) <= 0)
    ]
    placed = {key for chain in chains for key in chain}
    for key in sorted(keys, key=lambda key: distinct(series_codes[key])):
        if key in placed:
            continue
        if parents := [chain for chain in chains if (key, chain[-1]) in under]:
            parents[-1].append(key)
        else:
            chains.append([key])
    return sorted(chains, key=lambda chain: min(map(keys.index, chain)))


def count_levels(chains: Sequence[Sequence[str]]) -> int:
    """Count the levels of the hierarchy that crosses these chains."""
    return prod(len(chain) + 1 for chain in chains)


def _is_plain(column: Column) -> np.ndarray:
    """Return, for each cell, whether it is an ordinary label: neither empty nor a total's."""
    known = set(column.compact().texts.to_pylist())
    return column.satisfies(
        lambda text: (
            len(known) == 1 or not (not text or is_total(text) or subtotal_of(text) in known)
        )
    )
