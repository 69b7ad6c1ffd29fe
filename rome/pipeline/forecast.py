"""The step that reconciles this origin's forecasts, and stores them with their intervals."""

from collections.abc import Iterable, Iterator

import numpy as np

from rome.arrays import Floats
from rome.forecast.intervals import spread_of
from rome.ingest.forecasts import read_overrides
from rome.methods import design_of
from rome.pipeline.findings import data_findings, forecast_findings
from rome.pipeline.fitting import Fitted
from rome.pipeline.outlook import Outlook
from rome.pipeline.run import Run
from rome.pipeline.snapshot import Snapshot
from rome.store import results
from rome.store.connection import Connection
from rome.store.warehouse import open_warehouse


def reconcile(run: Run, fitted: Fitted) -> None:
    settings, record, snapshot = run.settings, run.record(), fitted.snapshot
    method, rows = str(record.method), snapshot.nodes.row
    overrides = None
    if settings.overrides:
        overrides = read_overrides(
            settings.overrides, settings, snapshot.nodes, snapshot.frequency, snapshot.origin
        ).values
    outlook = Outlook(fitted, str(record.base_model), settings, overrides)
    result = outlook.reconcile(method)
    mint = np.full_like(result.forecasts, np.nan)
    if result.flagged.any():
        mint = outlook.reconcile(f"ls-{design_of(method)}").forecasts
    flags = [*forecast_findings(outlook, result, mint, overrides), *data_findings(snapshot)]

    with open_warehouse(run.workspace) as connection:
        paths = _keeping(outlook.paths(method, result), connection, run, snapshot)
        intervals = spread_of(paths, result.forecasts, settings.levels).intervals
        forecasts = results.Forecasts(
            ids=snapshot.nodes.ids,
            periods=snapshot.future(settings.horizon),
            forecast=result.forecasts[rows],
            base=outlook.base.forecasts[rows],
            mint=mint[rows],
            intervals={level: (low[rows], high[rows]) for level, (low, high) in intervals.items()},
        )
        results.save_forecasts(connection, run.run_id, forecasts)
        results.save_flags(connection, run.run_id, flags)


def _keeping(
    paths: Iterable[Floats], connection: Connection, run: Run, snapshot: Snapshot
) -> Iterator[Floats]:
    """Pass each step's paths on, after storing as many as were asked for."""
    nodes, count = snapshot.nodes, run.settings.paths
    for period, step in zip(snapshot.future(run.settings.horizon), paths, strict=True):
        if count:
            evenly = np.arange(count) * step.shape[1] // count  # neighbouring paths overlap
            results.save_paths(
                connection, run.run_id, nodes.ids, period.item(), step[:, evenly][nodes.row]
            )
        yield step
