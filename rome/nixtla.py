"""A reconciler for hierarchicalforecast, which needs no import of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rome.arrays import Floats
from rome.errors import InputError
from rome.hierarchy import Hierarchy
from rome.methods import DEFAULT_METHOD, check_method
from rome.reconciliation import reconcile


class RoME:
    """Use as `HierarchicalReconciliation(reconcilers=[RoME("guard-shrink")])`.

    Its column is named like `AutoETS/RoME_method-guard-shrink`. `Y_df`, with fitted values, gives
    the residuals and the history. With `level`, intervals come from a bootstrap of those residuals.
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
        """The call that hierarchicalforecast makes, with arguments matched by name."""
        hierarchy = Hierarchy.from_summing_matrix(S)
        residuals = (
            None if y_insample is None or y_hat_insample is None else y_insample - y_hat_insample
        )
        mean = reconcile(
            y_hat,
            hierarchy,
            self._method,
            residuals=residuals,
            history=y_insample,
            nonnegative=self._nonnegative,
        ).forecasts
        if level is None:
            return {"mean": mean}
        if y_insample is None or residuals is None:
            raise InputError("Intervals need residuals. Pass Y_df, with the models' fitted values.")
        return {
            "mean": mean,
            "quantiles": self._quantiles(hierarchy, mean, y_insample, residuals, level, seed or 0),
        }

    __call__ = fit_predict

    def _quantiles(
        self,
        hierarchy: Hierarchy,
        mean: Floats,
        history: Floats,
        residuals: Floats,
        levels: Sequence[int],
        seed: int,
    ) -> Floats:
        from rome.forecast.bootstrap import error_paths, smoothing_response
        from rome.forecast.fits import BaseForecasts
        from rome.forecast.intervals import spread_of
        from rome.forecast.paths import coherent_paths
        from rome.reconciliation.bounds import Bounds
        from rome.reconciliation.reconciler import Reconciler

        response = smoothing_response(history - residuals, residuals, mean.shape[1])
        base = BaseForecasts(mean, residuals, response, np.zeros(len(mean)))
        errors = error_paths(base, history, mean, per_year=12, seed=seed)
        bounds = Bounds.free(mean.shape)
        bounds = bounds.nonnegative(hierarchy) if self._nonnegative else bounds
        paths = coherent_paths(Reconciler(hierarchy, residuals), self._method, mean, bounds, errors)
        intervals = spread_of(paths, mean, levels).intervals.values()
        return np.sort(
            np.stack([side for interval in intervals for side in interval], axis=-1), axis=-1
        )
