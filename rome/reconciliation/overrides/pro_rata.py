"""Moving the forecasts that overrides name, pro rata, and no others.

With f the bottom forecasts that some override names, the new ones x solve

    minimise sum (x - f)^2 / |f|,  subject to each override's sum, and to the floors.

So x = f + |f| u, where u is the same for all cells under the same overrides. Where overrides nest,
the inner ones are met as given and the rest of the outer one is scaled. This is the linear
calibration of Deville and Sarndal (1992). Every other node is then summed from the bottom series.
A week of which a share s lies in an override's month enters its sum as s x, and moves by s u.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import InputError, listing, places
from rome.hierarchy.structure import Structure, constraints_of
from rome.history.snapshot import Snapshot
from rome.reconciliation.bounds import Bounds, conflict_in
from rome.reconciliation.overrides.override import CellGroups, Closure, Override
from rome.reconciliation.reconciler import Reconciler


@dataclass(frozen=True)
class _ProRataTolerances:
    """What counts as rounding error, and how a zero is moved."""

    # Pro rata, a zero cannot move. One that has to is weighted by this share of the mean forecast,
    # so that it takes little more than it must.
    zero_weight: float = 1e-3
    # A forecast below this share of its series' usual size is a zero but for rounding.
    negligible: float = 1e-9
    # An override is met within this share of the forecasts beneath it, before and after.
    miss: float = 1e-8
    # A sum this close to its override is put on it. It still adds up, to the digits checked.
    last_digits: float = 1e-11


_TOLERANCES = _ProRataTolerances()
_MOST_NAMED = 8  # overrides in one message


def meet_overrides(
    overrides: Sequence[Override],
    forecasts: Floats,
    snapshot: Snapshot,
    floored: Bools,
    closures: Ints,
) -> Floats:
    """Return coherent `forecasts`, rows x steps, moved so that each override holds.

    `floored` marks the bottom series that cannot be negative. Raises InputError for a conflict.
    """
    bottom = forecasts[-len(floored) :].copy()
    calibration = _Calibration(overrides, bottom, snapshot, floored, closures)
    bottom[calibration.cells.series, calibration.cells.step] = calibration.solve()
    moved = snapshot.hierarchy.aggregate(bottom)
    for override in overrides:
        cell, target = (snapshot.nodes.row[override.node], override.steps[0]), override.target
        is_near = abs(moved[cell] - target) <= _TOLERANCES.last_digits * abs(target)
        if len(override.steps) == 1 and is_near:
            moved[cell] = target
    return moved


def refuse_conflicts(
    overrides: Sequence[Override], snapshot: Snapshot, floored: Bools, closures: Ints
) -> None:
    """Raise InputError for overrides that cannot all hold, whatever the forecasts will be."""
    _Calibration(overrides, np.zeros(closures.shape), snapshot, floored, closures).feasible_bounds()


class _Calibration:
    """The overrides as a small hierarchy: a row for each, above the groups of cells it names."""

    def __init__(
        self,
        overrides: Sequence[Override],
        bottom: Floats,
        snapshot: Snapshot,
        floored: Bools,
        closures: Ints,
    ) -> None:
        self._overrides, self._nodes = overrides, snapshot.nodes
        self._targets = np.array([override.target for override in overrides])
        usual = snapshot.weights
        is_zero = np.abs(bottom) <= _TOLERANCES.negligible * usual[:, None]
        closures = closures * is_zero
        kind = ((2 * closures + is_zero) * 2 + (bottom < 0)) * 2 + floored[:, None]
        self.cells = cells = CellGroups.under(overrides, snapshot.nodes, kind)
        self._is_zero, self._closure = (cells.shared(cells.pick(x)) for x in (is_zero, closures))
        self._floor = np.where(cells.shared(floored[cells.series]), 0.0, -np.inf)
        self._before = cells.sums(cells.pick(bottom)) * ~self._is_zero
        # Zeros share an amount by their series' past sizes.
        sizes = np.where(cells.pick(is_zero), usual[cells.series], np.abs(cells.pick(bottom)))
        self._shares = sizes / cells.sums(sizes)[cells.group]
        summing = sparse.vstack([cells.members, sparse.eye_array(len(self._before))], format="csr")
        self._structure = Structure(("",) * summing.shape[0], constraints_of(summing), summing)

    def solve(self) -> Floats:
        """Return the new forecast of each cell."""
        structure, members, size = self._structure, self.cells.members, np.abs(self._before)
        typical = size.mean() or np.abs(self._targets).mean() or 1.0
        weights = np.where(self._is_zero, _TOLERANCES.zero_weight * typical, size)
        reconciler = Reconciler(structure, np.sqrt(structure.aggregate(weights))[:, None])
        start, bounds = structure.aggregate(self._before)[:, None], self.feasible_bounds()
        after = reconciler.run(start, "ls-wlsv", bounds).forecasts[len(self._targets) :, 0]
        after[np.abs(after) <= _TOLERANCES.last_digits * weights] = 0.0
        allowed = _TOLERANCES.miss * (members @ (size + np.abs(after)))
        if (missed := ~(np.abs(members @ after - self._targets) <= allowed)).any():
            raise self._conflict(np.flatnonzero(missed))
        return self._shares * after[self.cells.group]

    def feasible_bounds(self) -> Bounds:
        """Return bounds that hold each zero, but for those that an override must move."""
        held, may_open, count = self._is_zero.copy(), self._may_open(), len(self._targets)
        while True:
            lower, upper = np.where(held, 0.0, self._floor), np.where(held, 0.0, np.inf)
            bounds = Bounds(*(np.r_[self._targets, side][:, None] for side in (lower, upper)))
            if not (conflicting := conflict_in(self._structure, bounds.at(0))).size:
                return bounds
            groups = conflicting[conflicting >= count] - count
            if not (opened := groups[(held & may_open)[groups]]).size:
                raise self._conflict(conflicting[conflicting < count], groups)
            held[opened] = False

    def _may_open(self) -> Bools:
        """Mark the groups that have not ended, and are the least closed of some override's."""
        named = self.cells.members.tocoo()
        least = np.full(len(self._targets), Closure.ENDED - 1)
        np.minimum.at(least, named.row, self._closure[named.col])
        is_least = self._closure[named.col] <= least[named.row]
        return np.bincount(named.col, is_least, len(self._closure)) > 0

    def _conflict(self, rows: Ints, groups: Ints | None = None) -> InputError:
        """Make the error for conflicting overrides. `groups` are those whose bounds take part."""
        overrides = [self._overrides[k] for k in rows]
        where = places([override.place for override in overrides[:_MOST_NAMED]])
        names = listing(map(self._name, overrides), _MOST_NAMED, "; ")
        closures = self._closure[groups] if groups is not None else np.empty(0, dtype=np.int64)
        reasons = {
            "No forecast may be negative.": closures == 0,
            "A closed series stays at 0, unless an override names it alone.": (
                (closures > 0) & (closures < Closure.ENDED)
            ),
            "An ended series stays at 0.": closures >= Closure.ENDED,
        }
        why = "".join(f" {reason}" for reason, applies in reasons.items() if applies.any())
        if len(overrides) == 1:
            return InputError(f"{where}: this override cannot hold: {names}.{why} Change it.")
        return InputError(
            f"{where}: these overrides cannot all hold: {names}.{why} Change or remove one of them."
        )

    def _name(self, override: Override) -> str:
        name = f"{self._nodes.ids[override.node]} in {override.label} = {override.value:.10g}"
        name += f" after its change of {override.change}" if override.change else ""
        so_far = override.figure(0.0)
        return f"{name}, of which {so_far:.10g} are actuals" if so_far else name
