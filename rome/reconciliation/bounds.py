"""Bounds on the reconciled forecasts, and the check that they can all hold.

Non-negativity, limits and fixed series are all constraints of the optimisation, since clipping
afterwards would break coherence. Where they conflict, the dual values of a linear program identify
the bounds to name in the error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import InputError, listing
from rome.hierarchy.structure import Structure


@dataclass(frozen=True)
class _BoundTolerances:
    """What counts as rounding error when forecasts are compared with their bounds."""

    # A forecast may miss a bound by this share of itself, since its sum is rounded...
    miss_of_value: float = 1e-9
    # ...plus this share of the step's largest forecast, whose rounding reaches the small ones.
    miss_of_largest: float = 1e-14
    # Bottom limits that sum to within this share of their aggregate's limit leave no room.
    no_room: float = 1e-13
    # Less total incoherence than this, in thousandths of the largest value that a bound forces, is
    # the linear program's own error.
    incoherence: float = 1e-7
    # A smaller shadow price is zero but for rounding, so its bound is no part of a conflict.
    shadow_price: float = 1e-9


_TOLERANCES = _BoundTolerances()


@dataclass(frozen=True, eq=False)
class Bounds:
    """The bounds lower <= y <= upper on the forecasts y, as series x steps or for one step.

    A bound is infinite where there is no limit. Equal bounds fix a forecast.
    """

    lower: Floats
    upper: Floats

    @classmethod
    def free(cls, shape: tuple[int, ...]) -> "Bounds":
        """Return bounds that limit nothing."""
        return cls(np.full(shape, -np.inf), np.full(shape, np.inf))

    @property
    def fixed(self) -> Bools:
        return self.lower == self.upper

    @property
    def limited(self) -> Bools:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    def at(self, step: int) -> "Bounds":
        """Return the bounds of one step."""
        return Bounds(self.lower[:, step], self.upper[:, step])

    def hold_for(self, y: Floats) -> bool:
        """Say whether y is within the bounds exactly."""
        return bool(np.all((self.lower <= y) & (y <= self.upper)))

    def missed_by(self, y: Floats, base: Floats) -> bool:
        """Say whether y is outside the bounds by more than the rounding of its sums."""
        largest = np.maximum(np.abs(y), np.abs(base)).max(axis=0)
        rounding = _TOLERANCES.miss_of_value * np.abs(y) + _TOLERANCES.miss_of_largest * largest
        return bool(np.any(np.abs(np.clip(y, self.lower, self.upper) - y) > rounding))

    def snap(self, y: Floats, tolerance: Floats) -> Floats:
        """Clip y to the bounds, and put it on a bound wherever it is within `tolerance` of one."""
        y = np.where(y - self.lower <= tolerance, self.lower, y)
        return np.where(self.upper - y <= tolerance, self.upper, y)

    def fixing(self, values: Floats) -> "Bounds":
        """Return these bounds, with y fixed wherever `values` is not NaN."""
        return Bounds(np.fmax(self.lower, values), np.fmin(self.upper, values))

    def floored(self, rows: Bools) -> "Bounds":
        """Return these bounds, with y >= 0 in the given rows."""
        return Bounds(np.where(rows[:, None], np.maximum(self.lower, 0.0), self.lower), self.upper)

    def nonnegative(self, hierarchy: Structure) -> "Bounds":
        """Return these bounds, with y >= 0. Sums of non-negative series need no such bound."""
        summing = hierarchy.summing
        implied = np.zeros(len(hierarchy), dtype=bool)
        if summing is not None:
            n_upper = summing.shape[0] - summing.shape[1]
            implied[:n_upper] = (summing[:n_upper] < 0).sum(axis=1) == 0
        keep = implied[:, None] & (self.upper >= 0)
        return Bounds(np.where(keep, self.lower, np.maximum(self.lower, 0.0)), self.upper)

    def tightened(self, hierarchy: Structure) -> "Bounds":
        """Return equivalent bounds, with the bottom series fixed where a sum leaves no room.

        A closed store, fixed at zero above series that cannot be negative, is such a sum. Left as
        it is, it has no interior, and the multipliers of any solver diverge.
        """
        summing = hierarchy.summing
        if summing is None or summing.min() < 0:
            return self
        n_upper = summing.shape[0] - summing.shape[1]
        sums, lower, upper = summing[:n_upper], self.lower.copy(), self.upper.copy()
        for sign, inner, outer in ((1, lower, upper), (-1, upper, lower)):
            limit = outer[:n_upper]
            with np.errstate(invalid="ignore"):
                excess = sign * (sums @ inner[n_upper:] - limit)
                reached = excess >= -_TOLERANCES.no_room * np.abs(limit)
            forced = sums.T @ (reached & np.isfinite(limit)).astype(np.float64) > 0
            outer[n_upper:][forced] = inner[n_upper:][forced]
        settled = sums @ (lower != upper)[n_upper:].astype(np.float64) == 0
        lower[:n_upper][settled], upper[:n_upper][settled] = -np.inf, np.inf
        return Bounds(lower, upper)


def check_feasible(hierarchy: Structure, bounds: Bounds, steps: Sequence[str]) -> None:
    """Raise, naming the constraints, if at some step no coherent forecast meets them all."""
    for step, name in enumerate(steps):
        if conflict := _conflict(hierarchy, bounds.at(step)):
            raise InputError(
                f"These constraints cannot all hold at {name}, given that the forecasts must "
                f"add up: {listing(conflict, 8)}. Remove or loosen one of them."
            )


def conflict_in(hierarchy: Structure, bounds: Bounds) -> Ints:
    """Return the rows whose bounds, for one step, no coherent forecast can all meet."""
    return np.flatnonzero(_shadow_prices(hierarchy, bounds).any(axis=0))


def _conflict(hierarchy: Structure, bounds: Bounds) -> list[str]:
    """Write out the bounds of one step that cannot all hold; none if they can."""
    lower, upper = bounds.lower, bounds.upper
    crossed = np.flatnonzero(lower > upper)
    if crossed.size:
        row = crossed[0]
        name = hierarchy.ids[row]
        return [f"{name} >= {lower[row]:.10g}", f"{name} <= {upper[row]:.10g}"]
    low, high = _shadow_prices(hierarchy, bounds)
    conflicting = sorted(np.flatnonzero(low | high), key=lambda row: not bounds.fixed[row])
    signs = np.where(bounds.fixed, "=", np.where(low, ">=", "<="))
    return [
        f"{hierarchy.ids[i]} {signs[i]} {(lower if low[i] else upper)[i]:.10g}" for i in conflicting
    ]


def _shadow_prices(hierarchy: Structure, bounds: Bounds) -> Bools:
    """Mark the lower and the upper bounds that conflict, as a 2 x n mask."""
    lower, upper = bounds.lower, bounds.upper
    none = np.zeros((2, len(lower)), dtype=bool)
    nearest_zero = np.clip(0.0, lower, upper)
    summing = hierarchy.summing
    if not nearest_zero.any() or (
        summing is not None and bounds.hold_for(summing @ nearest_zero[-summing.shape[1] :])
    ):
        return none

    from scipy.optimize import linprog

    # The least total incoherence within the bounds. Bounds with a shadow price conflict.
    C = hierarchy.constraint_matrix
    m, n = C.shape
    unit = np.abs(nearest_zero).max() / 1e3
    result = linprog(
        np.r_[np.zeros(n), np.ones(2 * m)],
        A_eq=sparse.hstack([C, sparse.eye_array(m), -sparse.eye_array(m)]),
        b_eq=np.zeros(m),
        bounds=np.c_[
            np.r_[lower / unit, np.zeros(2 * m)], np.r_[upper / unit, np.full(2 * m, np.inf)]
        ],
    )
    if result.fun < _TOLERANCES.incoherence:
        return none
    return (
        np.abs([result.lower.marginals[:n], result.upper.marginals[:n]]) > _TOLERANCES.shadow_price
    )
