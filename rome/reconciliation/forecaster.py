"""From one base model's forecasts at one origin to coherent forecasts and sample paths.

The bounds within which an origin's forecasts are reconciled.

The residuals by which a series whose history was cast back is weighed in reconciliation.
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
from rome.reconciliation.intervals.bootstrap import (
    CommonShock,
    error_paths,
    with_doubt_about_growth,
)
from rome.reconciliation.intervals.paths import coherent_paths, with_bottom_errors
from rome.reconciliation.reconciler import Reconciler
from rome.reconciliation.solution import MethodOptions, Reconciliation
from rome.reconciliation.temporal import AcrossTime, across_time
from rome.settings.approximations import covariance_rank, path_count
from rome.settings.methods import TEMPORAL, design_of
from rome.settings.schema import Settings


def bounds_of(snapshot: Snapshot, settings: Settings) -> Bounds:
    """Return an origin's bounds: non-negativity where it applies, and ended series at zero."""
    n, n_bottom = snapshot.hierarchy.summing_matrix.shape
    held = np.full((n, settings.horizon), np.nan)
    held[n - n_bottom :][snapshot.has(Status.AFTER_DATA, -1)] = 0.0
    bounds = Bounds.free(held.shape).fixing(held)
    floored = snapshot.floor(settings.nonnegative) == 0
    if floored.all():
        return bounds.nonnegative(snapshot.hierarchy)
    return bounds.floored(floored & (np.arange(n) >= n - n_bottom))


def floored_series(snapshot: Snapshot, settings: Settings) -> Bools:
    """Mark the bottom series whose forecasts cannot be negative."""
    return snapshot.floor(settings.nonnegative)[-len(snapshot.values) :] == 0


def without_cast_correlation(residuals: Floats, origin: Prepared) -> Floats:
    """Give the residuals of each series that is all cast arbitrary signs, the same in every run.

    They are copies of its relatives', so their correlation is no evidence, and it would mislead the
    covariance of the whole hierarchy. Their size stays.
    """
    cast, n_upper = origin.backcast, len(residuals) - len(origin.snapshot.young)
    rows = n_upper + cast.rows[cast.errors > 0]
    if not rows.size:
        return residuals
    signed = residuals.copy()
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(rows), origin.known.shape[1]))
    signed[rows] *= signs[:, -signed.shape[1] :]  # the residuals may be of the last periods only
    return signed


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
            without_cast_correlation(residuals, self.prepared),
            # Only the proportions need the effects put back, and that takes much memory.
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

    def _on_sale(self, forecasts: Floats) -> Floats:
        """Take the time off sale out of forecasts of the like-for-like business."""
        lost = forecasts[-len(self._open_share) :] * (1 - self._open_share)
        if not lost.any():
            return forecasts
        on_sale = forecasts - self.snapshot.hierarchy.aggregate(lost)
        is_open = self.snapshot.hierarchy.aggregate(self._open_share) > 0
        floor = np.minimum(self.snapshot.floor(self._settings.nonnegative)[:, None], forecasts)
        return np.where(is_open, np.maximum(on_sale, floor), 0.0)

    def _bounds(self, *, on_sale: bool = True) -> Bounds:
        """Return the bounds, in which a closed series stays at zero.

        `on_sale` also holds what is off sale at zero: that is so once the like-for-like business
        has been reconciled.
        """
        closed = self.prepared.closed(self._settings.horizon)
        n_upper = len(closed) - len(self._open_share)
        closed[:n_upper] = False
        if on_sale:
            closed[n_upper:] |= (self._open_share == 0) & ~self.prepared.snapshot.has_ended[:, None]
        return bounds_of(self.snapshot, self._settings).fixing(np.where(closed, 0.0, np.nan))

    @property
    def unscaled(self) -> Floats:
        """The base forecasts without their effects."""
        return (
            self._error_scale.unscaled(self.base.forecasts)
            if self._error_scale
            else self.base.forecasts
        )

    def over_blocks(self, length: int) -> Floats:
        """Aggregate those to blocks of periods, as the blocks' own forecasts in `totals` are."""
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
        if not self.base.may_be_biased:  # else a lag behind the trend is in its errors already
            errors = with_doubt_about_growth(errors, history, unscaled, snapshot.frequency, seed)
        if error_scale:
            errors = (error * error_scale.scale[:, [step]] for step, error in enumerate(errors))
        errors = with_bottom_errors(errors, forecasts, self.prepared, seed)
        set_aside = result.flagged * (self.base_forecasts - forecasts)
        method, turn = method.removesuffix(TEMPORAL), CommonShock(snapshot.frequency.per_year, seed)
        return coherent_paths(
            self._reconciler, method, forecasts, self._bounds(), errors, set_aside, turn
        )
