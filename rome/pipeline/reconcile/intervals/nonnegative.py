"""Keeping sample paths at zero or above, without lifting their sums."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks, ratio
from rome.hierarchy.nodes import membership
from rome.hierarchy.structure import Structure
from rome.hierarchy.sums import FinestLevel


@dataclass(frozen=True)
class _LiftLimits:
    """How far clipping may lift a sum's paths.

    To take back all of it would cut the rare, large sales of intermittent series by a quarter.
    """

    of_one_series: float = 1.75  # standard deviations, which a sum of many series hardly feels
    of_the_sum: float = 0.5  # and no more than this many of the sum's own


_LIFT = _LiftLimits()


def raise_to_zero(hierarchy: Structure, bottom: Floats, is_floored: Bools) -> None:
    """Raise the negative paths of floored bottom series to zero in place, at their groups' cost.

    Clipping alone would lift every sum: in sparse data, by more than the total's whole interval.
    """
    kept, bottom[~is_floored] = bottom[~is_floored], 0.0
    _clip_within_sums(hierarchy, bottom)
    bottom[~is_floored] = kept


def _clip_within_sums(hierarchy: Structure, bottom: Floats) -> None:
    """Level by level upwards, scale each group back to about the sum that it had."""
    finest = hierarchy.sums.finest
    before = {fine_level: fine_level.members @ bottom for fine_level in finest}
    np.maximum(bottom, 0.0, out=bottom)
    for fine_level, levels in _upwards(finest):
        sums = fine_level.members @ bottom
        factor = np.ones(sums.shape)
        for group in levels:
            members = membership(group)
            wanted = members @ before[fine_level]
            counts = members @ np.bincount(fine_level.group)[:, None]
            lift = np.minimum(_LIFT.of_one_series / np.sqrt(counts), _LIFT.of_the_sum)
            most = np.maximum(wanted + lift * wanted.std(axis=1, keepdims=True), 0.0)
            factor *= np.minimum(ratio(most, members @ (factor * sums), 1.0), 1.0)[group]
        for rows in blocks(bottom):
            bottom[rows] *= factor[fine_level.group[rows]]


def _upwards(finest: list[FinestLevel]) -> list[tuple[FinestLevel, list[Ints]]]:
    """Order the levels from the largest, in runs that can be scaled on one finest level's sums."""
    sizes = {k: group.max() for fine_level in finest for k, group in fine_level.above.items()}
    runs: list[tuple[FinestLevel, list[Ints]]] = []
    for k in sorted(sizes, key=lambda k: (-sizes[k], k)):
        if not runs or k not in runs[-1][0].above:
            runs.append((next(fine_level for fine_level in finest if k in fine_level.above), []))
        runs[-1][1].append(runs[-1][0].above[k])
    return runs
