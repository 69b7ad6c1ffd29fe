"""Base forecasts for the accuracy benchmarks, by the pipeline's own steps and through its cache."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.datasets import Dataset
from rome.core.backtest import past_snapshots
from rome.core.fitting import Fitted
from rome.core.preparation import prepare
from rome.core.problem import Problem
from rome.runs import steps
from rome.runs.intake import Intake
from rome.runs.run import begin
from rome.settings.schema import validate_settings

RESULTS = Path("benchmarks/results")


def fitted_origins(
    dataset: Dataset, back: Sequence[int] = (), **changes: object
) -> tuple[Problem, list[Fitted]]:
    """At so many periods `back` from the end, or else at the origins of the settings' backtest."""
    workspace = RESULTS / dataset.folder_name
    settings = validate_settings(dataset.keywords | {"workspace": workspace} | changes)
    run = begin(Intake(settings, kind="backtest"), "backtest")
    problem, now = run.problem, run.problem.snapshot
    past = [now.earlier(now.origin - k, settings.gaps) for k in back] or past_snapshots(problem)
    return problem, steps.fit(run, prepare(problem, past), lambda done, total: None)
