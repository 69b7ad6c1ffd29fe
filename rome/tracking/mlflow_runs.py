"""Logging runs to MLflow. The only module that imports it; DuckDB remains the record."""

import json
import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from rome.common.environment import apply_defaults

apply_defaults()

import pandas as pd  # noqa: E402
from mlflow import MlflowClient  # noqa: E402
from mlflow.entities import Dataset, DatasetInput, Metric, Param  # noqa: E402

from rome.pipeline.evaluate.record import Summary  # noqa: E402

_RUN_TAG = "rome.run_id"
_BATCH = 1000
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")


class TrackingError(Exception):
    """MLflow could not be reached, or refused."""


@dataclass(frozen=True)
class Entry:
    run_id: str
    report_error: str | None


@contextmanager
def _as_tracking_error() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each of MLflow's stores raises its own kinds
        raise TrackingError(str(error).partition("\n")[0][:300]) from error


class Tracker:
    """An experiment at MLFLOW_TRACKING_URI, or else in the store at `uri`."""

    @_as_tracking_error()
    def __init__(self, experiment: str, uri: str, artifacts: Path) -> None:
        uri = os.environ.get("MLFLOW_TRACKING_URI") or uri
        # A server places artifacts itself. A database would put them in the current folder.
        is_database = re.split("[+:]", uri)[0] in _DATABASES
        location = artifacts.absolute().as_uri() if is_database else None
        self._client = MlflowClient(uri)
        self._experiment = _experiment(self._client, experiment, location)

    @_as_tracking_error()
    def log(self, summary: Summary, report: Path) -> Entry:
        """A parent run, and a child for each base model and method."""
        client, record, accuracy = self._client, summary.record, summary.accuracy
        tags = {_RUN_TAG: record.run_id}
        for left in client.search_runs(
            [self._experiment], f"tags.`{_RUN_TAG}` = '{record.run_id}'"
        ):
            client.delete_run(left.info.run_id)  # by an attempt that was cut short
        settings = json.loads(record.settings) | {
            "origin": record.origin,
            "base_model": record.base_model,
            "method": record.method,
            "choice": record.choice,
        }
        levels = _metric_safe(accuracy.level.unique())
        own = (accuracy.base_model == record.base_model) & (accuracy.method == record.method)
        with self._run(record.run_id, tags) as parent:
            source = json.dumps({"uri": settings["data"]})
            history = Dataset("history", str(record.data_digest), "local", source)
            client.log_inputs(parent, [DatasetInput(history)])
            _fill(client, parent, settings, accuracy[own], levels)
            for (model, method), rows in accuracy.groupby(["base_model", "method"], sort=False):
                with self._run(f"{model} {method}", tags | {"mlflow.parentRunId": parent}) as child:
                    _fill(client, child, {"base_model": model, "method": method}, rows, levels)
            try:
                self._attach(parent, report)
            except TrackingError as error:
                return Entry(parent, str(error))
        return Entry(parent, None)

    @contextmanager
    def _run(self, name: str, tags: dict[str, str]) -> Iterator[str]:
        run_id = self._client.create_run(self._experiment, tags=tags, run_name=name).info.run_id
        try:
            yield run_id
        except BaseException:
            with suppress(Exception):
                self._client.set_terminated(run_id, "FAILED")
            raise
        self._client.set_terminated(run_id)

    @_as_tracking_error()
    def _attach(self, run_id: str, report: Path) -> None:
        """On the same disk it takes no second copy."""
        if not report.exists():
            return
        place = urlparse(self._client.get_run(run_id).info.artifact_uri or "")
        if place.scheme == "file":
            with suppress(OSError):
                folder = Path(url2pathname(place.path))
                folder.mkdir(parents=True, exist_ok=True)
                (folder / report.name).hardlink_to(report)
                return
        self._client.log_artifact(run_id, str(report))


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
