"""Coherent sample paths around reconciled forecasts.

Paths start from the reconciled forecast, so a base forecast that the guard set aside does not move
them. Their errors are made coherent by least squares, with fixed forecasts held in place.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, ratio
from rome.hierarchy.structure import Structure
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.methods import design_of
from rome.reconciliation.reconciler import Reconciler

_SWEEPS = 30
_MOST_DOUBT = 1e8  # times a variance; more would only cost the factor its digits


def coherent_paths(
    reconciler: Reconciler,
    method: str,
    forecasts: Floats,
    bounds: Bounds,
    errors: Iterable[Floats],
    set_aside: Floats,
) -> Iterator[Floats]:
    """For each step, n x paths coherent values. `bounds` may fix series or keep them >= 0.

    `set_aside` is how far off the guard found each base forecast. Its model is trusted that much
    less, so its errors are those that the other series imply.
    """
    summing = reconciler.hierarchy.summing_matrix
    n_upper = summing.shape[0] - summing.shape[1]
    maps: dict[tuple[Reconciler, bytes, bytes], _CoherentErrors] = {}
    for step, error in enumerate(errors):
        limits, doubt = bounds.at(step), set_aside[:, step] ** 2
        own = reconciler.at(step)
        if (key := (own, limits.fixed.tobytes(), doubt.tobytes())) not in maps:
            maps = {key: _CoherentErrors(own, method, limits.fixed, doubt)}
        bottom = forecasts[n_upper:, [step]] + maps[key](error)
        if np.any(bottom < limits.lower[n_upper:, None]):
            bottom = _nonnegative(reconciler, bottom, forecasts[:, step], limits)
        yield summing @ bottom


class _CoherentErrors:
    """The linear map from every series' errors to those of the bottom series."""

    def __init__(self, reconciler: Reconciler, method: str, fixed: Bools, doubt: Floats) -> None:
        self._n_upper = reconciler.hierarchy.constraint_matrix.shape[0]
        self._fixed = fixed[self._n_upper :]
        self._identity = not self._n_upper or (
            method == "bottom-up" and not fixed[: self._n_upper].any()
        )
        if self._identity:
            return
        # Only least squares and the guard weigh errors by their own design. For the others, which
        # leave most forecasts alone, the series' own variances are the nearest linear stand-in.
        design = design_of(method) if method.startswith(("ls-", "guard-")) else "wlsv"
        self._projection = projection = reconciler.projection("wlsv" if design == "ols" else design)
        variances = projection.covariance.diagonal
        doubt = np.minimum(doubt, _MOST_DOUBT * variances)
        self._system, self._variances = projection.system, variances + doubt
        self._refine = bool(fixed[: self._n_upper].any())  # a fixed sum must hold to the last digit
        if fixed.any() or doubt.any():
            self._system = projection.reweighted(self._variances, np.where(fixed, np.inf, 0.0))

    def __call__(self, errors: Floats) -> Floats:
        if not self._identity:
            if self._refine:
                errors = self._projected(errors, slice(None))
            errors = self._projected(errors, slice(self._n_upper, None))
        else:
            errors = errors[self._n_upper :].copy()
        errors[self._fixed] = 0.0
        return errors

    def _projected(self, errors: Floats, rows: slice) -> Floats:
        """Some rows of e + W (mu - C' lam)."""
        lam, mu, common = self._system.solve_with_common(errors)
        result = self._projection.Ct[rows] @ lam
        result -= mu[rows]
        result *= -self._variances[rows, None]
        result += errors[rows]
        result += self._projection.covariance.loadings[rows] @ common
        return result


def _nonnegative(
    reconciler: Reconciler, bottom: Floats, forecast: Floats, bounds: Bounds
) -> Floats:
    """Raise negative values to zero, and take what that adds from the other series of each group.

    Clipping alone would lift every sum: in sparse data, by more than the total's whole interval.
    """
    hierarchy = reconciler.hierarchy
    n_upper = len(forecast) - len(bottom)
    held = (bounds.fixed | (bounds.lower < 0))[n_upper:, None]  # fixed, or free to be negative
    kept = np.where(held, bottom, 0.0)
    free = np.where(held, 0.0, bottom)
    clipped = np.maximum(free, 0.0)
    for groups in _levels_upwards(hierarchy):
        _rescale(clipped, groups, groups @ free)
    pinned = np.flatnonzero(bounds.fixed[:n_upper])
    if not pinned.size:
        return kept + clipped

    groups = hierarchy.summing_matrix[pinned]
    targets = forecast[pinned, None] - groups @ kept
    for _ in range(_SWEEPS):
        off = np.any(
            np.abs(groups @ clipped - targets) > 1e-11 * np.abs(forecast[pinned, None]), axis=0
        )
        if not off.any():
            return kept + clipped
        for k in range(len(pinned)):
            _rescale(clipped, groups[[k]], targets[[k]])
    # Overlapping pins can make scaling slow to settle. Least squares always does.
    result = kept + clipped
    shape = len(forecast), int(off.sum())
    repeated = Bounds(
        *(np.broadcast_to(side[:, None], shape) for side in (bounds.lower, bounds.upper))
    )
    result[:, off] = reconciler.run(
        hierarchy.aggregate(result[:, off]), "ls-wlsv", repeated
    ).forecasts[n_upper:]
    return result


def _rescale(values: Floats, groups: sparse.csr_array, targets: Floats) -> None:
    """Scale the members of some disjoint groups, in place, to sum to their targets."""
    values *= 1 + groups.T @ (ratio(np.maximum(targets, 0.0), groups @ values, 1.0) - 1)


def _levels_upwards(hierarchy: Structure) -> Iterator[sparse.csr_array]:
    nodes = hierarchy.nodes
    if nodes is not None:
        for rows in sorted(list(nodes.level_rows.values())[:-1], key=len, reverse=True):
            yield hierarchy.summing_matrix[rows]
