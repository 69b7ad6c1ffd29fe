"""An exact solver for LAD, Huber and quantile loss, as a linear or quadratic program.

The unknown is the standardised adjustment z = W^(-1/2) (y - f). `Standardised` writes a step's
constraints in terms of z, and `solve_qp` passes a program to PIQP. `lqa` uses both too.

These losses have many minimisers: siblings have equal columns in C, so any split of their
parent's gap is optimal. A second, small program picks among them the one with the least
sum z_i^2 / |f*_i|, where f* is the standardised base. That shares a gap in proportion to size,
whatever the order of the rows and the unit.
"""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from rome.common.arrays import Bools, Floats, ratio
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.covariance import Covariance
from rome.reconciliation.losses import PiecewiseLoss
from rome.reconciliation.solution import StepSolution


@dataclass(frozen=True)
class _QpTolerances:
    """The accuracy that is asked of the QP solver, and the gaps too small to give it."""

    # The solver tries each in turn, so a problem that misses the first still gets an answer.
    relative: tuple[float, ...] = (1e-11, 1e-8)
    # An attempt that takes more iterations gives way to the next tolerance.
    max_iterations: int = 100
    # A gap this small, relative to the forecasts in its sum, is rounding error alone.
    zero_gap: float = 1e-14


_TOLERANCES = _QpTolerances()


@dataclass(frozen=True)
class _TieBreakLimits:
    """The limits of the second program, which picks one of the minimisers."""

    # |f*| is a divisor, so it is at least this times the median of those that are not zero.
    size_floor: float = 1e-3
    # A smaller reduced cost is zero but for the solver's error, so its variable is free to move.
    zero_cost: float = 1e-8


_TIE_BREAK = _TieBreakLimits()


@dataclass(frozen=True, eq=False)
class ConstraintRows:
    """The constraints A z = b and low <= G z <= high, with rows of length one."""

    A: sparse.csr_array
    b: Floats
    G: sparse.csr_array
    low: Floats
    high: Floats

    @property
    def unit(self) -> float:
        """The typical size of z that the rows call for; zero if z = 0 meets them."""
        violations = np.abs(np.concatenate([self.b, np.clip(0.0, self.low, self.high)]))
        return float(violations[violations > 0].mean()) if violations.any() else 0.0

    def in_units(self, unit: float) -> "ConstraintRows":
        """Return the same constraints for z / unit."""
        return ConstraintRows(self.A, self.b / unit, self.G, self.low / unit, self.high / unit)

    def through(self, substitution: sparse.sparray) -> "ConstraintRows":
        """Return the same constraints for x, where z = substitution x."""
        return ConstraintRows(
            self.A @ substitution, self.b, self.G @ substitution, self.low, self.high
        )


class Standardised:
    """The constraint matrices in terms of z = W^(-1/2) (y - f), which all steps share."""

    def __init__(self, C: sparse.csr_array, covariance: Covariance) -> None:
        self.covariance, self._C = covariance, C
        self._A, self._lengths = _unit_rows(sparse.csr_array(C @ covariance.root))
        self._G, self._deviations = _unit_rows(sparse.csr_array(covariance.root))

    def rows(self, base: Floats, bounds: Bounds) -> ConstraintRows:
        """Return the constraints on z that make one step coherent and within its bounds."""
        gap = -(self._C @ base)
        gap[np.abs(gap) <= _TOLERANCES.zero_gap * (abs(self._C) @ np.abs(base))] = 0
        low, high = ((limit - base) / self._deviations for limit in (bounds.lower, bounds.upper))
        fixed, loose = bounds.fixed, bounds.limited & ~bounds.fixed
        return ConstraintRows(
            A=sparse.vstack([self._A, self._G[fixed]], format="csr"),
            b=np.concatenate([gap / self._lengths, low[fixed]]),
            G=self._G[loose],
            low=low[loose],
            high=high[loose],
        )

    def forecast(self, base: Floats, z: Floats) -> Floats:
        """Return the forecast y = f + W^(1/2) z."""
        return base + self.covariance.root @ z


