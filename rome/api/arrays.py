"""`rome.reconcile`: validation around the reconciler."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rome.common.arrays import Floats
from rome.common.errors import ConvergenceWarning, InputError, listing
from rome.hierarchy.public import Hierarchy, structure_of
from rome.hierarchy.structure import Structure
from rome.pipeline.reconcile.solvers.bounds import Bounds, check_feasible
from rome.pipeline.reconcile.solvers.losses import Loss
from rome.pipeline.reconcile.solvers.options import MethodOptions
from rome.pipeline.reconcile.solvers.reconciler import Reconciler
from rome.pipeline.reconcile.solvers.results import Reconciliation
from rome.pipeline.reconcile.solvers.temporal import AcrossTime, across_time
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
    """Adjust base forecasts f as little as possible so that they add up.

    Each step minimises sum_i rho(z_i), with z = W^(-1/2) (y - f), subject to C y = 0.

    Args:
        base: n x H, or n for one step. Rows follow `hierarchy.ids`; the rows of a pandas frame
            or series are matched to them by its index.
        hierarchy: the sums that must hold.
        method: `<loss>-<covariance>`, `bottom-up`, `top-down` or `middle-out`.
        residuals: n x T one-step errors of the base models; may hold NaN.
        history: n x T actuals up to the origin; may hold NaN. The guard uses it to tell which
            of some siblings is wrong.
        nonnegative: keep every forecast at zero or above.
        fixed: row numbers or ids of series that keep their base forecasts.
        lower, upper: bounds, as a number, n or n x H; NaN for none.
        solver: `lqa` and `lqa-perturbed` run the paper's Algorithm 1 on any loss.
        p: the power of the loss `lp`, from 1 to 2.
        quantile: for the loss `quantile`, the cost of raising a forecast; lowering costs the rest.
        loss: your own, for the methods `custom-<covariance>`.
        proportions: how top-down and middle-out split: `forecast` or `historical`.
        middle: the level that middle-out starts from, by name or by depth.
        totals: to reconcile across time too, forecasts of the sums of so many steps: with 12
            months, `{3: quarters, 12: years}`, n x 4 and n x 1. NaN for none.

    Raises:
        InputError: for bad input, and for constraints that cannot all hold.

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
        _limit(lower, "lower", -np.inf, structure, forecasts.shape),
        _limit(upper, "upper", np.inf, structure, forecasts.shape),
    )
    names = [fixed] if isinstance(fixed, str | int) else () if fixed is None else fixed
    kept = np.isin(np.arange(len(structure)), [structure.row(name) for name in names])
    bounds = bounds.fixing(np.where(kept[:, None], forecasts, np.nan))
    if nonnegative:
        bounds = bounds.nonnegative(structure)
    check_feasible(structure, bounds, [f"step {h + 1}" for h in range(forecasts.shape[1])])

    options = MethodOptions(solver, p, quantile, loss, proportions, middle)
    reconciler = Reconciler(structure, past[0], past[1], options)
    in_time = (
        _in_time(forecasts, totals, method, reconciler) if totals else AcrossTime(forecasts, {})
    )
    result = replace(
        reconciler.run(in_time.forecasts, method, bounds), flagged_totals=in_time.set_aside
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


def _in_time(
    base: Floats, totals: Mapping[int, ArrayLike], method: str, reconciler: Reconciler
) -> AcrossTime:
    structure, horizon, checked = reconciler.hierarchy, base.shape[1], {}
    for length, values in totals.items():
        own = _by_row(values, f"totals[{length!r}]", structure).reshape(len(structure), -1)
        if not isinstance(length, int | np.integer) or not 2 <= length <= horizon / own.shape[1]:
            raise InputError(
                f"totals has {own.shape[1]} sums of {length!r} steps, and base has {horizon}. "
                "Give sums of two or more whole steps, from the first on, that base covers."
            )
        checked[int(length)] = own
    errors = None
    if method.startswith("guard"):  # as a random walk's grow, which few others' outgrow
        errors = np.outer(reconciler.covariance("wlsv").deviations, np.sqrt(np.arange(horizon) + 1))
    return across_time(base, checked, weighted=design_of(method) != "ols", errors=errors)


def _by_row(
    values: ArrayLike, name: str, hierarchy: Structure, *, may_be_unknown: bool = True
) -> Floats:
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
        found = (
            f"lacks {listing(hierarchy.ids[row] for row in missing)}"
            if missing.size
            else "has extra or repeated rows"
        )
        raise InputError(
            f"The index of {name} {found}. A frame is matched by id: index it by hierarchy.ids, "
            "or pass an array in that order."
        )
    return array[np.argsort(rows)]


def _limit(
    values: ArrayLike | None, name: str, none: float, hierarchy: Structure, shape: tuple[int, ...]
) -> Floats:
    array = _numbers(none if values is None else values, name, hierarchy)
    if array.shape not in ((), shape[:1], (shape[0], 1), shape) or np.any(array == -none):
        raise InputError(
            f"{name} has shape {array.shape}, or is {-none}. Give a number, one for each of the "
            f"{shape[0]} series, or {shape[0]} x {shape[1]}."
        )
    array = np.where(np.isnan(array), none, array)
    return np.broadcast_to(array[:, None] if array.ndim == 1 else array, shape)
