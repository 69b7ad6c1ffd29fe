"""From one base model's forecasts at one origin to coherent forecasts and sample paths."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rome.common.arrays import Floats
from rome.core.budgets import Budgets
from rome.core.fitting import Fitted
from rome.intervals.bootstrap import error_paths
from rome.intervals.paths import coherent_paths
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.methods import TEMPORAL, design_of
from rome.reconciliation.reconciler import Reconciler
from rome.reconciliation.results import Reconciliation
from rome.reconciliation.temporal import AcrossTime, across_time
from rome.settings.schema import Settings


class Forecaster:
    def __init__(
        self,
        fitted: Fitted,
        base_model: str,
        settings: Settings,
        overrides: Floats | None = None,
        budgets: Budgets | None = None,
    ) -> None:
        self.snapshot, self.base = fitted.snapshot, fitted.base[base_model]
        self.prepared, self.totals, self._budgets = fitted.prepared, fitted.totals, budgets
        self._settings, self._overrides = settings, overrides
        effects, history = self.prepared.effects, self.prepared.history
        self._stretch = effects.adjustment.stretch(history) if effects else None
        self._reconciler = Reconciler(
            self.snapshot.hierarchy,
            self.base.residuals,
            self.prepared.with_effects,
            replace(settings.options, tempered=True),
            self._stretch,
        )

    def errors(self) -> Floats:
        """n x H: the standard error of each base forecast."""
        return self.base.errors() * (self._stretch.scale if self._stretch else 1.0)

    def _bounds(self, overrides: Floats | None = None) -> Bounds:
        """A closed series stays at zero, but for a step with overrides, which may reopen it."""
        bounds = self.snapshot.bounds(self._settings, overrides)
        closed = self.prepared.closed(self._settings.horizon)
        if overrides is not None:
            closed &= np.isnan(overrides).all(axis=0)
        closed[: len(closed) - len(self.snapshot.repaired.values)] = False
        return bounds.fixing(np.where(closed, 0.0, np.nan))

    @property
    def plain(self) -> Floats:
        """The base forecasts without their effects."""
        return self._stretch.plain(self.base.forecasts) if self._stretch else self.base.forecasts

    def in_time(self, method: str) -> AcrossTime:
        """The base forecasts, made to agree with those of their blocks if the method says so."""
        base, stretch = self.base.forecasts, self._stretch
        if not method.endswith(TEMPORAL) or not self.totals:
            return AcrossTime(base, {})
        plain = self.plain
        errors = self.base.errors() if method.startswith("guard") else None
        found = across_time(plain, self.totals, weighted=design_of(method) != "ols", errors=errors)
        moved = (found.forecasts - plain) * (stretch.scale if stretch else 1.0)
        return replace(found, forecasts=base + moved)

    def reconcile(self, method: str) -> Reconciliation:
        """Without the overrides."""
        base = self.in_time(method).forecasts
        return self._reconciler.run(base, method.removesuffix(TEMPORAL), self._bounds())

    def overridden(self, method: str, result: Reconciliation) -> Reconciliation:
        """Overrides are met second, by least squares from the method's own forecasts.

        To a robust loss, a budget that is 10% above the forecasts would look like a few broken
        series, and they would take the whole difference.
        """
        forecasts, converged = result.forecasts, result.converged
        if self._overrides is not None and not np.isnan(self._overrides).all():
            design = design_of(method) if design_of(method) in ("shrink", "sample") else "wlsv"
            pinned = self._reconciler.run(forecasts, f"ls-{design}", self._bounds(self._overrides))
            forecasts, converged = pinned.forecasts, converged and pinned.converged
        if self._budgets:
            forecasts, met = self._budgets.meet(forecasts)
            converged &= met
            if met and self._overrides is not None:  # to the last digit
                forecasts = np.where(np.isnan(self._overrides), forecasts, self._overrides)
        return replace(result, forecasts=forecasts, converged=converged)

    def paths(self, method: str, result: Reconciliation) -> Iterator[Floats]:
        """For each step, n x paths."""
        forecasts = result.forecasts
        snapshot, settings, stretch = self.snapshot, self._settings, self._stretch
        errors = error_paths(
            self.base,
            self.prepared.history,
            stretch.plain(forecasts) if stretch else forecasts,
            per_year=snapshot.frequency.per_year,
            at_least=settings.paths,
            seed=settings.seed,
        )
        if stretch:
            errors = (own * stretch.scale[:, [step]] for step, own in enumerate(errors))
        bounds = self._bounds(self._overrides)
        if self._budgets:  # one may have reopened a closed series
            bounds = Bounds(
                bounds.lower, np.where((bounds.upper == 0) & (forecasts > 0), np.inf, bounds.upper)
            )
        set_aside = result.flagged * (self.base.forecasts - forecasts)
        method = method.removesuffix(TEMPORAL)
        paths = coherent_paths(self._reconciler, method, forecasts, bounds, errors, set_aside)
        return self._budgets.hold(paths, forecasts) if self._budgets else paths
