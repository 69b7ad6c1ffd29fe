"""Logging runs to MLflow. The only module that imports it; DuckDB remains the record."""

import json
import os
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rome.common.environment import apply_defaults

apply_defaults()

import pandas as pd  # noqa: E402
from mlflow import MlflowClient  # noqa: E402
from mlflow.entities import Dataset, DatasetInput, Metric, Param  # noqa: E402

from rome.core.record import Summary  # noqa: E402

_RUN_TAG = "rome.run_id"
_BATCH = 1000


class TrackingError(Exception):
    """MLflow could not be reached, or refused."""


@dataclass(frozen=True)
class Target:
    """The experiment, and the store to use where MLFLOW_TRACKING_URI names none."""

    experiment: str
    uri: str
    artifacts: Path


def log_run(target: Target, summary: Summary, report: Path) -> str:
    """Log a parent run and a child for each base model and method. Returns the parent's id."""
    try:
        return _log(target, summary, report)
    except Exception as error:  # each of MLflow's stores raises its own kinds
        raise TrackingError(str(error).partition("\n")[0][:300]) from error


def _log(target: Target, summary: Summary, report: Path) -> str:
    record, accuracy = summary.record, summary.accuracy
    uri = os.environ.get("MLFLOW_TRACKING_URI")
    client = MlflowClient(uri or target.uri)
    artifacts = None if uri else target.artifacts.absolute().as_uri()
    experiment = _experiment(client, target.experiment, artifacts)
    for partial in client.search_runs([experiment], f"tags.`{_RUN_TAG}` = '{record.run_id}'"):
        client.delete_run(partial.info.run_id)  # left by an attempt that was cut short

    tags = {_RUN_TAG: record.run_id}
    parent = client.create_run(experiment, tags=tags, run_name=record.run_id).info.run_id
    settings = json.loads(record.settings) | {
        "origin": record.origin,
        "base_model": record.base_model,
        "method": record.method,
        "choice": record.choice,
    }
    source = json.dumps({"uri": settings["data"]})
    client.log_inputs(
        parent, [DatasetInput(Dataset("history", str(record.data_digest), "local", source))]
    )
    levels = _metric_safe(accuracy.level.unique())
    own = accuracy[(accuracy.base_model == record.base_model) & (accuracy.method == record.method)]
    _fill(client, parent, settings, own, levels)
    for (base_model, method), rows in accuracy.groupby(["base_model", "method"], sort=False):
        child_tags = tags | {"mlflow.parentRunId": parent}
        child = client.create_run(
            experiment, tags=child_tags, run_name=f"{base_model} {method}"
        ).info.run_id
        _fill(client, child, {"base_model": base_model, "method": method}, rows, levels)
        client.set_terminated(child)
    if report.exists():
        client.log_artifact(parent, str(report))
    client.set_terminated(parent)
    return str(parent)


def _experiment(client: MlflowClient, name: str, artifacts: str | None) -> str:
    found = client.get_experiment_by_name(name)
    if found is None:
        return str(client.create_experiment(name, artifact_location=artifacts))
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    return str(found.experiment_id)


def _fill(
    client: MlflowClient,
    run_id: str,
    settings: dict[str, object],
    rows: pd.DataFrame,
    levels: dict[str, str],
) -> None:
    """MLflow's step is the last step of the span, so a metric's latest value covers the horizon."""
    params = [
        Param(name, str(value)[:500]) for name, value in settings.items() if value is not None
    ]
    client.log_batch(run_id, params=params)
    now, metrics = int(1000 * time.time()), []
    for row in rows.itertuples():
        name = f"live_{row.metric}" if row.source == "live" else row.metric
        step, level = int(row.steps.rpartition("-")[2]), levels[row.level]
        metrics.append(Metric(f"{name}/{level}", row.value, now, step))
        if row.metric == "rmse" and pd.notna(row.pct_vs_base):
            metrics.append(Metric(f"{name}_pct_vs_base/{level}", row.pct_vs_base, now, step))
    for first in range(0, len(metrics), _BATCH):
        client.log_batch(run_id, metrics=metrics[first : first + _BATCH])


def _metric_safe(levels: Iterable[str]) -> dict[str, str]:
    """A distinct name for each level, of the characters that MLflow allows."""
    names: dict[str, str] = {}
    for level in levels:
        name = "/".join(re.sub(r"[^\w -]", "_", part) or "_" for part in level.split("/"))[
            :200
        ].rstrip("/")
        names[level] = f"{name}_{len(names)}" if name in names.values() else name
    return names
