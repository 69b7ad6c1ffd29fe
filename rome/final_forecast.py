"""The final forecast: the last origin's coherent forecasts, and all that is told of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.explanation.components import components_of
from rome.explanation.forecast_flags import (
    block_total_flags,
    forecast_flags,
    override_flags,
    repair_flags,
)
from rome.explanation.history_flags import driver_flags, effects_table, history_flags
from rome.explanation.status_flags import status_flags, status_table
from rome.models.fitting import Fitted
from rome.problem import Problem
from rome.reconciliation.forecaster import Forecaster
from rome.reconciliation.intervals.paths import path_quantiles
from rome.reconciliation.outlook import Outlook
from rome.reconciliation.overrides.plan import Plan
from rome.reconciliation.solution import Reconciliation
from rome.results import Choice, FinalForecast, Forecasts

_AT_ZERO = "No trend and no season: it stands at zero."


@dataclass(frozen=True)
class _SetAsideThresholds:
    """When a base forecast that the guard set aside matters enough to be flagged."""

    # It moved by more than this many standard errors, so by more than its usual error...
    standard_errors: int = 2
    # ...and by more than this share of the forecast, as a standard error may be tiny...
    share: float = 0.01
    # ...and it ends this many standard errors from MinT's, so the guard made a difference.
    from_mint: float = 0.5


_SET_ASIDE = _SetAsideThresholds()


def final_forecast(problem: Problem, fitted: Fitted, choice: Choice) -> FinalForecast:
    """Reconcile by the chosen model and method, meet the overrides, and add intervals and flags."""
    settings, snapshot = problem.settings, fitted.snapshot
    method, rows = choice.method, snapshot.nodes.row
    forecaster = Forecaster(fitted, choice.base_model, settings)
    reconciled = forecaster.reconcile(method)
    plan = Plan(problem.overrides, reconciled.forecasts, fitted.prepared, settings)
    result = replace(reconciled, forecasts=plan.forecasts)
    mint, set_aside = _against_mint(forecaster, method, result, plan)
    flags = [
        *forecast_flags(forecaster, replace(result, flagged=set_aside), mint),
        *block_total_flags(forecaster, method),
        *override_flags(snapshot, plan),
        *repair_flags(snapshot),
        *status_flags(fitted.prepared, result.forecasts),
        *history_flags(fitted.prepared, problem.ignored),
        *driver_flags(fitted.prepared),
    ]

    kept_paths: list[Floats] = []

    def keeping(paths: Iterable[Floats]) -> Iterator[Floats]:
        for step in paths:
            if count := settings.paths:
                evenly = np.arange(count) * step.shape[1] // count  # neighbouring paths overlap
                kept_paths.append(step[:, evenly][rows])
            yield step
            del step

    outlook = Outlook(snapshot, result.forecasts, settings)
    paths = outlook.accumulate(keeping(plan.paths(partial(forecaster.paths, method, reconciled))))
    spread = path_quantiles(paths, result.forecasts, settings.levels)
    forecasts = Forecasts(
        ids=snapshot.nodes.ids,
        periods=snapshot.future(settings.horizon),
        forecast=result.forecasts[rows],
        base=forecaster.base_forecasts[rows],
        mint=mint[rows],
        before=plan.before[rows] if plan.overrides else np.full(mint[rows].shape, np.nan),
        intervals={level: (lo[rows], hi[rows]) for level, (lo, hi) in spread.intervals.items()},
    )
    at_zero = fitted.prepared.at_zero
    models = {
        model: np.where(at_zero, _AT_ZERO, np.array(base.descriptions, dtype=object))[rows].tolist()
        for model, base in fitted.base.items()
    }
    return FinalForecast(
        forecasts,
        flags,
        kept_paths,
        models,
        {model: weights[rows] for model, weights in fitted.weights.items()},
        effects_table(fitted.prepared),
        outlook.period_totals,
        problem.overrides,
        status_table(fitted.prepared),
        {name: values[rows] for name, values in components_of(forecaster, plan).items()},
    )


def _against_mint(
    forecaster: Forecaster, method: str, result: Reconciliation, plan: Plan
) -> tuple[Floats, Bools]:
    """Return MinT's forecasts, or NaN if none is needed, and where the guard made a difference.

    That is where it set aside a forecast that was far off, and that MinT would have let through.
    """
    base, final = forecaster.base_forecasts, result.forecasts
    error = forecaster.standard_errors()
    least_move = np.maximum(_SET_ASIDE.standard_errors * error, _SET_ASIDE.share * np.abs(final))
    far = result.flagged & (np.abs(base - final) > least_move)
    if not far.any():
        return np.full_like(final, np.nan), far
    plain = method.replace("guard-", "ls-")
    mint = plan.meet(forecaster.reconcile(plain).forecasts)
    return mint, far & (np.abs(mint - final) > _SET_ASIDE.from_mint * error)
