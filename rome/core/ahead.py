"""From the origin's base forecasts to coherent ones, with their intervals and findings."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.core.descriptions import describe
from rome.core.effects.findings import driver_findings, effects_table
from rome.core.findings import budget_findings, data_findings, forecast_findings, total_findings
from rome.core.fitting import Fitted
from rome.core.forecaster import Forecaster
from rome.core.history_findings import history_findings
from rome.core.outlook import Outlook
from rome.core.problem import Problem
from rome.core.results import Ahead, Forecasts
from rome.evaluation.choice import Choice
from rome.intervals.spread import spread_of
from rome.reconciliation.results import Reconciliation


def look_ahead(problem: Problem, fitted: Fitted, choice: Choice) -> Ahead:
    settings, snapshot, overrides = problem.settings, fitted.snapshot, problem.overrides
    method, rows = choice.method, snapshot.nodes.row
    forecaster = Forecaster(fitted, choice.base_model, settings, overrides, problem.budgets)
    own = forecaster.reconcile(method)
    result = forecaster.overridden(method, own)
    mint, caught = _against_mint(forecaster, method, result)
    flags = [
        *forecast_findings(forecaster, replace(result, flagged=caught), mint, overrides),
        *total_findings(forecaster, method),
        *budget_findings(problem, own.forecasts),
        *data_findings(snapshot),
        *history_findings(fitted.prepared, problem.ignored),
        *driver_findings(fitted.prepared),
    ]

    kept: list[Floats] = []

    def keeping(paths: Iterable[Floats]) -> Iterator[Floats]:
        for step in paths:
            if count := settings.paths:
                evenly = np.arange(count) * step.shape[1] // count  # neighbouring paths overlap
                kept.append(step[:, evenly][rows])
            yield step
            del step

    outlook = Outlook(snapshot, result.forecasts, settings)
    paths = outlook.passing(keeping(forecaster.paths(method, result)))
    spread = spread_of(paths, result.forecasts, settings.levels)
    is_overridden = any(pin.used for pin in problem.pins)
    forecasts = Forecasts(
        ids=snapshot.nodes.ids,
        periods=snapshot.future(settings.horizon),
        forecast=result.forecasts[rows],
        base=forecaster.base.forecasts[rows],
        mint=mint[rows],
        before=own.forecasts[rows] if is_overridden else np.full(mint[rows].shape, np.nan),
        intervals={level: (lo[rows], hi[rows]) for level, (lo, hi) in spread.intervals.items()},
    )
    models = {
        model: np.array(texts, dtype=object)[rows].tolist()
        for model, texts in describe(fitted).items()
    }
    return Ahead(
        forecasts,
        flags,
        kept,
        models,
        effects_table(fitted.prepared),
        outlook.landings,
        problem.pins,
    )


def _against_mint(
    forecaster: Forecaster, method: str, result: Reconciliation
) -> tuple[Floats, Bools]:
    """MinT's forecasts, or NaN if none is needed, and where the guard made a difference.

    That is where it set aside a forecast that was far off, and that MinT would have let through.
    """
    base, final = forecaster.base, result.forecasts
    error = forecaster.errors()
    far = result.flagged & (
        np.abs(base.forecasts - final) > np.maximum(2 * error, 0.01 * np.abs(final))
    )
    if not far.any():
        return np.full_like(final, np.nan), far
    plain = method.replace("guard-", "ls-")
    mint = forecaster.overridden(plain, forecaster.reconcile(plain)).forecasts
    return mint, far & (np.abs(mint - final) > error / 2)