def solve_exactly(
    space: Standardised, base: Floats, bounds: Bounds, loss: PiecewiseLoss
) -> StepSolution:
    """Reconcile one step under a piecewise loss, sharing tied adjustments by size."""
    rows = space.rows(base, bounds)
    unit, n = rows.unit, len(base)
    if not unit:
        return StepSolution(base, 0.0, iterations=0)
    rows, knot = rows.in_units(unit), loss.knot / unit

    # z = up - down + inner, where inner is Huber's quadratic part.
    parts = 3 if knot else 2
    slopes = np.array([loss.up, loss.down]) / max(loss.up, loss.down) * max(knot, 1.0)
    split = sparse.hstack([sign * sparse.eye_array(n) for sign in (1, -1, 1)[:parts]], format="csr")
    result, converged = solve_qp(
        rows.through(split),
        quadratic=np.repeat([0.0, 0.0, slopes[0] / (knot or 1.0)][:parts], n),
        linear=np.repeat([*slopes, 0.0][:parts], n),
        lower=np.repeat([0.0, 0.0, -np.inf][:parts], n),
        upper=np.full(parts * n, np.inf),
    )
    z = split @ result.x

    # Minimisers differ only in the parts that cost nothing at the margin.
    free = (result.z_bl < np.maximum(result.x, _TIE_BREAK.zero_cost))[: 2 * n].reshape(2, n)
    lower = np.where(free[1], -np.inf, np.where(free[0], np.minimum(z, knot), z))
    upper = np.where(free[0], np.inf, np.where(free[1], np.maximum(z, -knot), z))
    level = rows.G @ z
    binding = (result.z_l > level - rows.low) | (result.z_u > rows.high - level)
    size = np.abs(space.covariance.standardise(base))
    size = (
        np.maximum(size / np.median(size[size > 0]), _TIE_BREAK.size_floor)
        if size.any()
        else np.ones(n)
    )
    z, shared = _break_ties(rows, binding, z, Bounds(lower, upper), size)

    objective = float(loss.value(unit * z).sum())
    return StepSolution(
        space.forecast(base, unit * z), objective, result.info.iter, converged and shared
    )


def solve_qp(
    rows: ConstraintRows, quadratic: Floats, linear: Floats, lower: Floats, upper: Floats
) -> tuple["piqp.Result", bool]:
    """Minimise x' diag(quadratic) x / 2 + linear' x, subject to `rows` and lower <= x <= upper.

    Returns the solver's result, and whether it converged.
    """
    for tolerance in _TOLERANCES.relative:
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = 10 * tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = tolerance
        settings.max_iter = _TOLERANCES.max_iterations
        P, A, G = map(sparse.csc_matrix, (sparse.diags_array(quadratic), rows.A, rows.G))
        solver.setup(P, linear, A, rows.b, G, rows.low, rows.high, lower, upper)
        if solver.solve() == piqp.PIQP_SOLVED:
            return solver.result, True
    return solver.result, False


def _break_ties(
    rows: ConstraintRows, binding: Bools, z: Floats, minimisers: Bounds, size: Floats
) -> tuple[Floats, bool]:
    """Find the least sum z^2 / size among the minimisers, of which `z` is one.

    Returns that point, or `z` if the solver did not converge, and whether it did.
    """
    movable = np.flatnonzero(~minimisers.fixed)
    if not z[movable].any():
        return z, True
    root = np.sqrt(size[movable] * np.mean(z[movable] ** 2 / size[movable]))
    scaling = sparse.diags_array(root)
    A, lengths = _unit_rows(
        sparse.vstack([rows.A, rows.G[binding]], format="csr")[:, movable] @ scaling
    )
    A = A[lengths > 0]
    G = rows.G[:, movable] @ scaling
    loose = ~binding & (np.diff(G.indptr) > 0)
    x, level = z[movable] / root, rows.G @ z
    result, converged = solve_qp(
        ConstraintRows(
            A=A,
            b=A @ x,
            G=G[loose],
            low=(G @ x + np.minimum(rows.low - level, 0))[loose],
            high=(G @ x + np.maximum(rows.high - level, 0))[loose],
        ),
        quadratic=np.ones(len(x)),
        linear=np.zeros(len(x)),
        lower=minimisers.lower[movable] / root,
        upper=minimisers.upper[movable] / root,
    )
    shared = z.copy()
    shared[movable] = root * result.x
    return (shared if converged else z), converged


def _unit_rows(matrix: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """Scale a matrix's rows to length one. Returns it, and the lengths that they had."""
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    inverse = sparse.diags_array(ratio(np.ones(len(lengths)), lengths, 0.0))
    return sparse.csr_array(inverse @ matrix), lengths
