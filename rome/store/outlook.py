"""Storing a run's overrides and its outlook: the totals of months, quarters and years."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from rome.common.duck import Connection
from rome.pipeline.reconcile.outlook import PeriodTotal
from rome.pipeline.reconcile.overrides.override import Override
from rome.store.warehouse import insert, interval_lists


def save_outlook(
    connection: Connection, run_id: str, ids: Sequence[str], period_totals: Sequence[PeriodTotal]
) -> None:
    """Store each node's actuals so far, forecast and intervals for each reporting period."""
    names = pa.array(ids, pa.large_string())
    for total in period_totals:
        rows = {"series_id": names, "actual": total.actual, "forecast": total.forecast}
        table = pa.table(rows | {"total": total.total} | interval_lists(total.intervals))
        insert(
            connection,
            "outlook",
            table,
            run_id=run_id,
            span=total.span,
            period=total.day,
            label=total.label,
            aggregate=total.aggregate,
        )


def save_overrides(
    connection: Connection, run_id: str, ids: Sequence[str], overrides: Sequence[Override]
) -> None:
    """Store the overrides that a run was given, and whether each was used."""
    rows = [
        {
            "series_id": ids[override.node],
            "label": override.label,
            "forecast": override.value,
            "used": override.used,
            "change": override.change and str(override.change),
            "note": override.note or None,
            "first_step": override.steps.start + 1 if override.used else None,
            "last_step": override.steps.stop if override.used else None,
        }
        for override in overrides
    ]
    insert(connection, "overrides", pa.Table.from_pylist(rows), run_id=run_id)


def read_notes(connection: Connection, run_id: str) -> pd.DataFrame:
    """Read the overrides of a run that were used and have a note, in the user's order."""
    query = """
        SELECT series_id, label, forecast, change, note, first_step, last_step FROM overrides
        WHERE run_id = ? AND used AND note IS NOT NULL ORDER BY rowid
    """
    return connection.execute(query, [run_id]).df()


def read_outlook(connection: Connection, run_id: str, previous: str | None) -> pd.DataFrame:
    """Read a run's outlook for the total and the first level below it.

    The column `previous_total` holds the same totals as the run `previous` forecast them.
    """
    query = """
        SELECT
            series_id, span, period, this_run.label, this_run.actual, this_run.forecast,
            this_run.total,
            this_run.lower[list_position(runs.interval_levels, 80)] AS lo_80,
            this_run.upper[list_position(runs.interval_levels, 80)] AS hi_80,
            earlier.total AS previous_total
        FROM outlook AS this_run
        JOIN runs USING (run_id)
        JOIN nodes USING (series_id)
        LEFT JOIN (FROM outlook WHERE run_id = $previous) AS earlier
            USING (series_id, span, period, aggregate)
        WHERE this_run.run_id = $run AND level_no <= 1
        ORDER BY this_run.rowid
    """
    return connection.execute(query, {"run": run_id, "previous": previous}).df()
