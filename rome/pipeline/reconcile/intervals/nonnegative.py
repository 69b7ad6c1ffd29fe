"""Keeping sample paths at zero or above, without lifting their sums."""

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks, ratio
from rome.hierarchy.nodes import membership
from rome.hierarchy.structure import Structure
from rome.hierarchy.sums import FinestLevel
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.reconciler import Reconciler

_SWEEPS = 30


def raise_to_zero(reconciler: Reconciler, bottom: Floats, forecast: Floats, bounds: Bounds) -> None:
    """In place. What that adds is taken from the other series of each group.

    Clipping alone would lift every sum: in sparse data, by more than the total's whole interval.
    """
    hierarchy, n_upper = reconciler.hierarchy, len(forecast) - len(bottom)
    held = np.flatnonzero((bounds.fixed | (bounds.lower < 0))[n_upper:])  # or free to be negative
    kept, bottom[held] = bottom[held], 0.0
    _clip_within_sums(hierarchy, bottom)
    off = _meet_pins(hierarchy, bottom, forecast, bounds.fixed[:n_upper], held, kept)
    bottom[held] = kept
    if off.any():  # overlapping pins can make scaling slow to settle; least squares always does
        shape = len(forecast), int(off.sum())
        repeated = Bounds(
            *(np.broadcast_to(side[:, None], shape) for side in (bounds.lower, bounds.upper))
        )
        values = hierarchy.aggregate(bottom[:, off])
        bottom[:, off] = reconciler.run(values, "ls-wlsv", repeated).forecasts[n_upper:]


def _clip_within_sums(hierarchy: Structure, bottom: Floats) -> None:
    """Level by level upwards, scale each group back to the sum that it had."""
    finest = hierarchy.sums.finest
    before = {own: own.members @ bottom for own in finest}
    np.maximum(bottom, 0.0, out=bottom)
    for own, levels in _upwards(finest):
        sums = own.members @ bottom
        factor = np.ones(sums.shape)
        for group in levels:
            members = membership(group)
            wanted = np.maximum(members @ before[own], 0.0)
            factor *= ratio(wanted, members @ (factor * sums), 1.0)[group]
        for rows in blocks(bottom):
            bottom[rows] *= factor[own.group[rows]]


def _upwards(finest: list[FinestLevel]) -> list[tuple[FinestLevel, list[Ints]]]:
    """The levels from the largest, in runs that can be scaled on the sums of one finest level."""
    sizes = {k: group.max() for own in finest for k, group in own.above.items()}
    runs: list[tuple[FinestLevel, list[Ints]]] = []
    for k in sorted(sizes, key=lambda k: (-sizes[k], k)):
        if not runs or k not in runs[-1][0].above:
            runs.append((next(own for own in finest if k in own.above), []))
        runs[-1][1].append(runs[-1][0].above[k])
    return runs


def _meet_pins(
    hierarchy: Structure, free: Floats, forecast: Floats, fixed: Bools, held: Ints, kept: Floats
) -> Bools:
    """Scale the free series of each fixed sum in turn. Returns the paths that still miss one."""
    pins = forecast[np.flatnonzero(fixed), None]
    groups = hierarchy.summing_matrix[np.flatnonzero(fixed)]
    targets = pins - groups[:, held] @ kept
    for _ in range(_SWEEPS):
        off = np.any(np.abs(groups @ free - targets) > 1e-11 * np.abs(pins), axis=0)
        if not off.any():
            break
        for k, target in enumerate(np.maximum(targets, 0.0)):
            group = groups[[k]]
            factor = ratio(target, group @ free, 1.0)
            free[group.indices] *= 1 + group.data[:, None] * (factor - 1)
    return off
