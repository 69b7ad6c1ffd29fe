"""Algorithm 1 of the RoME paper: local quadratic approximation, for any convex loss.

Each iteration solves least squares with the variances D_i = |z_i| / rho'(|z_i|) of the last.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from rome.common.arrays import Floats
from rome.common.errors import InputError
from rome.common.linalg import Gram
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.losses import Loss, PiecewiseLoss
from rome.pipeline.reconcile.solvers.results import StepSolution
from rome.pipeline.reconcile.solvers.standardised import ConstraintRows, Standardised, solve_qp

_MAX_ITERATIONS = 1000
# The paper's constants are absolute. These are relative to the size of the adjustments.
_TOLERANCE = 1e-5
_PERTURBATION = 1e-8
_NARROW_BAND = 1e-6
_LEAST_START = 1e-3


def solve_by_lqa(
    space: Standardised,
    base: Floats,
    bounds: Bounds,
    loss: Loss | PiecewiseLoss,
    *,
    perturbed: bool,
) -> StepSolution:
    """A loss with a corner at zero, as LAD has, needs D kept off zero. By default a narrow band
    around zero is made quadratic (the paper's Huber approximation); `perturbed` adds to |z|.
    """
    rows = space.rows(base, bounds)
    unit = rows.unit
    if not unit:
        return StepSolution(base, float(np.sum(loss.value(np.zeros(len(base))))), iterations=0)
    least_squares = _least_squares(rows.in_units(unit), dense=bool(space.covariance.loadings.size))
    z = -space.covariance.standardise(base) / unit  # the paper's start: y = 0
    size, iterations, converged = np.maximum(np.abs(z), _LEAST_START), 0, False
    while not converged and iterations < _MAX_ITERATIONS:
        slope = np.abs(loss.derivative(unit * np.copysign(size, z)))
        if slope.shape != z.shape or not np.isfinite(slope).all():
            raise InputError("The loss's derivative must give one finite number for each z.")
        variances = size / np.maximum(slope, 1e-12 * slope.max()) if slope.any() else size
        previous, (z, solved) = z, least_squares(variances / variances.max())
        size = np.abs(z) + _PERTURBATION if perturbed else np.maximum(np.abs(z), _NARROW_BAND)
        converged = solved and bool(np.abs(z - previous).max() < _TOLERANCE)
        iterations += 1
    objective = float(np.sum(loss.value(unit * z)))
    return StepSolution(space.forecast(base, unit * z), objective, iterations, converged)


def _least_squares(rows: ConstraintRows, *, dense: bool) -> Callable[[Floats], tuple[Floats, bool]]:
    """A function from D to the least sum z^2 / D that meets the rows."""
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
