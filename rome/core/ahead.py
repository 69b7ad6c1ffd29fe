"""From the origin's base forecasts to coherent ones, with their intervals and findings."""

from collections.abc import Iterable, Iterator

import numpy as np

from rome.common.arrays import Floats
from rome.core.descriptions import describe
from rome.core.findings import data_findings, forecast_findings, history_findings
from rome.core.fitting import Fitted
from rome.core.forecaster import Forecaster
from rome.core.problem import Problem
from rome.core.results import Ahead, Forecasts
from rome.evaluation.choice import Choice
from rome.intervals.spread import spread_of
from rome.reconciliation.methods import design_of


def look_ahead(problem: Problem, fitted: Fitted, choice: Choice) -> Ahead:
    settings, snapshot, overrides = problem.settings, fitted.snapshot, problem.overrides
    method, rows = choice.method, snapshot.nodes.row
    forecaster = Forecaster(fitted, choice.base_model, settings, overrides)
    result = forecaster.reconcile(method)
    mint = np.full_like(result.forecasts, np.nan)
    if result.flagged.any():
        mint = forecaster.reconcile(f"ls-{design_of(method)}").forecasts
    flags = [
        *forecast_findings(forecaster, result, mint, overrides),
        *data_findings(snapshot),
        *history_findings(fitted.prepared, problem.ignored),
    ]

    kept: list[Floats] = []

    def keeping(paths: Iterable[Floats]) -> Iterator[Floats]:
        for step in paths:
            if count := settings.paths:
                evenly = np.arange(count) * step.shape[1] // count  # neighbouring paths overlap
                kept.append(step[:, evenly][rows])
            yield step

    spread = spread_of(keeping(forecaster.paths(method, result)), result.forecasts, settings.levels)
    forecasts = Forecasts(
        ids=snapshot.nodes.ids,
        periods=snapshot.future(settings.horizon),
        forecast=result.forecasts[rows],
        base=forecaster.base.forecasts[rows],
        mint=mint[rows],
        intervals={level: (lo[rows], hi[rows]) for level, (lo, hi) in spread.intervals.items()},
    )
    models = {model: [texts[row] for row in rows] for model, texts in describe(fitted).items()}
    return Ahead(forecasts, flags, kept, models)
