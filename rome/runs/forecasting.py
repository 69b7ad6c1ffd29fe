"""Forecasting on a workspace: the pipeline with its stored fits, and scoring the runs before."""

import logging
from functools import partial

from rome.common.duck import Connection
from rome.evaluation.live_accuracy import EarlierRun, score_earlier
from rome.evaluation.metrics import mase_scales_of
from rome.evaluation.record import RunRecord
from rome.models.workers import Monitor
from rome.pipeline import run_pipeline
from rome.results import Backtest, FinalForecast
from rome.runs.run import Run
from rome.runtime.executors import open_executor
from rome.store import results
from rome.store.fits import FitCache
from rome.store.loads import latest_load
from rome.store.runs import earlier_runs
from rome.store.warehouse import open_warehouse

log = logging.getLogger("rome")


def forecast(run: Run, kind: str, monitor: Monitor) -> None:
    """Run the pipeline with the workspace's stored fits, and store its results."""
    with open_warehouse(run.workspace) as connection:
        cache = FitCache(connection, latest_load(connection)[0])
        with open_executor(run.problem, cache, monitor) as executor:
            backtest, final = run_pipeline(run.problem, executor, backtest_only=kind == "backtest")
    for note in backtest.notes:
        log.warning(note)
    monitor.step("Store the results", lambda: _store(run, backtest, final))


def score_live(run: Run) -> None:
    """Score the earlier runs against the actuals that this one has, and store that."""
    now = run.problem.snapshot
    with open_warehouse(run.workspace) as connection:
        records = earlier_runs(connection, now.frequency.date(now.origin))
        if not records:
            return
        earlier = (_earlier_run(connection, record) for record in records)
        previous = results.summarise(connection, records[-1].run_id)
        cache = FitCache(connection, latest_load(connection)[0])
        accuracy, flags = score_earlier(run.problem, earlier, previous, cache)
        results.save_accuracy(connection, run.run_id, "live", accuracy)
        results.save_flags(connection, run.run_id, flags)


def _store(run: Run, backtest: Backtest, final: FinalForecast | None) -> None:
    with open_warehouse(run.workspace) as connection:
        results.save_backtest(connection, run.run_id, backtest)
        if final:
            results.save_final_forecast(connection, run.run_id, final)
            results.save_mase_scales(connection, run.run_id, mase_scales_of(run.problem.snapshot))


def _earlier_run(connection: Connection, record: RunRecord) -> EarlierRun:
    mase_scales = results.read_mase_scales(connection, record)
    return EarlierRun(record, mase_scales, partial(results.read_forecasts, connection, record))
