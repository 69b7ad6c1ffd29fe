"""Logging runs to MLflow. The only module that imports it; DuckDB remains the record.

MLflow repeats the tracking URI, password and all, in its errors and logs. So every call to it is
made under `_guarded`.
"""

import json
import logging
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from urllib.parse import urlparse
from urllib.request import url2pathname

from rome.common.environment import apply_defaults

apply_defaults()

import pandas as pd  # noqa: E402
from mlflow import MlflowClient  # noqa: E402
from mlflow.entities import Dataset, DatasetInput, Metric, Param  # noqa: E402

from rome.common.errors import InputError  # noqa: E402
from rome.common.redaction import redacted  # noqa: E402
from rome.evaluation.record import Summary  # noqa: E402
from rome.settings.database import with_escaped_password  # noqa: E402

P = ParamSpec("P")
R = TypeVar("R")

_RUN_TAG = "rome.run_id"
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
# A path, or a host and a port. A later @ is then part of the path.
_WITHOUT_LOGIN = re.compile(r"file:|\w+://[^/@:]+:\d+/")
_WITHOUT_SCHEME = re.compile(r"[^:/]{2,}:(?!/).*@")  # and with a login
_DATABASE_ATTEMPTS = 2  # MLflow's ten take 100 s, and each may be a bad login
_METRICS_PER_BATCH = 1000  # the most that MLflow takes in one call
_PARAM_CHARACTERS = 500  # MLflow limits the length of a parameter's value
_LEVEL_CHARACTERS = 200  # and of a metric's name, which holds the level's
_MODEL_CHARACTERS = 32  # and for a weight, the model's too
_ERROR_CHARACTERS = 300  # an error's first line goes into a warning


class TrackingError(Exception):
    """MLflow could not be reached, or refused."""


@dataclass(frozen=True)
class LoggedRun:
    """The id of a run in MLflow, and the error if its report could not be attached."""

    run_id: str
    report_error: str | None


@contextmanager
def redacted_logs() -> Iterator[None]:
    """Redact each record that is logged within the block, whichever logger or handler gets it."""
    make_record = logging.getLogRecordFactory()

    def make_redacted(*args: Any, **kwargs: Any) -> logging.LogRecord:
        record = make_record(*args, **kwargs)
        text = logging.Formatter().format(record)  # with its traceback
        record.msg, record.args = redacted(text), ()
        record.exc_info = record.exc_text = record.stack_info = None
        return record

    logging.setLogRecordFactory(make_redacted)
    try:
        yield
    finally:
        logging.setLogRecordFactory(make_record)


