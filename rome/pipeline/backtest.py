"""The step that compares base models and methods at past origins."""

import logging
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rome.arrays import Floats, known_mean
from rome.evaluate.choice import Choice, choose
from rome.evaluate.metrics import (
    CRPS_QUANTILES,
    Outcome,
    Tally,
    accuracy_rows,
    accuracy_table,
)
from rome.forecast.intervals import spread_of
from rome.methods import BASE
from rome.pipeline.fitting import Fitted
from rome.pipeline.outlook import Outlook
from rome.pipeline.run import Run
from rome.reconciliation import Reconciliation
from rome.store.results import save_accuracy
from rome.store.runs import update_run
from rome.store.warehouse import open_warehouse

log = logging.getLogger("rome")

Candidate = tuple[str, str]  # base model and method


def evaluate(run: Run, origins: Sequence[Fitted]) -> None:
    """Store each candidate's accuracy, and under `auto` the choice among them."""
    settings, record = run.settings, run.record()
    choice = Choice(str(record.base_model), str(record.method))
    methods = list(dict.fromkeys([choice.method, *settings.compare, "bottom-up"]))
    outcomes = [run.snapshot().outcome(fitted.snapshot, settings.horizon) for fitted in origins]
    tallies: dict[Candidate, Tally] = defaultdict(Tally)
    results: dict[Candidate, list[Reconciliation]] = defaultdict(list)
    squares: dict[Candidate, list[Floats]] = defaultdict(list)
    for fitted, outcome in zip(origins, outcomes, strict=True):
        rows = fitted.snapshot.nodes.row
        for model in settings.base_models:
            outlook = Outlook(fitted, model, settings)
            tallies[model, BASE].add_points(outcome, outlook.base.forecasts[rows])
            for method in methods:
                result = outlook.reconcile(method)
                if not result.converged:
                    log.warning(f"{method} on {model} did not converge at a backtest origin.")
                tallies[model, method].add_points(outcome, result.forecasts[rows])
                results[model, method].append(result)
                squares[model, method].append(_mean_squares(outcome, result.forecasts[rows]))

    if settings.method == "auto":
        allowed = [key for key in squares if settings.base_model in (None, key[0])]
        choice = choose(choice, {key: np.array(squares[key]) for key in allowed})
    chosen = choice.base_model, choice.method
    for fitted, outcome, result in zip(origins, outcomes, results[chosen], strict=True):
        paths = Outlook(fitted, choice.base_model, settings).paths(choice.method, result)
        spread = spread_of(paths, result.forecasts, settings.levels, CRPS_QUANTILES)
        rows = fitted.snapshot.nodes.row
        tallies[chosen].add_quantiles(outcome, spread.quantiles[:, rows])
        for level, (lower, upper) in spread.intervals.items():
            tallies[chosen].add_interval(outcome, level, lower[rows], upper[rows])

    table = [
        row
        for (model, method), tally in tallies.items()
        for row in accuracy_rows(model, method, tally, tallies[model, BASE], settings.horizon)
    ]
    notes = record.notes
    if len(origins) < settings.backtest:
        notes = [
            *notes,
            f"The history allows {len(origins)} of the {settings.backtest} backtest origins.",
        ]
        log.warning(notes[-1])
    with open_warehouse(run.workspace) as connection:
        save_accuracy(connection, run.run_id, "backtest", accuracy_table(table))
        update_run(
            connection,
            run.run_id,
            base_model=choice.base_model,
            method=choice.method,
            choice=choice.reason or None,
            notes=notes,
        )


def _mean_squares(outcome: Outcome, forecast: Floats) -> Floats:
    squares = (forecast - outcome.actual) ** 2
    return np.array([known_mean(squares[rows]) for rows in outcome.levels.values()])
