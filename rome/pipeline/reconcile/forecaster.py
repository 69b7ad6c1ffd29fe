"""From one base model's forecasts at one origin to coherent forecasts and sample paths."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.pipeline.fit.fitting import Fitted
from rome.pipeline.reconcile.budgets import Budgets
from rome.pipeline.reconcile.cast_residuals import without_cast_correlation
from rome.pipeline.reconcile.constraints import bounds_of
from rome.pipeline.reconcile.intervals.bootstrap import error_paths
from rome.pipeline.reconcile.intervals.borrowed_errors import with_borrowed_errors
from rome.pipeline.reconcile.intervals.paths import coherent_paths
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.pipeline.reconcile.solvers.options import MethodOptions
from rome.pipeline.reconcile.solvers.reconciler import Reconciler
from rome.pipeline.reconcile.solvers.results import Reconciliation
from rome.pipeline.reconcile.solvers.temporal import AcrossTime, across_time
from rome.settings.methods import TEMPORAL, design_of
from rome.settings.schema import Settings


class Forecaster:
    """Reconciles one base model's forecasts at one origin, and draws sample paths around them.

    `fixed` holds the overrides of single periods, as rows x steps with NaN elsewhere. `budgets` is
    given if any override spans several periods.
    """

    def __init__(
        self,
        fitted: Fitted,
        base_model: str,
        settings: Settings,
        fixed: Floats | None = None,
        budgets: Budgets | None = None,
    ) -> None:
        self.snapshot, self.base = fitted.snapshot, fitted.base[base_model]
        self.prepared, self.totals, self._budgets = fitted.prepared, fitted.totals, budgets
        self._settings, self._fixed = settings, fixed
        self._open_share = fitted.prepared.statuses.open_share
        self._error_scale = fitted.error_scale(base_model)
        options = MethodOptions(
            p=settings.p,
            quantile=settings.quantile,
            proportions=settings.proportions,
            middle=settings.middle,
            tempered=True,
        )
        self._reconciler = Reconciler(
            self.snapshot.hierarchy,
            without_cast_correlation(self.base.residuals, self.prepared),
            self.prepared.cleaned,
            options,
            self._error_scale,
        )

    def standard_errors(self) -> Floats:
        """Return the standard error of each base forecast, as rows x steps."""
        return self.base.standard_errors() * (self._error_scale.scale if self._error_scale else 1.0)

    @cached_property
    def base_forecasts(self) -> Floats:
        """The base forecasts, less what each node's series will miss by not being on sale."""
        return self._on_sale(self.base.forecasts)

    def _on_sale(self, forecasts: Floats) -> Floats:
        """Take the time off sale out of forecasts of the like-for-like business."""
        lost = forecasts[-len(self._open_share) :] * (1 - self._open_share)
        if not lost.any():
            return forecasts
        on_sale = forecasts - self.snapshot.hierarchy.aggregate(lost)
        is_open = self.snapshot.hierarchy.aggregate(self._open_share) > 0
        floor = np.minimum(self.snapshot.floor(self._settings.nonnegative)[:, None], forecasts)
        return np.where(is_open, np.maximum(on_sale, floor), 0.0)

    def _bounds(self, fixed: Floats | None = None, *, on_sale: bool = True) -> Bounds:
        """Return the bounds. A closed series stays at zero, unless the step has overrides.

        An override may reopen it. `on_sale` also holds what is off sale at zero, unless an override
        names it: that is so once the like-for-like business has been reconciled.
        """
        bounds = bounds_of(self.snapshot, self._settings, fixed)
        closed = self.prepared.closed(self._settings.horizon)
        if fixed is not None:
            closed &= np.isnan(fixed).all(axis=0)
        n_upper = len(closed) - len(self._open_share)
        closed[:n_upper] = False
        if on_sale:
            closed[n_upper:] |= self._off_sale(fixed)
        return bounds.fixing(np.where(closed, 0.0, np.nan))

    def _off_sale(self, fixed: Floats | None) -> Bools:
        """Mark the bottom cells that are off sale, but for those that an override needs."""
        off = (self._open_share == 0) & ~self.prepared.statuses.has_ended[:, None]
        if fixed is None:
            return off
        summing = self.snapshot.hierarchy.summing_matrix
        free = np.isnan(fixed[-len(off) :]) & (self._open_share > 0)
        needs = ~np.isnan(fixed) & (summing @ free.astype(np.float64) == 0)
        return off & (summing.T @ needs.astype(np.float64) == 0)

    @property
    def unscaled(self) -> Floats:
        """The base forecasts without their effects."""
        return (
            self._error_scale.unscaled(self.base.forecasts)
            if self._error_scale
            else self.base.forecasts
        )

    def reconcile_temporally(self, method: str) -> AcrossTime:
        """Reconcile the base forecasts with those of their blocks, if the method is temporal."""
        base, error_scale = self.base.forecasts, self._error_scale
        if not method.endswith(TEMPORAL) or not self.totals:
            return AcrossTime(base, {})
        unscaled = self.unscaled
        errors = self.base.standard_errors() if method.startswith("guard") else None
        temporal = across_time(
            unscaled, self.totals, weighted=design_of(method) != "ols", errors=errors
        )
        moved = (temporal.forecasts - unscaled) * (error_scale.scale if error_scale else 1.0)
        return replace(temporal, forecasts=base + moved)

    def reconcile(self, method: str) -> Reconciliation:
        """Reconcile the base forecasts by `method`, before any override.

        The models forecast a business that is all on sale. That is reconciled, and each series is
        then cut to the share of each step for which it will be.
        """
        base = self.reconcile_temporally(method).forecasts
        bounds = self._bounds(on_sale=False)
        result = self._reconciler.run(base, method.removesuffix(TEMPORAL), bounds)
        bottom = result.forecasts[-len(self._open_share) :]
        if not (bottom * (1 - self._open_share)).any():
            return result
        forecasts = self.snapshot.hierarchy.aggregate(bottom * self._open_share)
        return replace(result, forecasts=forecasts, flagged=result.flagged & (forecasts != 0))

    def overridden(self, method: str, result: Reconciliation) -> Reconciliation:
        """Adjust a method's reconciled forecasts to meet the overrides, by least squares.

        Overrides come second because, to a robust loss, a budget that is 10% above the forecasts
        would look like a few broken series, and they would take the whole difference.
        """
        forecasts, converged = result.forecasts, result.converged
        if self._fixed is not None:
            design = design_of(method) if design_of(method) in ("shrink", "sample") else "wlsv"
            with_overrides = self._reconciler.run(
                forecasts, f"ls-{design}", self._bounds(self._fixed)
            )
            forecasts, converged = with_overrides.forecasts, converged and with_overrides.converged
        if self._budgets:
            forecasts, met = self._budgets.meet(forecasts)
            converged &= met
            if met and self._fixed is not None:  # to the last digit
                forecasts = np.where(np.isnan(self._fixed), forecasts, self._fixed)
        return replace(result, forecasts=forecasts, converged=converged)

    def paths(self, method: str, result: Reconciliation) -> Iterator[Floats]:
        """Yield coherent sample paths around `result`, as an n x paths array for each step."""
        forecasts = result.forecasts
        snapshot, settings, error_scale = self.snapshot, self._settings, self._error_scale
        errors = error_paths(
            replace(self.base, parameters=self.base.parameters + self.prepared.effect_parameters),
            self.prepared.adjusted,
            error_scale.unscaled(forecasts) if error_scale else forecasts,
            per_year=snapshot.frequency.per_year,
            at_least=settings.paths,
            seed=settings.seed,
        )
        if error_scale:
            errors = (error * error_scale.scale[:, [step]] for step, error in enumerate(errors))
        errors = with_borrowed_errors(errors, forecasts, self.prepared, settings.seed)
        bounds = self._bounds(self._fixed)
        if self._budgets:  # a budget may have reopened a closed series
            bounds = Bounds(
                bounds.lower, np.where((bounds.upper == 0) & (forecasts > 0), np.inf, bounds.upper)
            )
        set_aside = result.flagged * (self.base_forecasts - forecasts)
        method = method.removesuffix(TEMPORAL)
        paths = coherent_paths(self._reconciler, method, forecasts, bounds, errors, set_aside)
        return self._budgets.hold(paths, forecasts) if self._budgets else paths
