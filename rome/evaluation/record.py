"""A run's record and summary, which the terminal, Python, Prefect, MLflow and the report show."""

import json
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from rome.common.formatting import amount, change
from rome.evaluation.metrics import spans
from rome.problem import Problem
from rome.results import Flag
from rome.settings.methods import BASE


@dataclass(frozen=True)
class RunRecord:
    """One run's row of the table `runs`, whose columns sql/migrations describes."""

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
        """Return the value that a setting had in this run."""
        return json.loads(self.settings)[name]

    def of(self, problem: Problem) -> "RunRecord":
        """Return this record, completed with the problem's origin, notes and default choice."""
        snapshot = problem.snapshot
        origin = snapshot.frequency.date(snapshot.origin)
        return replace(
            self,
            run_id=f"{origin}-{self.run_id}",
            origin=origin,
            notes=problem.notes,
            base_model=problem.default_choice.base_model,
            method=problem.default_choice.method,
            data_digest=snapshot.observations.digest,
        )


@dataclass(frozen=True, eq=False)
class Summary:
    """A run's record, with its accuracy, its flags and its models' weights."""

    record: RunRecord
    accuracy: pd.DataFrame
    flags: list[Flag]
    weights: pd.DataFrame = field(default_factory=pd.DataFrame)  # levels x models, of a mean

    def by_level(self, base_model: str | None = None) -> pd.DataFrame:
        """Tabulate backtest RMSE, levels x methods: its value for `base`, else the % against it."""
        rows = full_span(self.record, self.accuracy, "backtest")
        rows = rows[
            (rows.metric == "rmse") & (rows.base_model == (base_model or self.record.base_model))
        ]
        rows = rows.assign(shown=np.where(rows.method == BASE, rows.value, rows.pct_vs_base))
        table = rows.pivot(index="level", columns="method", values="shown")
        return table.reindex(index=rows.level.unique(), columns=rows.method.unique())

    def table(self, base_model: str | None = None) -> list[dict[str, str]]:
        """Return the table of `by_level` as text, with a dictionary for each row."""
        return [
            {"level": str(level), "base RMSE": amount(row[BASE])}
            | {str(method): change(value) for method, value in row.drop(BASE).items()}
            for level, row in self.by_level(base_model).iterrows()
        ]


def full_span(record: RunRecord, accuracy: pd.DataFrame, source: str) -> pd.DataFrame:
    """Return the accuracy rows of one source, `backtest` or `live`, that span all steps."""
    steps = list(spans(record.setting("horizon")))[-1]
    return accuracy[(accuracy.source == source) & (accuracy.steps == steps)]


def published_accuracy(record: RunRecord, accuracy: pd.DataFrame, source: str) -> pd.DataFrame:
    """Return one source's accuracy over all steps, for the run's base model and method."""
    rows = full_span(record, accuracy, source)
    return rows[(rows.base_model == record.base_model) & (rows.method == record.method)]
