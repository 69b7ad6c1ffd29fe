"""Coherent sample paths around reconciled forecasts.

Paths start from the reconciled forecast, so a base forecast that the guard set aside does not move
them. Their errors are made coherent by least squares, with closed series held at zero.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from operator import call

import numpy as np

from rome.common.arrays import Bools, Floats, blocks
from rome.common.cores import map_threads
from rome.pipeline.reconcile.intervals.common_turn import CommonTurn
from rome.pipeline.reconcile.intervals.nonnegative import raise_to_zero
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.reconciler import Reconciler
from rome.settings.methods import design_of

_MAX_EXTRA_VARIANCE = 1e8  # times a variance; more would only cost the factor its digits


def coherent_paths(
    reconciler: Reconciler,
    method: str,
    forecasts: Floats,
    bounds: Bounds,
    errors: Iterable[Floats],
    set_aside: Floats,
    turn: CommonTurn,
) -> Iterator[Floats]:
    """Yield coherent sample paths, as an n x paths array for each step.

    `bounds` may hold bottom series at zero, or keep them >= 0.

    `set_aside` is how far off the guard found each base forecast. Its model is trusted that much
    less, so its errors are those that the other series imply.
    """
    n_upper = reconciler.hierarchy.constraint_matrix.shape[0]
    shared: dict[tuple[bytes, bytes], _CoherentErrors] = {}  # the last map, for the next step

    def coherent_errors(step: int, values: Floats) -> Floats:
        fixed, extra_variance = bounds.at(step).fixed, set_aside[:, step] ** 2
        if (own := reconciler.at(step)) is not reconciler:
            return _CoherentErrors(own, method, fixed, extra_variance)(values)
        if (key := (fixed.tobytes(), extra_variance.tobytes())) not in shared:
            shared.clear()
            shared[key] = _CoherentErrors(reconciler, method, fixed, extra_variance)
        return shared[key](values)

    def paths_at(step: int, drawn: list[Floats]) -> Floats:
        """Take the errors out of their list, so that they are freed once they are projected."""
        limits, base_variance = bounds.at(step), drawn[0][0].var()  # the total's
        values = coherent_errors(step, drawn.pop())
        bottom = values[n_upper:]
        turn.add_to(bottom, forecasts[n_upper:, step], step, base_variance)
        bottom += forecasts[n_upper:, [step]]
        if np.any(bottom.min(axis=1) < limits.lower[n_upper:]):
            raise_to_zero(reconciler.hierarchy, bottom, (limits.lower == 0)[n_upper:])
        values[:n_upper] = reconciler.hierarchy.sums.up(bottom)
        return values

    remaining, steps = iter(errors), range(forecasts.shape[1])
    in_order = (partial(paths_at, step, [next(remaining)]) for step in steps)
    return map_threads(call, in_order, most=reconciler.steps_at_once)


class _CoherentErrors:
    """The linear map from every series' errors to a new array, whose bottom rows are coherent."""

    def __init__(
        self, reconciler: Reconciler, method: str, fixed: Bools, extra_variance: Floats
    ) -> None:
        n_upper = reconciler.hierarchy.constraint_matrix.shape[0]
        self._fixed = n_upper + np.flatnonzero(fixed[n_upper:])
        self._identity = not n_upper or method == "bottom-up"
        if self._identity:
            return
        # Only least squares and the guard weigh errors by their own design. For the others, which
        # leave most forecasts alone, the series' own variances are the nearest linear stand-in.
        design = design_of(method) if method.startswith(("ls-", "guard-")) else "wlsv"
        self._projection = projection = reconciler.projection("wlsv" if design == "ols" else design)
        variances = projection.covariance.diagonal
        extra_variance = np.minimum(extra_variance, _MAX_EXTRA_VARIANCE * variances)
        self._system, self._variances = projection.system, variances + extra_variance
        if fixed.any() or extra_variance.any():
            self._system = projection.reweighted(self._variances, np.where(fixed, np.inf, 0.0))

    def __call__(self, errors: Floats) -> Floats:
        errors = errors.copy() if self._identity else self._projected(errors)
        errors[self._fixed] = 0.0
        return errors

    def _projected(self, errors: Floats) -> Floats:
        """Return the errors e projected by least squares: e + W (mu - C' lam)."""
        lam, mu, common = self._system.solve_with_common(errors)
        loadings = self._projection.covariance.loadings
        result = self._projection.hierarchy.sums.shared(-lam)
        result[self._system.held] += mu
        for rows in blocks(result):
            block = result[rows]
            block *= self._variances[rows, None]
            block += errors[rows]
            block += loadings[rows] @ common
        return result
