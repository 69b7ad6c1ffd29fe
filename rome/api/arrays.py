"""The public `rome.reconcile`, which validates a user's arrays and runs the reconciler."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rome.common.arrays import Floats
from rome.common.errors import ConvergenceWarning, InputError, listing
from rome.hierarchy.public import Hierarchy, structure_of
from rome.hierarchy.structure import Structure
from rome.reconciliation.bounds import Bounds, check_feasible
from rome.reconciliation.losses import Loss
from rome.reconciliation.reconciler import Reconciler
from rome.reconciliation.solution import MethodOptions, Reconciliation
from rome.reconciliation.temporal import AcrossTime, across_time
from rome.settings.methods import (
    COVARIANCES,
    DEFAULT_METHOD,
    Proportions,
    Solver,
    check_method,
    design_of,
)

_CUSTOM = tuple(f"custom-{design}" for design in COVARIANCES)


def reconcile(
    base: ArrayLike,
    hierarchy: Hierarchy,
    method: str = DEFAULT_METHOD,
    *,
    residuals: ArrayLike | None = None,
    history: ArrayLike | None = None,
    nonnegative: bool = False,
    fixed: Iterable[int | str] | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    solver: Solver = "exact",
    p: float = 1.5,
    quantile: float = 0.5,
    loss: Loss | None = None,
    proportions: Proportions = "forecast",
    middle: str | int = 1,
    totals: Mapping[int, ArrayLike] | None = None,
) -> Reconciliation:
    """Adjust base forecasts as little as possible so that they add up.

    For each step, it finds the forecasts y that minimise sum_i rho(z_i) subject to C y = 0, with
    z = W^(-1/2) (y - f). Here f is the base forecast, rho the method's loss, W its covariance, and
    C the hierarchy's constraint matrix. The default, `guard-shrink`, is MinT that may first set
    aside a base forecast which the others contradict. Below, n is the number of series, H of steps,
    and T of past periods.

    Args:
        base: The base forecasts, n x H, or n for one step. Rows follow `hierarchy.ids`; the rows
            of a pandas frame or series are matched to them by its index.
        hierarchy: The series, and the sums that must hold between them.
        method: `<loss>-<covariance>`, `bottom-up`, `top-down` or `middle-out`. The losses are
            `guard`, `ls` (MinT), `lad`, `huber`, `lp`, `quantile`, `custom`, and the mixes of `ls`
            and `lad`: `average`, `oneway` and `twoway`. The covariances are `shrink`, `sample`,
            `wlsv`, `wlss` and `ols`.
        residuals: The base models' one-step errors, n x T; may hold NaN. The losses `guard` and
            `huber` need them, as do the covariances `shrink`, `sample` and `wlsv`.
        history: The actuals up to the origin, n x T; may hold NaN. The guard uses them to tell
            which of some siblings is wrong, and historical `proportions` need them.
        nonnegative: Whether to keep every forecast at zero or above.
        fixed: The row numbers or ids of series that keep their base forecasts.
        lower: Lower bounds on the forecasts, as a number, n or n x H; NaN for none.
        upper: Upper bounds on the forecasts, in the same forms.
        solver: `exact` solves `ls`, `lad`, `huber` and `quantile` exactly, and other losses by
            the RoME paper's Algorithm 1 (local quadratic approximation). `lqa` and
            `lqa-perturbed` run that algorithm on any loss. The guard takes only `exact`.
        p: The power of the loss `lp`, from 1 to 2.
        quantile: For the loss `quantile`, the cost of raising a forecast by a unit, between 0 and
            1. Lowering it costs 1 - quantile.
        loss: Your own convex loss, for the methods `custom-<covariance>`.
        proportions: Whether top-down and middle-out split by the `forecast` or by the
            `historical` means.
        middle: The level that middle-out starts from, by name or by depth, where 0 is the top.
        totals: To reconcile across time too, forecasts of the sums of so many steps: with 12
            months, `{3: quarters, 12: years}`, n x 4 and n x 1. NaN for none.

    Returns:
        A `Reconciliation`, whose `forecasts` are coherent and have the shape of `base`.

    Raises:
        InputError: For bad input, and for constraints that cannot all hold.

    Warns:
        ConvergenceWarning: If the solver stops short of its tolerance. The forecasts are then its
            last iterate.

    Examples:
        >>> hierarchy = Hierarchy.from_summing_matrix([[1, 1], [1, 0], [0, 1]])
        >>> reconcile([12.0, 4.0, 5.0], hierarchy, "ls-ols").forecasts.round(9).tolist()
        [11.0, 5.0, 6.0]
    """
    if not isinstance(hierarchy, Hierarchy):
        raise InputError(
            f"hierarchy is a {type(hierarchy).__name__}. Make one with Hierarchy.from_keys, "
            "from_summing_matrix or from_constraints."
        )
    if (method in _CUSTOM) != (loss is not None):
        raise InputError(
            'Your own loss takes both method="custom-<covariance>" and loss=Loss(...).'
        )
    if loss is None:
        check_method(method)
    structure = structure_of(hierarchy)
    given = _by_row(base, "base", structure, may_be_unknown=False)
    forecasts = given.reshape(len(structure), -1)
    past = [
        None if values is None else _by_row(values, name, structure).reshape(len(structure), -1)
        for name, values in (("residuals", residuals), ("history", history))
    ]

    bounds = Bounds(
        _bound(lower, "lower", -np.inf, structure, forecasts.shape),
        _bound(upper, "upper", np.inf, structure, forecasts.shape),
    )
    names = [fixed] if isinstance(fixed, str | int) else () if fixed is None else fixed
    kept = np.isin(np.arange(len(structure)), [structure.row(name) for name in names])
    bounds = bounds.fixing(np.where(kept[:, None], forecasts, np.nan))
    if nonnegative:
        bounds = bounds.nonnegative(structure)
    check_feasible(structure, bounds, [f"step {h + 1}" for h in range(forecasts.shape[1])])

    options = MethodOptions(solver, p, quantile, loss, proportions, middle)
    reconciler = Reconciler(structure, past[0], past[1], options)
    temporal = (
        _reconcile_temporally(forecasts, totals, method, reconciler)
        if totals
        else AcrossTime(forecasts, {})
    )
    result = replace(
        reconciler.run(temporal.forecasts, method, bounds), flagged_totals=temporal.set_aside
    )
    if not result.converged:
        warnings.warn(
            f"{method} did not converge in {result.iterations} iterations. The forecasts are its "
            "last iterate, and may not be optimal.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return replace(
        result,
        forecasts=result.forecasts.reshape(given.shape),
        flagged=result.flagged.reshape(given.shape),
    )


def _reconcile_temporally(
    base: Floats, totals: Mapping[int, ArrayLike], method: str, reconciler: Reconciler
) -> AcrossTime:
    """Validate `totals`, and reconcile the base forecasts with them across time."""
    structure, horizon, checked = reconciler.hierarchy, base.shape[1], {}
    for length, values in totals.items():
        sums = _by_row(values, f"totals[{length!r}]", structure).reshape(len(structure), -1)
        if not isinstance(length, int | np.integer) or not 2 <= length <= horizon / sums.shape[1]:
            raise InputError(
                f"totals has {sums.shape[1]} sums of {length!r} steps, and base has {horizon}. "
                "Give sums of two or more whole steps, from the first on, that base covers."
            )
        checked[int(length)] = sums
    errors = None
    if method.startswith("guard"):
        # Errors are taken to grow as the root of the step, which few forecasts' errors outgrow.
        errors = np.outer(reconciler.covariance("wlsv").deviations, np.sqrt(np.arange(horizon) + 1))
    return across_time(base, checked, weighted=design_of(method) != "ols", errors=errors)


def _by_row(
    values: ArrayLike, name: str, hierarchy: Structure, *, may_be_unknown: bool = True
) -> Floats:
    """Validate an array that has a row for each series, and return it in the hierarchy's order."""
    array = _numbers(values, name, hierarchy)
    if array.ndim not in (1, 2) or len(array) != len(hierarchy) or not array.size:
        raise InputError(
            f"{name} has shape {array.shape}, and the hierarchy has {len(hierarchy)} series. "
            "Give it a row for each of hierarchy.ids, and a column for each period."
        )
    bad = np.argwhere(
        (np.isinf(array) if may_be_unknown else ~np.isfinite(array)).reshape(len(array), -1)
    )
    if bad.size:
        places = listing(f"series {hierarchy.ids[row]} (column {k})" for row, k in bad[:1000])
        kind = "infinity" if may_be_unknown else "NaN or infinity"
        raise InputError(f"{name} holds {kind} for {places}. Replace it with a number.")
    return array


