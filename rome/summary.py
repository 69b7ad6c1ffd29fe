"""A stored run in brief: what the terminal, Prefect, MLflow and the report all start from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rome.evaluate.metrics import spans
from rome.formatting import amount, change
from rome.methods import BASE
from rome.store.connection import Connection
from rome.store.results import Flag, read_accuracy, read_flags
from rome.store.runs import RunRecord, get_run


def full_span(record: RunRecord, accuracy: pd.DataFrame, source: str) -> pd.DataFrame:
    """The rows of one source, over all steps."""
    steps = list(spans(record.setting("horizon")))[-1]
    return accuracy[(accuracy.source == source) & (accuracy.steps == steps)]


def own_accuracy(record: RunRecord, accuracy: pd.DataFrame, source: str) -> pd.DataFrame:
    """Of those, the rows of the run's own base model and method."""
    rows = full_span(record, accuracy, source)
    return rows[(rows.base_model == record.base_model) & (rows.method == record.method)]


@dataclass(frozen=True, eq=False)
class Summary:
    record: RunRecord
    accuracy: pd.DataFrame
    flags: list[Flag]

    def by_level(self, base_model: str | None = None) -> pd.DataFrame:
        """Backtest RMSE, levels x methods: the value for `base`; for others, the % against it."""
        rows = full_span(self.record, self.accuracy, "backtest")
        rows = rows[
            (rows.metric == "rmse") & (rows.base_model == (base_model or self.record.base_model))
        ]
        rows = rows.assign(shown=np.where(rows.method == BASE, rows.value, rows.pct_vs_base))
        table = rows.pivot(index="level", columns="method", values="shown")
        return table.reindex(index=rows.level.unique(), columns=rows.method.unique())

    def table(self, base_model: str | None = None) -> list[dict[str, str]]:
        """`by_level` as text, a dictionary a row."""
        return [
            {"level": str(level), "base RMSE": amount(row[BASE])}
            | {str(method): change(value) for method, value in row.drop(BASE).items()}
            for level, row in self.by_level(base_model).iterrows()
        ]


def summarise(connection: Connection, run_id: str) -> Summary:
    return Summary(
        get_run(connection, run_id),
        read_accuracy(connection, run_id),
        read_flags(connection, run_id),
    )
