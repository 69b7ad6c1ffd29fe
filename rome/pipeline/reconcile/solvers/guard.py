"""The guard: MinT that may set a base forecast aside, at a price.

    minimise over e, o:  1/2 (e - o)' W^-1 (e - o) + sum_i tau_i |o_i|   subject to  C (f + e) = 0

with tau_i = k s sqrt(Q_ii). The scale s is a robust estimate of how incoherent this step's
forecasts are, in standard errors, and never less than one.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from rome.common.arrays import Floats, Ints
from rome.pipeline.reconcile.solvers import active_set
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.departures import Departures
from rome.pipeline.reconcile.solvers.mean_shift import MeanShiftProblem, Shifts
from rome.pipeline.reconcile.solvers.projection import Projection
from rome.pipeline.reconcile.solvers.results import StepSolution

_K = 2.0
_MAD_TO_DEVIATION = 1.4826
_SOLVES = 4
_SCALE_TOLERANCE = 0.05
_CREDIBLE_SCALE = 1.5
_TIE_BREAK = 1e-6
_SUSPECT = 3.0  # the departure, in usual errors, that halves the price of going back
_CHEAPEST, _DEAREST = 0.02, 2.0
_PLAINLY_BROKEN = 10.0  # usual errors
_LEAST_LOST = 0.025


class Guard:
    def __init__(self, projection: Projection, departures: Departures | None) -> None:
        self._projection, self._departures = projection, departures
        self._rows = np.flatnonzero(projection.precision > 0)
        self._firmness = np.sqrt(projection.precision[self._rows])
        self._siblings = _equal_columns(projection.columns)[self._rows]

    def solve(
        self, base: Floats, bounds: Bounds, lam: Floats, step: int
    ) -> tuple[StepSolution, float]:
        """One step's solution and its s, starting from MinT's multipliers `lam`."""
        g = self._projection.Ct @ lam
        shifts = self._shifts(base, g, step)
        scale, iterations = self._scale(g), 0
        if scale > _CREDIBLE_SCALE and np.any(shifts.signed(-g) > scale * shifts.price):
            scale = 1.0  # before any shift, one broken forecast inflates the estimate
        problem = MeanShiftProblem(self._projection, base, bounds, shifts)
        point, solved = problem.start(lam), not bounds.fixed.any()
        for attempt in range(_SOLVES):
            problem = replace(problem, shifts=shifts.scaled(scale))
            solution = active_set.solve(problem, point, start_is_solved=solved and not attempt)
            point, iterations = solution.point, iterations + solution.iterations
            used, scale = scale, self._scale(problem.gradient(point.lam, point.mu))
            if scale == used or (scale > 1 and abs(scale / used - 1) < _SCALE_TOLERANCE):
                break
        flagged = problem.offsets(point.x * point.shifted) != 0
        objective = problem.objective(point)
        return StepSolution(
            point.y, objective, max(iterations, 1), solution.converged, flagged
        ), used

    def _scale(self, g: Floats) -> float:
        return max(
            1.0, _MAD_TO_DEVIATION * float(np.median(np.abs(g[self._rows]) / self._firmness))
        )

    def _shifts(self, base: Floats, g: Floats, step: int) -> Shifts:
        """An upward and a downward shift for each series, priced for s = 1."""
        rows, firmness = self._rows, self._firmness
        tau = _K * firmness
        # Siblings have equal columns in C, so the constraints cannot tell which is wrong. A slight
        # curvature shares their shift in proportion to their size.
        weight = np.maximum(np.abs(base), self._projection.covariance.deviations)[rows]
        share = np.maximum(weight / np.bincount(self._siblings, weight)[self._siblings], 1e-9)
        size = np.minimum(1 + np.abs(g[rows]) / firmness, 1e4) / firmness
        sign = np.repeat([[1.0], [-1.0]], len(rows), axis=1)
        price = np.tile(tau, (2, 1))
        curvature = np.tile(_TIE_BREAK * tau / (share * size), (2, 1))
        if self._departures is not None:
            # The history can tell. Moving a forecast back towards its own history is the cheaper
            # the further it has strayed, and gets dearer again as the shift closes that distance.
            way_back = sign * self._departures.way_back[rows, step]
            size = np.where(way_back > 0, self._departures.size[rows, step], 0.0)
            odds = np.minimum(size / _SUSPECT, 1e6) ** 4
            suspicion = odds / (1 + odds)
            discount = (_DEAREST - _CHEAPEST) * suspicion * tau
            price = _DEAREST * price - discount
            # A mild suspect loses its discount on the way back, or it would take the whole of a gap
            # that is not its own. A plainly broken one keeps it, so that no error is left over.
            lost = np.maximum(1 / (1 + (size / _PLAINLY_BROKEN) ** 2), _LEAST_LOST)
            curvature += lost * discount / np.where(way_back > 0, way_back, 1.0)
        return Shifts(np.tile(rows, 2), sign.ravel(), price.ravel(), curvature.ravel())


def _equal_columns(C: sparse.csc_array) -> Ints:
    """Number the columns so that those equal up to sign share a number."""
    fingerprint = np.abs(C.T @ np.random.default_rng(0).uniform(1, 2, C.shape[0]))
    return np.unique(fingerprint, return_inverse=True)[1]
