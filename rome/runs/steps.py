"""The steps that forecast: each calls the core, and stores what it gives."""

import logging
from collections.abc import Sequence
from functools import partial

from rome.common.duck import Connection
from rome.core import backtest, fitting, preparation
from rome.core.ahead import look_ahead
from rome.core.effort import fitting_seconds
from rome.core.fitting import Fitted
from rome.core.live import EarlierRun, score_earlier
from rome.core.preparation import Prepared
from rome.core.record import RunRecord
from rome.evaluation.choice import Choice
from rome.models.fitting import Progress, Resources
from rome.runs.run import Run, snapshot_of
from rome.runtime.executors import executor_for
from rome.runtime.progress import announce_fitting
from rome.store import results
from rome.store.fits import FitCache
from rome.store.loads import latest_load
from rome.store.runs import earlier_runs
from rome.store.warehouse import open_warehouse
from rome.store.yardsticks import read_yardstick, save_yardstick

log = logging.getLogger("rome")


def prepare(run: Run, kind: str) -> tuple[list[Prepared], list[Prepared]]:
    """The backtest's origins, and the run's own unless it is only a backtest."""
    problem = run.problem
    past = preparation.prepare(problem, backtest.past_snapshots(problem))
    own = preparation.prepare(problem, [problem.snapshot] if kind == "forecast" else [])
    with open_warehouse(run.workspace) as connection:
        seconds = fitting_seconds(past + own, run.settings, _cache(connection))
    announce_fitting(run.settings, seconds)
    return past, own


def fit(run: Run, origins: Sequence[Prepared], progress: Progress) -> list[Fitted]:
    with open_warehouse(run.workspace) as connection:
        resources = Resources(_cache(connection), partial(executor_for, run.settings), progress)
        return fitting.fit(origins, run.settings, resources)


def _cache(connection: Connection) -> FitCache:
    return FitCache(connection, latest_load(connection)[0])


def evaluate(run: Run, origins: Sequence[Fitted]) -> Choice:
    found = backtest.evaluate(run.problem, origins)
    for note in found.notes:
        log.warning(note)
    with open_warehouse(run.workspace) as connection:
        results.save_backtest(connection, run.run_id, found)
    return found.choice


def reconcile(run: Run, fitted: Fitted, choice: Choice) -> None:
    ahead = look_ahead(run.problem, fitted, choice)
    with open_warehouse(run.workspace) as connection:
        results.save_ahead(connection, run.run_id, ahead)
        save_yardstick(connection, run.run_id, run.problem.snapshot.yardstick())


def score_live(run: Run) -> None:
    now = run.problem.snapshot
    with open_warehouse(run.workspace) as connection:
        records = earlier_runs(connection, now.frequency.date(now.origin))
        if not records:
            return
        earlier = (_earlier_run(connection, record) for record in records)
        previous = results.summarise(connection, records[-1].run_id)
        accuracy, flags = score_earlier(run.problem, earlier, previous)
        results.save_accuracy(connection, run.run_id, "live", accuracy)
        results.save_flags(connection, run.run_id, flags)


def _earlier_run(connection: Connection, record: RunRecord) -> EarlierRun:
    """A run of release 0.1 has its input rebuilt, once."""
    if (yardstick := read_yardstick(connection, record)) is None:
        yardstick = snapshot_of(connection, record).yardstick()
        save_yardstick(connection, record.run_id, yardstick)
    return EarlierRun(record, yardstick, results.read_forecasts(connection, record))
