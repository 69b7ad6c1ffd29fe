"""The evidence on accuracy: the backtest, the intervals' coverage, and the live record."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rome.store.connection import Connection
from rome.store.results import read_accuracy
from rome.store.runs import RunRecord
from rome.summary import Summary, own_accuracy


@dataclass(frozen=True, eq=False)
class Trust:
    methods: pd.DataFrame  # levels x methods: RMSE for base, % against it for the others
    backtest: pd.DataFrame  # levels x metrics, of the published method
    live: pd.DataFrame  # the same
    over_time: dict[str, Any]  # live WAPE as of each origin, by level


def trust(connection: Connection, summary: Summary, earlier: Sequence[RunRecord]) -> Trust:
    record = summary.record

    def metrics(run: RunRecord, accuracy: pd.DataFrame, source: str) -> pd.DataFrame:
        rows = own_accuracy(run, accuracy, source)
        return rows.pivot(index="level", columns="metric", values="value").reindex(
            rows.level.unique()
        )

    over_time: dict[str, Any] = {}
    for run in (*earlier, record):
        for level, row in metrics(run, read_accuracy(connection, run.run_id), "live").iterrows():
            line = over_time.setdefault(str(level), {"x": [], "y": []})
            line["x"].append(str(run.origin))
            line["y"].append(row.wape)
    backtest, live = (metrics(record, summary.accuracy, source) for source in ("backtest", "live"))
    return Trust(summary.by_level(), backtest, live, over_time)