def _numbers(values: ArrayLike, name: str, hierarchy: Structure) -> Floats:
    """Convert values to floats, ordering the rows of a pandas object by its index."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers alone: {error}") from error
    if not hasattr(values, "iloc"):
        return array
    labels = [str(label) for label in values.index]  # type: ignore[union-attr]
    rows = [hierarchy.row_of_id.get(label, -1) for label in labels]
    missing = np.setdiff1d(np.arange(len(hierarchy)), rows)
    if missing.size or len(rows) != len(hierarchy):
        fault = (
            f"lacks {listing(hierarchy.ids[row] for row in missing)}"
            if missing.size
            else "has extra or repeated rows"
        )
        raise InputError(
            f"The index of {name} {fault}. A frame is matched by id: index it by hierarchy.ids, "
            "or pass an array in that order."
        )
    return array[np.argsort(rows)]


def _bound(
    values: ArrayLike | None,
    name: str,
    unlimited: float,
    hierarchy: Structure,
    shape: tuple[int, ...],
) -> Floats:
    """Broadcast a bound to `shape`, with the infinity `unlimited` wherever none is given."""
    array = _numbers(unlimited if values is None else values, name, hierarchy)
    if array.shape not in ((), shape[:1], (shape[0], 1), shape) or np.any(array == -unlimited):
        raise InputError(
            f"{name} has shape {array.shape}, or is {-unlimited}. Give a number, one for each of "
            f"the {shape[0]} series, or {shape[0]} x {shape[1]}."
        )
    array = np.where(np.isnan(array), unlimited, array)
    return np.broadcast_to(array[:, None] if array.ndim == 1 else array, shape)