def _guarded(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function raise only TrackingError, and keep passwords out of that and of the logs."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            with redacted_logs():
                return function(*args, **kwargs)
        except Exception as error:  # each of MLflow's stores raises its own kinds
            reason = redacted(str(error)).partition("\n")[0][:_ERROR_CHARACTERS]
        raise TrackingError(reason)  # outside the handler, so that it is not chained to MLflow's

    return call


class Tracker:
    """Logs runs to an MLflow experiment at MLFLOW_TRACKING_URI, or else in the store at `uri`."""

    @_guarded
    def __init__(self, experiment: str, uri: str, artifacts: Path) -> None:
        uri = _escaped(os.environ.get("MLFLOW_TRACKING_URI") or uri)
        if redacted(uri) != uri:  # the link that MLflow prints for each run would hold the login
            os.environ["MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT"] = "true"
        location = None  # a server places artifacts itself
        if re.split("[+:]", uri)[0] in _DATABASES:
            from mlflow.store.db import utils

            utils.MAX_RETRY_COUNT = _DATABASE_ATTEMPTS  # it has no setting
            location = artifacts.absolute().as_uri()  # or they would go in the current folder
        self._client = MlflowClient(uri)
        self._experiment = _experiment(self._client, experiment, location)

    @_guarded
    def log(self, summary: Summary, report: Path) -> LoggedRun:
        """Log a run as a parent with the report, and a child for each base model and method."""
        client, record, accuracy = self._client, summary.record, summary.accuracy
        tags = {_RUN_TAG: record.run_id}
        for leftover in client.search_runs(
            [self._experiment], f"tags.`{_RUN_TAG}` = '{record.run_id}'"
        ):
            client.delete_run(leftover.info.run_id)  # left by an attempt that was cut short
        settings = json.loads(record.settings) | {
            "origin": record.origin,
            "base_model": record.base_model,
            "method": record.method,
            "choice": record.choice,
        }
        levels = _metric_safe(dict.fromkeys([*accuracy.level.unique(), *summary.weights.index]))
        is_published = (accuracy.base_model == record.base_model) & (
            accuracy.method == record.method
        )
        with self._run(record.run_id, tags) as parent:
            source = json.dumps({"uri": settings["data"]})
            history = Dataset("history", str(record.data_digest), "local", source)
            client.log_inputs(parent, [DatasetInput(history)])
            _log_params_and_metrics(client, parent, settings, accuracy[is_published], levels)
            _log_weights(client, parent, summary.weights, levels)
            for (model, method), rows in accuracy.groupby(["base_model", "method"], sort=False):
                with self._run(f"{model} {method}", tags | {"mlflow.parentRunId": parent}) as child:
                    _log_params_and_metrics(
                        client, child, {"base_model": model, "method": method}, rows, levels
                    )
            try:
                self._attach(parent, report)
            except TrackingError as error:
                return LoggedRun(parent, str(error))
        return LoggedRun(parent, None)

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

    @_guarded
    def _attach(self, run_id: str, report: Path) -> None:
        """Attach the report to an MLflow run: on the same disk as a hard link, to save a copy."""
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


def _escaped(uri: str) -> str:
    """Percent-encode a URI's password. MLflow would take part of a raw one for the host or path."""
    if _WITHOUT_LOGIN.match(uri):
        return uri
    if not _WITHOUT_SCHEME.match(uri):
        with suppress(InputError):
            return with_escaped_password(uri)
    raise TrackingError(
        "It is not clear where the password in MLFLOW_TRACKING_URI ends. Start the URI with its "
        "scheme, such as https, and percent-encode the password."
    )


def _experiment(client: MlflowClient, name: str, artifacts: str | None) -> str:
    """Return the id of the named experiment, after creating or restoring it if need be."""
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        return str(client.create_experiment(name, artifact_location=artifacts))
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return str(experiment.experiment_id)


def _log_params_and_metrics(
    client: MlflowClient,
    run_id: str,
    settings: dict[str, object],
    rows: pd.DataFrame,
    levels: dict[str, str],
) -> None:
    """Log settings as parameters, and rows of accuracy as metrics.

    MLflow's step is the last step of the span, so a metric's latest value covers the horizon.
    """
    params = [
        Param(name, str(value)[:_PARAM_CHARACTERS])
        for name, value in settings.items()
        if value is not None
    ]
    client.log_batch(run_id, params=params)
    now, metrics = int(1000 * time.time()), []
    for row in rows.itertuples():
        name = f"live_{row.metric}" if row.source == "live" else row.metric
        step, level = int(row.steps.rpartition("-")[2]), levels[row.level]
        metrics.append(Metric(f"{name}/{level}", row.value, now, step))
        if row.metric == "rmse" and pd.notna(row.pct_vs_base):
            metrics.append(Metric(f"{name}_pct_vs_base/{level}", row.pct_vs_base, now, step))
    _log_metrics(client, run_id, metrics)


def _log_weights(
    client: MlflowClient, run_id: str, weights: pd.DataFrame, levels: dict[str, str]
) -> None:
    """Log each model's weight in each level, as the metric weight/model/level."""
    now, models = int(1000 * time.time()), _metric_safe(weights.columns, _MODEL_CHARACTERS)
    metrics = [
        Metric(f"weight/{models[model]}/{levels[level]}", weight, now, 0)
        for model in models
        for level, weight in weights[model].items()
    ]
    _log_metrics(client, run_id, metrics)


def _log_metrics(client: MlflowClient, run_id: str, metrics: list[Metric]) -> None:
    for first in range(0, len(metrics), _METRICS_PER_BATCH):
        client.log_batch(run_id, metrics=metrics[first : first + _METRICS_PER_BATCH])


def _metric_safe(texts: Iterable[str], longest: int = _LEVEL_CHARACTERS) -> dict[str, str]:
    """Give each level or model a distinct name, made of the characters that MLflow allows."""
    names: dict[str, str] = {}
    for text in texts:
        parts = (re.sub(r"[^\w -]", "_", part) or "_" for part in text.split("/"))
        name = "/".join(parts)[:longest].rstrip("/")
        names[text] = f"{name}_{len(names)}" if name in names.values() else name
    return names
