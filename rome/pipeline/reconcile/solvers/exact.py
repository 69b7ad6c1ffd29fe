"""An exact solver for LAD, Huber and quantile loss, as a linear or quadratic program.

These losses have many minimisers: siblings have equal columns in C, so any split of their
parent's gap is optimal. A second, small program picks among them the one with the least
sum z_i^2 / |f*_i|, where f* is the standardised base. That shares a gap in proportion to size,
whatever the order of the rows and the unit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.losses import PiecewiseLoss
from rome.pipeline.reconcile.solvers.results import StepSolution
from rome.pipeline.reconcile.solvers.standardised import (
    ConstraintRows,
    Standardised,
    solve_qp,
    unit_rows,
)


@dataclass(frozen=True)
class _TieBreakLimits:
    """The limits of the second program, which picks one of the minimisers."""

    # |f*| is a divisor, so it is at least this times the median of those that are not zero.
    size_floor: float = 1e-3
    # A smaller reduced cost is zero but for the solver's error, so its variable is free to move.
    zero_cost: float = 1e-8


_TIE_BREAK = _TieBreakLimits()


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
    A, lengths = unit_rows(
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
