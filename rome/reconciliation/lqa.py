"""Algorithm 1 of the RoME paper: local quadratic approximation, for any convex loss.

Each iteration solves least squares with the variances D_i = |z_i| / rho'(|z_i|) of the last.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from rome.common.arrays import Floats
from rome.common.errors import InputError
from rome.common.linalg import Gram
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.exact import ConstraintRows, Standardised, solve_qp
from rome.reconciliation.losses import Loss, PiecewiseLoss
from rome.reconciliation.solution import StepSolution


@dataclass(frozen=True)
class _LqaTolerances:
    """The algorithm's constants: absolute in the paper, here relative to the adjustments."""

    # After this many iterations the last one is returned, and reported as not converged.
    max_iterations: int = 1000
    # The iteration has converged once no z moves by this much.
    convergence: float = 1e-5
    # The perturbed variant adds this to |z|, which keeps D off zero.
    perturbation: float = 1e-8
    # The default variant makes the loss quadratic within this of zero, to the same end.
    quadratic_band: float = 1e-6
    # The first |z| is at least this, so that a base forecast of zero is free to move.
    min_start: float = 1e-3
    # A slope is a divisor, so it is at least this share of the largest.
    min_slope: float = 1e-12


_TOLERANCES = _LqaTolerances()


def solve_by_lqa(
    space: Standardised,
    base: Floats,
    bounds: Bounds,
    loss: Loss | PiecewiseLoss,
    *,
    perturbed: bool,
) -> StepSolution:
    """Reconcile one step under any convex loss, by iteratively reweighted least squares.

    A loss with a corner at zero, as LAD has, needs D kept off zero. By default a narrow band around
    zero is made quadratic (the paper's Huber approximation); `perturbed` adds to |z| instead.
    """
    rows = space.rows(base, bounds)
    unit = rows.unit
    if not unit:
        return StepSolution(base, float(np.sum(loss.value(np.zeros(len(base))))), iterations=0)
    least_squares = _least_squares(rows.in_units(unit), dense=bool(space.covariance.loadings.size))
    z = -space.covariance.standardise(base) / unit  # the paper's start: y = 0
    size, iterations, converged = np.maximum(np.abs(z), _TOLERANCES.min_start), 0, False
    while not converged and iterations < _TOLERANCES.max_iterations:
        slope = np.abs(loss.derivative(unit * np.copysign(size, z)))
        if slope.shape != z.shape or not np.isfinite(slope).all():
            raise InputError("The loss's derivative must give one finite number for each z.")
        variances = (
            size / np.maximum(slope, _TOLERANCES.min_slope * slope.max()) if slope.any() else size
        )
        previous, (z, solved) = z, least_squares(variances / variances.max())
        size = (
            np.abs(z) + _TOLERANCES.perturbation
            if perturbed
            else np.maximum(np.abs(z), _TOLERANCES.quadratic_band)
        )
        converged = solved and bool(np.abs(z - previous).max() < _TOLERANCES.convergence)
        iterations += 1
    objective = float(np.sum(loss.value(unit * z)))
    return StepSolution(space.forecast(base, unit * z), objective, iterations, converged)


def _least_squares(rows: ConstraintRows, *, dense: bool) -> Callable[[Floats], tuple[Floats, bool]]:
    """Return a function that, given D, minimises sum z^2 / D subject to the rows.

    That function returns z, and whether its solver converged.
    """
    A, b, n = rows.A, rows.b, rows.A.shape[1]

    def bounded(variances: Floats) -> tuple[Floats, bool]:
        none = np.full(n, np.inf)
        weights = np.median(variances) / variances
        result, converged = solve_qp(rows, weights, np.zeros(n), -none, none)
        return result.x, converged

    def by_svd(variances: Floats) -> tuple[Floats, bool]:
        root = np.sqrt(variances)
        return root * linalg.lstsq(A * root, b, lapack_driver="gelsy")[0], True

    def by_factor(variances: Floats) -> tuple[Floats, bool]:
        factor.update(variances)
        z = variances * (A.T @ factor.solve(b))
        return z + variances * (A.T @ factor.solve(b - A @ z)), True

    if rows.G.shape[0]:
        return bounded
    if dense:
        A = A.toarray()
        return by_svd
    factor = Gram(A).factor(np.ones(n))
    return by_factor
