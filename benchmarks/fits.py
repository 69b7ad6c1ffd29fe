"""Base forecasts for the accuracy benchmarks, by the pipeline's own steps and through its cache."""

import sqlite3
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.datasets import Dataset
from rome.evaluation.backtest import past_origins
from rome.history.preparation import prepare
from rome.history.snapshot import Snapshot
from rome.models.combination import combine
from rome.models.fitting import Fitted, fit
from rome.models.weights import PastForecasts
from rome.models.workers import Cache
from rome.pipeline import track_record
from rome.problem import Problem
from rome.runs.intake import Intake
from rome.runs.run import begin
from rome.runtime.executors import open_executor
from rome.runtime.progress import TerminalMonitor
from rome.settings.schema import validate_settings
from rome.store.fits import FitCache
from rome.store.loads import latest_load
from rome.store.warehouse import open_warehouse

RESULTS = Path("benchmarks/results")


class StoredFits:
    """A cache of fits in a file, for data that are in no workspace."""

    def __init__(self, name: str) -> None:
        (RESULTS / "fits").mkdir(parents=True, exist_ok=True)
        self._db = sqlite3.connect(RESULTS / "fits" / f"{name}.db", timeout=60)
        self._db.execute("CREATE TABLE IF NOT EXISTS fits (key BLOB PRIMARY KEY, fit BLOB)")

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        query = "SELECT key, fit FROM fits WHERE key = ?"
        return dict(row for key in keys for row in self._db.execute(query, [key]))

    def put(self, entries: list[tuple[bytes, bytes]]) -> None:
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO fits VALUES (?, ?)", entries)


def fitted_origins(
    dataset: Dataset, back: Sequence[int] = (), **changes: object
) -> tuple[Problem, list[Fitted]]:
    """At so many periods `back` from the end, or else at the origins of the settings' backtest."""
    workspace = RESULTS / dataset.folder_name
    settings = validate_settings(dataset.keywords | {"workspace": workspace} | changes)
    run = begin(Intake(settings, kind="backtest"), "backtest")
    problem, now = run.problem, run.problem.snapshot
    origins = [now.origin - k for k in back] or past_origins(now, settings)
    past = [now.earlier(origin, settings.gaps) for origin in origins]
    with open_warehouse(run.workspace) as connection:
        cache = FitCache(connection, latest_load(connection)[0])
        return problem, fit_origins(problem, past, cache)


def fit_origins(problem: Problem, snapshots: Sequence[Snapshot], cache: Cache) -> list[Fitted]:
    """Prepare, fit and combine at these origins."""
    record, fitted = fit_each_model(problem, snapshots, cache)
    return [combine(one, record, problem.models, problem.settings) for one in fitted]


def fit_each_model(
    problem: Problem, snapshots: Sequence[Snapshot], cache: Cache
) -> tuple[list[PastForecasts], list[Fitted]]:
    """Return the record that weighs the models, and their forecasts from these origins."""
    settings, inputs = problem.settings, (problem.exogenous, problem.ignored)
    with open_executor(problem, cache, TerminalMonitor(settings)) as executor:
        record = track_record(problem, executor, [snapshot.origin for snapshot in snapshots])
        prepared = (prepare(snapshot, settings, *inputs) for snapshot in snapshots)
        return record, [fit(one, problem.models, settings, executor.resources) for one in prepared]
