"""A run in brief: what the terminal, Python, Prefect, MLflow and the report all start from."""

import json
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from rome.common.formatting import amount, change
from rome.pipeline.evaluate.metrics import spans
from rome.pipeline.problem import Problem
from rome.pipeline.results import Flag
from rome.settings.methods import BASE


@dataclass(frozen=True)
class RunRecord:
    """A row of `runs`; sql/migrations describes the columns."""

    run_id: str
    kind: str
    started_at: datetime
    settings: str
    versions: str
    interval_levels: list[int]
    notes: list[str]
    status: str = "running"
    error: str | None = None
    origin: date | None = None
    load_id: int | None = None
    base_model: str | None = None
    method: str | None = None
    choice: str | None = None
    data_digest: str | None = None
    fingerprint: str | None = None
    mlflow_run_id: str | None = None
    prefect_flow_run_id: str | None = None

    def setting(self, name: str) -> Any:
        return json.loads(self.settings)[name]

    def of(self, problem: Problem) -> "RunRecord":
        """This record, with what the data decide."""
        snapshot = problem.snapshot
        origin = snapshot.frequency.date(snapshot.origin)
        return replace(
            self,
            run_id=f"{origin}-{self.run_id}",
            origin=origin,
            notes=problem.notes,
            base_model=problem.default_choice.base_model,
            method=problem.default_choice.method,
            data_digest=snapshot.repaired.observations.digest,
        )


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
