"""From one base model's forecasts at one origin to coherent forecasts and sample paths.

This joins the pipeline to the `Reconciler`, which knows only arrays. The models forecast demand as
if every series were on sale throughout. That is reconciled, with closed and ended series fixed at
zero, and each bottom series is then multiplied by the share of each step for which it is on sale.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from rome.calendars.reporting_periods import block_aggregates
from rome.common.arrays import Bools, Floats, since_the_first
from rome.history.preparation import Prepared
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.models.fitting import Fitted
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.intervals.bootstrap import error_paths
from rome.reconciliation.intervals.paths import coherent_paths
from rome.reconciliation.intervals.unmodelled import (
    CommonShock,
    with_bottom_errors,
    with_trend_uncertainty,
)
from rome.reconciliation.reconciler import Reconciler
from rome.reconciliation.solution import MethodOptions, Reconciliation
from rome.reconciliation.temporal import AcrossTime, across_time
from rome.settings.approximations import covariance_rank, path_count
from rome.settings.methods import TEMPORAL, design_of
from rome.settings.schema import Settings


class Forecaster:
    """Reconciles one base model's forecasts at one origin, and draws sample paths around them."""

    def __init__(self, fitted: Fitted, base_model: str, settings: Settings) -> None:
        self.snapshot, self.base = fitted.snapshot, fitted.base[base_model]
        self.prepared, self.totals, self._settings = fitted.prepared, fitted.totals, settings
        self._open_share = fitted.prepared.snapshot.open_share
        self._error_scale = fitted.error_scale(base_model)
        options = MethodOptions(
            p=settings.p,
            quantile=settings.quantile,
            proportions=settings.proportions,
            middle=settings.middle,
            tempered=True,
            rank=covariance_rank(settings, len(self.snapshot.hierarchy)),
        )
        residuals = since_the_first(self.base.residuals)
        self._reconciler = Reconciler(
            self.snapshot.hierarchy,
            _decorrelate_backcasts(residuals, self.prepared),
            # Only historical proportions need the history with its effects, which is a large copy.
            self.prepared.cleaned
            if settings.proportions == "historical"
            else self.prepared.adjusted,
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

    @property
    def unscaled(self) -> Floats:
        """The base forecasts without their effects."""
        return (
            self._error_scale.unscaled(self.base.forecasts)
            if self._error_scale
            else self.base.forecasts
        )

    def over_blocks(self, length: int) -> Floats:
        """Aggregate `unscaled` to blocks of periods, to compare with the forecasts in `totals`."""
        return block_aggregates(self.unscaled, length, self._settings.aggregate)

    def reconcile_temporally(self, method: str) -> AcrossTime:
        """Reconcile the base forecasts with those of their blocks, if the method is temporal."""
        base, error_scale = self.base.forecasts, self._error_scale
        if not method.endswith(TEMPORAL) or not self.totals:
            return AcrossTime(base, {})
        unscaled = self.unscaled
        errors = self.base.standard_errors() if method.startswith("guard") else None
        temporal = across_time(
            unscaled,
            self.totals,
            weighted=design_of(method) != "ols",
            errors=errors,
            aggregate=self._settings.aggregate,
        )
        moved = (temporal.forecasts - unscaled) * (error_scale.scale if error_scale else 1.0)
        return replace(temporal, forecasts=base + moved)

    def reconcile(self, method: str) -> Reconciliation:
        """Reconcile the base forecasts by `method`, before any override."""
        base = self.reconcile_temporally(method).forecasts
        bounds = self._bounds(on_sale=False)
        result = self._reconciler.run(base, method.removesuffix(TEMPORAL), bounds)
        bottom = result.forecasts[-len(self._open_share) :]
        if not (bottom * (1 - self._open_share)).any():
            return result
        forecasts = self.snapshot.hierarchy.aggregate(bottom * self._open_share)
        return replace(result, forecasts=forecasts, flagged=result.flagged & (forecasts != 0))

    def paths(self, method: str, result: Reconciliation) -> Iterator[Floats]:
        """Yield coherent sample paths around `result`, as an n x paths array for each step."""
        forecasts = result.forecasts
        snapshot, settings, error_scale = self.snapshot, self._settings, self._error_scale
        history, seed = self.prepared.adjusted, settings.seed
        unscaled = error_scale.unscaled(forecasts) if error_scale else forecasts
        errors = error_paths(
            replace(self.base, parameters=self.base.parameters + self.prepared.effect_parameters),
            history,
            unscaled,
            per_year=snapshot.frequency.per_year,
            paths=path_count(settings, len(forecasts)),
            seed=seed,
        )
        if not self.base.may_be_biased:  # else its residuals already hold any lag behind a trend
            errors = with_trend_uncertainty(errors, history, unscaled, snapshot.frequency, seed)
        if error_scale:
            errors = (error * error_scale.scale[:, [step]] for step, error in enumerate(errors))
        errors = with_bottom_errors(errors, forecasts, self.prepared, seed)
        set_aside = result.flagged * (self.base_forecasts - forecasts)
        method, shock = (
            method.removesuffix(TEMPORAL),
            CommonShock(snapshot.frequency.per_year, seed),
        )
        return coherent_paths(
            self._reconciler, method, forecasts, self._bounds(), errors, set_aside, shock
        )

    def _on_sale(self, forecasts: Floats) -> Floats:
        """Subtract the demand that falls in periods when a series is not on sale."""
        lost = forecasts[-len(self._open_share) :] * (1 - self._open_share)
        if not lost.any():
            return forecasts
        on_sale = forecasts - self.snapshot.hierarchy.aggregate(lost)
        is_open = self.snapshot.hierarchy.aggregate(self._open_share) > 0
        floor = np.minimum(self._floor[:, None], forecasts)
        return np.where(is_open, np.maximum(on_sale, floor), 0.0)

    def _bounds(self, *, on_sale: bool = True) -> Bounds:
        """Return the bounds: non-negativity where it applies, and closed or ended series at zero.

        `on_sale` also fixes at zero the series that are off sale. That suits the final forecasts,
        and not the demand that is reconciled.
        """
        closed = self.prepared.closed(self._settings.horizon)
        n_upper = len(closed) - len(self._open_share)
        closed[:n_upper] = False
        if on_sale:
            closed[n_upper:] |= (self._open_share == 0) & ~self.prepared.snapshot.has_ended[:, None]
        closed[n_upper:][self._after_data] = True
        bounds, floored = Bounds.free(closed.shape), self._floor == 0
        if floored.all():
            bounds = bounds.nonnegative(self.snapshot.hierarchy)
        else:
            bounds = bounds.floored(floored & (np.arange(len(closed)) >= n_upper))
        return bounds.fixing(np.where(closed, 0.0, np.nan))

    # The snapshot computes these at each call, and a backtest needs them for every method.
    @cached_property
    def _floor(self) -> Floats:
        return self.snapshot.floor(self._settings.nonnegative)

    @cached_property
    def _after_data(self) -> Bools:
        return self.snapshot.has(Status.AFTER_DATA, -1)


def floored_series(snapshot: Snapshot, settings: Settings) -> Bools:
    """Mark the bottom series whose forecasts cannot be negative."""
    return snapshot.floor(settings.nonnegative)[-len(snapshot.values) :] == 0


def _decorrelate_backcasts(residuals: Floats, prepared: Prepared) -> Floats:
    """Give random signs, the same in every run, to the residuals of wholly backcast series.

    They are copies of sibling series' residuals, so their correlation is no evidence, and would
    distort the covariance of the whole hierarchy. Their variance is unchanged.
    """
    backcast, n_upper = prepared.backcast, len(residuals) - len(prepared.snapshot.young)
    rows = n_upper + backcast.rows[backcast.errors > 0]
    if not rows.size:
        return residuals
    signed = residuals.copy()
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(rows), prepared.known.shape[1]))
    signed[rows] *= signs[:, -signed.shape[1] :]  # the residuals may be of the last periods only
    return signed
