"""Keeping sample paths at zero or above, without lifting their sums."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks, ratio
from rome.hierarchy.nodes import membership
from rome.hierarchy.structure import Structure
from rome.hierarchy.sums import FinestLevel
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.reconciler import Reconciler


@dataclass(frozen=True)
class _ScalingLimits:
    """When the scaling of paths to their fixed sums stops."""

    # Overlapping sums can be slow to settle. After this many sweeps, least squares takes over.
    max_sweeps: int = 30
    # A path that is within this share of a fixed sum meets it but for rounding.
    miss: float = 1e-11


_SCALING = _ScalingLimits()


def raise_to_zero(reconciler: Reconciler, bottom: Floats, forecast: Floats, bounds: Bounds) -> None:
    """Raise negative bottom paths to zero in place, taking what that adds from their groups.

    Clipping alone would lift every sum: in sparse data, by more than the total's whole interval.
    """
    hierarchy, n_upper = reconciler.hierarchy, len(forecast) - len(bottom)
    held = np.flatnonzero((bounds.fixed | (bounds.lower < 0))[n_upper:])  # or free to be negative
    kept, bottom[held] = bottom[held], 0.0
    _clip_within_sums(hierarchy, bottom)
    missed = _meet_fixed_sums(hierarchy, bottom, forecast, bounds.fixed[:n_upper], held, kept)
    bottom[held] = kept
    if missed.any():  # scaling has not settled, and least squares always does
        shape = len(forecast), int(missed.sum())
        repeated = Bounds(
            *(np.broadcast_to(side[:, None], shape) for side in (bounds.lower, bounds.upper))
        )
        values = hierarchy.aggregate(bottom[:, missed])
        bottom[:, missed] = reconciler.run(values, "ls-wlsv", repeated).forecasts[n_upper:]


def _clip_within_sums(hierarchy: Structure, bottom: Floats) -> None:
    """Level by level upwards, scale each group back to the sum that it had."""
    finest = hierarchy.sums.finest
    before = {fine_level: fine_level.members @ bottom for fine_level in finest}
    np.maximum(bottom, 0.0, out=bottom)
    for fine_level, levels in _upwards(finest):
        sums = fine_level.members @ bottom
        factor = np.ones(sums.shape)
        for group in levels:
            members = membership(group)
            wanted = np.maximum(members @ before[fine_level], 0.0)
            factor *= ratio(wanted, members @ (factor * sums), 1.0)[group]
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


def _meet_fixed_sums(
    hierarchy: Structure, free: Floats, forecast: Floats, fixed: Bools, held: Ints, kept: Floats
) -> Bools:
    """Scale the free series of each fixed sum in turn. Returns the paths that still miss one."""
    fixed_sums = forecast[np.flatnonzero(fixed), None]
    groups = hierarchy.summing_matrix[np.flatnonzero(fixed)]
    targets = fixed_sums - groups[:, held] @ kept
    for _ in range(_SCALING.max_sweeps):
        missed = np.any(
            np.abs(groups @ free - targets) > _SCALING.miss * np.abs(fixed_sums), axis=0
        )
        if not missed.any():
            break
        for k, target in enumerate(np.maximum(targets, 0.0)):
            group = groups[[k]]
            factor = ratio(target, group @ free, 1.0)
            free[group.indices] *= 1 + group.data[:, None] * (factor - 1)
    return missed
