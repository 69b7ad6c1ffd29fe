"""From one base model's forecasts at one origin to coherent forecasts and sample paths."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rome.common.arrays import Floats
from rome.core.fitting import Fitted
from rome.intervals.bootstrap import error_paths
from rome.intervals.paths import coherent_paths
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.methods import design_of
from rome.reconciliation.reconciler import Reconciler
from rome.reconciliation.results import Reconciliation
from rome.settings.schema import Settings


class Forecaster:
    def __init__(
        self, fitted: Fitted, base_model: str, settings: Settings, overrides: Floats | None = None
    ) -> None:
        self.snapshot, self.base = fitted.snapshot, fitted.base[base_model]
        self.prepared = fitted.prepared
        self._settings, self._overrides = settings, overrides
        self._reconciler = Reconciler(
            self.snapshot.hierarchy, self.base.residuals, self.prepared.history, settings.options
        )

    def _bounds(self, overrides: Floats | None = None) -> Bounds:
        """A closed series stays at zero, but gives way to overrides, which may reopen it."""
        bounds = self.snapshot.bounds(self._settings, overrides)
        if overrides is not None:
            return bounds
        closed = self.prepared.at_zero
        closed[: len(closed) - len(self.snapshot.repaired.values)] = False
        return bounds.fixing(np.where(closed, 0.0, np.nan)[:, None])

    def reconcile(self, method: str) -> Reconciliation:
        """Overrides are met second, by least squares from the method's own forecasts.

        To a robust loss, a budget that is 10% above the forecasts would look like a few broken
        series, and they would take the whole difference.
        """
        result = self._reconciler.run(self.base.forecasts, method, self._bounds())
        if self._overrides is None:
            return result
        design = design_of(method) if design_of(method) in ("shrink", "sample") else "wlsv"
        pinned = self._reconciler.run(
            result.forecasts, f"ls-{design}", self._bounds(self._overrides)
        )
        return replace(
            result, forecasts=pinned.forecasts, converged=result.converged and pinned.converged
        )

    def paths(self, method: str, result: Reconciliation) -> Iterator[Floats]:
        """For each step, n x paths."""
        forecasts = result.forecasts
        snapshot, settings = self.snapshot, self._settings
        errors = error_paths(
            self.base,
            self.prepared.history,
            forecasts,
            per_year=snapshot.frequency.per_year,
            at_least=settings.paths,
            seed=settings.seed,
        )
        bounds = self._bounds(self._overrides)
        set_aside = result.flagged * (self.base.forecasts - forecasts)
        return coherent_paths(self._reconciler, method, forecasts, bounds, errors, set_aside)
