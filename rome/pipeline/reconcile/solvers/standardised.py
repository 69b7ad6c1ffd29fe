"""One step's constraints in terms of z = W^(-1/2) (y - f), and a QP solver for them."""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from rome.common.arrays import Floats, ratio
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.covariance import Covariance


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
        self._A, self._lengths = unit_rows(sparse.csr_array(C @ covariance.root))
        self._G, self._deviations = unit_rows(sparse.csr_array(covariance.root))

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


def unit_rows(matrix: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """Scale a matrix's rows to length one. Returns it, and the lengths that they had."""
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    inverse = sparse.diags_array(ratio(np.ones(len(lengths)), lengths, 0.0))
    return sparse.csr_array(inverse @ matrix), lengths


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
