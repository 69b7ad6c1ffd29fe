"""Base forecasts for the accuracy benchmarks, by the pipeline's own steps and through its cache."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.datasets import Dataset
from rome.pipeline.combine.combining import combine
from rome.pipeline.evaluate.backtest import past_snapshots
from rome.pipeline.fit.fitting import Fitted, fit
from rome.pipeline.fit.workers import Cache
from rome.pipeline.prepare.cleaned_history import prepare
from rome.pipeline.problem import Problem
from rome.pipeline.steps import Pipeline
from rome.runs.intake import Intake
from rome.runs.run import begin
from rome.runtime.executors import resources_for
from rome.series.snapshot import Snapshot
from rome.settings.schema import validate_settings
from rome.store.fits import FitCache
from rome.store.loads import latest_load
from rome.store.warehouse import open_warehouse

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
    with open_warehouse(run.workspace) as connection:
        cache = FitCache(connection, latest_load(connection)[0])
        return problem, fit_origins(problem, past, cache)


def fit_origins(problem: Problem, snapshots: Sequence[Snapshot], cache: Cache) -> list[Fitted]:
    """Prepare, fit and combine at these origins."""
    pipeline = Pipeline(problem, resources_for(problem.settings, cache))
    return pipeline.fit_and_combine(*pipeline.prepare_and_learn(snapshots))
