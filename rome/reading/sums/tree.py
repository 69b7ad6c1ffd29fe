"""Turning the sums among the labels of one key into levels above it."""

from collections import defaultdict

import numpy as np

from rome.common.arrays import Bools
from rome.hierarchy.nodes import Labels
from rome.reading.sums.search import FoundSums

Ancestors = dict[str, tuple[str, ...]]  # of each label, from the top; all equally many


def ancestors(labels: Labels, sums: FoundSums, key: int, searched: Bools) -> Ancestors:
    """Return the ancestors of each label of `key`, or nothing unless the sums form a tree.

    A label on a shorter branch is its own parent.
    """
    parts_of = sums.certain | sums.by_label
    others = [k for k in range(labels.shape[1]) if k != key]

    def leaves(row: int) -> list[int]:
        return [k for part in parts_of[row] for k in leaves(part)] if row in parts_of else [row]

    held: dict[str, set[str]] = defaultdict(set)
    for row in parts_of:
        if (labels[leaves(row)][:, others] == labels[row, others]).all():
            held[labels[row, key]] |= set(labels[leaves(row), key])
    kept = {labels[row, key] for row in np.flatnonzero(searched).tolist() if row not in parts_of}
    place = {labels[row, key]: k for k, row in enumerate(sums.certain)}
    # Of two sums with the same parts, the outer was found later.
    outer_first = sorted(held, key=lambda name: (-len(held[name]), -place.get(name, 0)))
    outer_first = [name for name in outer_first if held[name] != kept]  # the total is there anyway
    chains: dict[str, list[str]] = {label: [] for label in kept}
    for name in outer_first:
        if len({tuple(chains[label]) for label in held[name]}) > 1:
            return {}
        for label in held[name]:
            chains[label].append(name)
    depth = max(map(len, chains.values()))
    return {label: (*chain, *[label] * depth)[:depth] for label, chain in chains.items() if depth}
