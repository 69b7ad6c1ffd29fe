"""Limits on the reconciled forecasts, and whether they can all hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import InputError, listing
from rome.hierarchy.structure import Structure


@dataclass(frozen=True, eq=False)
class Bounds:
    """lower <= y <= upper, infinite where there is no limit. Equal limits fix a forecast."""

    lower: Floats
    upper: Floats

    @classmethod
    def free(cls, shape: tuple[int, ...]) -> "Bounds":
        return cls(np.full(shape, -np.inf), np.full(shape, np.inf))

    @property
    def fixed(self) -> Bools:
        return self.lower == self.upper

    @property
    def limited(self) -> Bools:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    def at(self, step: int) -> "Bounds":
        return Bounds(self.lower[:, step], self.upper[:, step])

    def hold_for(self, y: Floats) -> bool:
        return bool(np.all((self.lower <= y) & (y <= self.upper)))

    def missed_by(self, y: Floats, base: Floats) -> bool:
        """Whether y is outside by more than the rounding of its sums."""
        rounding = 1e-9 * np.abs(y) + 1e-14 * np.maximum(np.abs(y), np.abs(base)).max(axis=0)
        return bool(np.any(np.abs(np.clip(y, self.lower, self.upper) - y) > rounding))

    def snap(self, y: Floats, reach: Floats) -> Floats:
        """y within the bounds, and on a bound wherever it is within `reach` of one."""
        y = np.where(y - self.lower <= reach, self.lower, y)
        return np.where(self.upper - y <= reach, self.upper, y)

    def fixing(self, values: Floats) -> "Bounds":
        """These bounds, with y fixed wherever `values` is not NaN."""
        return Bounds(np.fmax(self.lower, values), np.fmin(self.upper, values))

    def floored(self, rows: Bools) -> "Bounds":
        """These bounds, and y >= 0 in some rows."""
        return Bounds(np.where(rows[:, None], np.maximum(self.lower, 0.0), self.lower), self.upper)

    def nonnegative(self, hierarchy: Structure) -> "Bounds":
        """These bounds, and y >= 0. Sums of non-negative series need no bound of their own."""
        summing = hierarchy.summing
        implied = np.zeros(len(hierarchy), dtype=bool)
        if summing is not None:
            n_upper = summing.shape[0] - summing.shape[1]
            implied[:n_upper] = (summing[:n_upper] < 0).sum(axis=1) == 0
        keep = implied[:, None] & (self.upper >= 0)
        return Bounds(np.where(keep, self.lower, np.maximum(self.lower, 0.0)), self.upper)

    def tightened(self, hierarchy: Structure) -> "Bounds":
        """The same limits, with the bottom series fixed where a sum leaves them no room.

        A closed store, pinned at zero above series that cannot be negative, is such a sum. Left
        as it is, it has no interior, and the multipliers of any solver run away.
        """
        summing = hierarchy.summing
        if summing is None or summing.min() < 0:
            return self
        n_upper = summing.shape[0] - summing.shape[1]
        sums, lower, upper = summing[:n_upper], self.lower.copy(), self.upper.copy()
        for sign, inner, outer in ((1, lower, upper), (-1, upper, lower)):
            limit = outer[:n_upper]
            with np.errstate(invalid="ignore"):
                reached = sign * (sums @ inner[n_upper:] - limit) >= -1e-13 * np.abs(limit)
            stuck = sums.T @ (reached & np.isfinite(limit)).astype(np.float64) > 0
            outer[n_upper:][stuck] = inner[n_upper:][stuck]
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


def _conflict(hierarchy: Structure, bounds: Bounds) -> list[str]:
    lower, upper = bounds.lower, bounds.upper
    crossed = np.flatnonzero(lower > upper)
    if crossed.size:
        row = crossed[0]
        name = hierarchy.ids[row]
        return [f"{name} >= {lower[row]:.10g}", f"{name} <= {upper[row]:.10g}"]
    low, high = _shadow_prices(hierarchy, bounds)
    blamed = sorted(np.flatnonzero(low | high), key=lambda row: not bounds.fixed[row])
    signs = np.where(bounds.fixed, "=", np.where(low, ">=", "<="))
    return [f"{hierarchy.ids[i]} {signs[i]} {(lower if low[i] else upper)[i]:.10g}" for i in blamed]


def conflict_in(hierarchy: Structure, bounds: Bounds) -> Ints:
    """The rows whose bounds, for one step, no coherent forecast can all meet."""
    return np.flatnonzero(_shadow_prices(hierarchy, bounds).any(axis=0))


def _shadow_prices(hierarchy: Structure, bounds: Bounds) -> Bools:
    """2 x n: the lower and the upper bounds that are to blame."""
    lower, upper = bounds.lower, bounds.upper
    none = np.zeros((2, len(lower)), dtype=bool)
    nearest_zero = np.clip(0.0, lower, upper)
    summing = hierarchy.summing
    if not nearest_zero.any() or (
        summing is not None and bounds.hold_for(summing @ nearest_zero[-summing.shape[1] :])
    ):
        return none

    from scipy.optimize import linprog

    # The least total incoherence within the bounds. Bounds with a shadow price are to blame.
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
    if result.fun < 1e-7:
        return none
    return np.abs([result.lower.marginals[:n], result.upper.marginals[:n]]) > 1e-9
