"""The public `RoME`, a reconciler for hierarchicalforecast that does not import that library."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rome.api.arrays import reconcile
from rome.common.arrays import Floats
from rome.common.errors import InputError
from rome.hierarchy.public import Hierarchy, structure_of
from rome.hierarchy.structure import Structure
from rome.models.interface import BaseForecasts
from rome.models.psi_weights import smoothing_psi_weights
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.intervals.bootstrap import error_paths
from rome.reconciliation.intervals.paths import coherent_paths, path_quantiles
from rome.reconciliation.intervals.unmodelled import CommonShock
from rome.reconciliation.reconciler import Reconciler
from rome.settings.approximations import default_path_count
from rome.settings.methods import DEFAULT_METHOD, check_method


class RoME:
    """A reconciler that runs any of rome's methods inside Nixtla's hierarchicalforecast.

    Use it as `HierarchicalReconciliation(reconcilers=[RoME("guard-shrink")])`. Its column is named
    like `<model>/RoME_method-guard-shrink`. `Y_df`, with fitted values, gives the residuals and the
    history. With `level`, intervals come from a bootstrap of those residuals.

    Args:
        method: The name of a method of `rome.reconcile`, other than a `custom` one.
        nonnegative: Whether to keep every forecast and interval at zero or above.

    Attributes:
        insample: Whether the method needs residuals, so that hierarchicalforecast passes them.
        is_sparse_method: True, so that hierarchicalforecast passes a sparse summing matrix.

    Raises:
        InputError: If the method is unknown.
    """

    is_sparse_method = True

    def __init__(self, method: str = DEFAULT_METHOD, *, nonnegative: bool = False) -> None:
        self._init_params = {"method": check_method(method), "nonnegative": nonnegative}
        self._method, self._nonnegative = method, nonnegative
        self.insample = method.startswith(("guard", "huber")) or method.endswith(
            ("wlsv", "sample", "shrink")
        )

    def fit_predict(
        self,
        S: Any,
        y_hat: Floats,
        y_insample: Floats | None = None,
        y_hat_insample: Floats | None = None,
        seed: int | None = 0,
        level: Sequence[int] | None = None,
    ) -> dict[str, Floats]:
        """Reconcile one model's forecasts. hierarchicalforecast calls this by argument name.

        Args:
            S: The summing matrix, series x bottom series, with the identity block last.
            y_hat: The base forecasts, series x steps.
            y_insample: The history, series x periods.
            y_hat_insample: The base model's fitted values for that history.
            seed: The seed of the bootstrap. None means 0.
            level: The coverage of each prediction interval, in %. None for no intervals.

        Returns:
            A dictionary with the coherent forecasts as `mean`, series x steps. With `level` it
            also has `quantiles`: the intervals' ends in rising order, series x steps x ends.

        Raises:
            InputError: For bad input, and if the method or the intervals need residuals and
                `y_insample` or `y_hat_insample` is missing.
        """
        hierarchy = Hierarchy.from_summing_matrix(S)
        residuals = (
            None if y_insample is None or y_hat_insample is None else y_insample - y_hat_insample
        )
        result = reconcile(
            y_hat,
            hierarchy,
            self._method,
            residuals=residuals,
            history=y_insample,
            nonnegative=self._nonnegative,
        )
        mean = result.forecasts
        if level is None:
            return {"mean": mean}
        if y_insample is None or residuals is None:
            raise InputError("Intervals need residuals. Pass Y_df, with the models' fitted values.")
        set_aside = result.flagged * (y_hat - mean)
        paths = self._paths(
            structure_of(hierarchy), mean, set_aside, y_insample, residuals, seed or 0
        )
        sides = [
            side for pair in path_quantiles(paths, mean, level).intervals.values() for side in pair
        ]
        return {"mean": mean, "quantiles": np.sort(np.stack(sides, axis=-1), axis=-1)}

    __call__ = fit_predict

    def _paths(
        self,
        hierarchy: Structure,
        mean: Floats,
        set_aside: Floats,
        history: Floats,
        residuals: Floats,
        seed: int,
    ) -> Iterator[Floats]:
        """Bootstrap coherent sample paths, with psi weights estimated from the fitted values."""
        psi_weights = smoothing_psi_weights(history - residuals, residuals, mean.shape[1])
        base = BaseForecasts(
            mean, residuals, psi_weights=psi_weights, parameters=np.zeros(len(mean))
        )
        errors = error_paths(
            base, history, mean, per_year=12, seed=seed, paths=default_path_count(len(mean))
        )
        bounds = Bounds.free(mean.shape)
        bounds = bounds.nonnegative(hierarchy) if self._nonnegative else bounds
        reconciler = Reconciler(hierarchy, residuals)
        shock = CommonShock(per_year=12, seed=seed)
        return coherent_paths(reconciler, self._method, mean, bounds, errors, set_aside, shock)
