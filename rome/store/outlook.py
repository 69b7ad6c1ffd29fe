"""Storing a run's outlook and overrides, and reading the outlook back."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from rome.common.duck import Connection
from rome.pipeline.reconcile.budgets import Override
from rome.pipeline.reconcile.outlook import PeriodTotal
from rome.store.warehouse import insert, interval_lists


def save_outlook(
    connection: Connection, run_id: str, ids: Sequence[str], period_totals: Sequence[PeriodTotal]
) -> None:
    names = pa.array(ids, pa.large_string())
    for own in period_totals:
        rows = {"series_id": names, "actual": own.actual, "forecast": own.forecast}
        table = pa.table(rows | interval_lists(own.intervals))
        insert(
            connection,
            "outlook",
            table,
            run_id=run_id,
            span=own.span,
            period=own.day,
            label=own.label,
        )


def save_overrides(
    connection: Connection, run_id: str, ids: Sequence[str], pins: Sequence[Override]
) -> None:
    rows = [
        {"series_id": ids[pin.node], "label": pin.label, "forecast": pin.value, "used": pin.used}
        for pin in pins
    ]
    insert(connection, "overrides", pa.Table.from_pylist(rows), run_id=run_id)


def read_outlook(connection: Connection, run_id: str, previous: str | None) -> pd.DataFrame:
    """Of the total and the first level below it, beside the totals of the run `previous`."""
    query = """
        SELECT
            series_id, span, period, own.label, own.actual, own.forecast,
            own.actual + own.forecast AS total,
            own.lower[list_position(runs.interval_levels, 80)] AS lo_80,
            own.upper[list_position(runs.interval_levels, 80)] AS hi_80,
            earlier.actual + earlier.forecast AS previous_total
        FROM outlook AS own
        JOIN runs USING (run_id)
        JOIN nodes USING (series_id)
        LEFT JOIN (FROM outlook WHERE run_id = $previous) AS earlier USING (series_id, span, period)
        WHERE own.run_id = $run AND level_no <= 1
        ORDER BY own.rowid
    """
    return connection.execute(query, {"run": run_id, "previous": previous}).df()
