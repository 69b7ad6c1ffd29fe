"""The relations of one run as data frames, by the same SQL as the published file's."""

from collections.abc import Sequence

import pandas as pd

from rome.evaluation.record import RunRecord
from rome.history.snapshot import Snapshot
from rome.results import Backtest, FinalForecast
from rome.series.statement import Statement
from rome.store import results, runs
from rome.store.relations import build_relations, run_checks
from rome.store.runs import save_statement
from rome.store.warehouse import now, warehouse_in_memory


def relation_frames(
    names: Sequence[str],
    record: RunRecord,
    snapshot: Snapshot,
    backtest: Backtest,
    final: FinalForecast,
    statement: Statement,
) -> dict[str, pd.DataFrame]:
    """Build the named relations of one run in memory, and return each as a data frame.

    If `forecasts` is among the names, the forecasts must pass the checks in sql/checks.
    """
    with warehouse_in_memory() as connection:
        results.save_nodes(connection, snapshot.nodes)
        runs.add_run(connection, record)
        save_statement(connection, record.run_id, statement)
        results.save_backtest(connection, record.run_id, backtest)
        results.save_final_forecast(connection, record.run_id, final)
        runs.update_run(connection, record.run_id, status="succeeded", finished_at=now())
        connection.execute("ATTACH ':memory:' AS published")
        checked = "forecasts" in names
        build_relations(connection, snapshot, ["forecast_history", *names] if checked else names)
        if checked:
            rows = final.forecasts.forecast.size
            run_checks(connection, snapshot.nodes.formula, record.run_id, rows)
        return {name: connection.sql(f"FROM published.{name}").df() for name in names}
