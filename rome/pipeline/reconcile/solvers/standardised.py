"""One step's constraints in terms of z = W^(-1/2) (y - f), and a QP solver for them."""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from rome.common.arrays import Floats, ratio
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.covariance import Covariance


@dataclass(frozen=True, eq=False)
class ConstraintRows:
    """A z = b and low <= G z <= high, with rows of length one."""

    A: sparse.csr_array
    b: Floats
    G: sparse.csr_array
    low: Floats
    high: Floats

    @property
    def unit(self) -> float:
        """The typical size of z that the rows call for; zero if z = 0 meets them."""
        demands = np.abs(np.concatenate([self.b, np.clip(0.0, self.low, self.high)]))
        return float(demands[demands > 0].mean()) if demands.any() else 0.0

    def in_units(self, unit: float) -> "ConstraintRows":
        return ConstraintRows(self.A, self.b / unit, self.G, self.low / unit, self.high / unit)

    def through(self, substitution: sparse.sparray) -> "ConstraintRows":
        """The same rows for x, where z = substitution x."""
        return ConstraintRows(
            self.A @ substitution, self.b, self.G @ substitution, self.low, self.high
        )


class Standardised:
    """What the rows of all steps have in common."""

    def __init__(self, C: sparse.csr_array, covariance: Covariance) -> None:
        self.covariance, self._C = covariance, C
        self._A, self._lengths = unit_rows(sparse.csr_array(C @ covariance.root))
        self._G, self._deviations = unit_rows(sparse.csr_array(covariance.root))

    def rows(self, base: Floats, bounds: Bounds) -> ConstraintRows:
        gap = -(self._C @ base)
        gap[np.abs(gap) <= 1e-14 * (abs(self._C) @ np.abs(base))] = 0  # rounding error alone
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
        return base + self.covariance.root @ z


def unit_rows(matrix: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """The matrix with rows of length one, and the lengths they had."""
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    inverse = sparse.diags_array(ratio(np.ones(len(lengths)), lengths, 0.0))
    return sparse.csr_array(inverse @ matrix), lengths


def solve_qp(
    rows: ConstraintRows, quadratic: Floats, linear: Floats, lower: Floats, upper: Floats
) -> tuple["piqp.Result", bool]:
    """Minimise x' diag(quadratic) x / 2 + linear' x. Also says whether it converged."""
    for tolerance in (1e-11, 1e-8):
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = 10 * tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = tolerance
        settings.max_iter = 100
        P, A, G = map(sparse.csc_matrix, (sparse.diags_array(quadratic), rows.A, rows.G))
        solver.setup(P, linear, A, rows.b, G, rows.low, rows.high, lower, upper)
        if solver.solve() == piqp.PIQP_SOLVED:
            return solver.result, True
    return solver.result, False
