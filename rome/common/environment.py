"""Defaults for Prefect and MLflow, set before either is imported. A user's own value wins."""

import atexit
import gc
import os

_DEFAULTS = {
    # No traffic that the user did not ask for.
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    # With MLflow's own values, one call to a server that is down blocks for four minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "8",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "PREFECT_LOGGING_EXTRA_LOGGERS": "rome",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
}


def apply_defaults() -> None:
    """Set the environment variables for Prefect and MLflow that the user has not set."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def collect_garbage_seldom() -> None:
    """Make the garbage collector run seldom, and not at exit. Only for rome's own processes.

    Prefect and MLflow make millions of objects that never die, and searching those is a good part
    of starting and of exiting.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
