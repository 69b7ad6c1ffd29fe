"""The commands that keep running: `rome serve` for the schedule, and `rome ui` for MLflow."""

import os
import re
import runpy
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from rome.cli.options import FORECASTING, READING, WORKSPACE, CommandLine, DataArgument, with_flags
from rome.common.errors import InputError
from rome.common.redaction import redacted
from rome.settings import DEFAULT_CONFIG, DEFAULT_CRON


@with_flags(READING, FORECASTING)
def serve(
    command_line: CommandLine,
    data: DataArgument = None,
    cron: Annotated[str, typer.Option(help="When to run.")] = DEFAULT_CRON,
    timezone: Annotated[str, typer.Option(help="The schedule's time zone.")] = "UTC",
    port: Annotated[
        int,
        typer.Option(
            min=1, max=65535, help="For the server that is started where PREFECT_API_URL is unset."
        ),
    ] = 4200,
) -> None:
    """Keep the monthly flow on a schedule."""
    from hashlib import blake2b

    from rome.flows.scheduled import prefect_cron, serve
    from rome.flows.server import prefect_api
    from rome.hierarchy.formula import parse_formula
    from rome.models.loading import load_models
    from rome.runs.schedule import Schedule
    from rome.runs.status import status_of
    from rome.settings.database import PASSWORD_VARIABLE, Database
    from rome.store.workspace import Workspace

    settings = command_line.settings(data=data)
    parse_formula(settings.hierarchy)
    load_models(settings)
    source, schedule = settings.require_data(), Schedule.of(settings, cron, timezone)
    prefect_cron(schedule)  # so that a refusal comes before anything is started or recorded
    if data and isinstance(source, Database) and source.password:
        os.environ[PASSWORD_VARIABLE] = source.password  # Prefect stores the flags, without it
    # A scheduled run starts in another folder, so its paths must be absolute.
    config = command_line.config or (DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else None)
    named = {*command_line.flags, "workspace"} | ({"data"} if data else set())
    flags = settings.model_dump(mode="json", include=named)
    path_hash = blake2b(os.fsencode(settings.workspace), digest_size=3).hexdigest()
    name = f"{re.sub(r'[^A-Za-z0-9_-]', '-', settings.workspace.name)}-{path_hash}"
    with prefect_api(port) as url:
        print(
            f"Serving {name} at '{cron}' ({timezone}) on "
            f"{redacted(url).removesuffix('/api')}. Ctrl-C stops it.",
            file=sys.stderr,
        )
        workspace, due = Workspace(settings.workspace), schedule.last_due(datetime.now(UTC))
        schedule.record(workspace)
        status = status_of(workspace)
        if missed := status.lacks(schedule, due) or status.is_mirror_behind:
            print(
                f"The run of {due:%Y-%m-%d %H:%M %Z} is unpublished. Starting it.", file=sys.stderr
            )
        serve(name, schedule, config.absolute() if config else None, flags, catch_up=missed)


@with_flags(WORKSPACE)
def ui(
    command_line: CommandLine,
    port: Annotated[int, typer.Option(min=1, max=65535, help="On 127.0.0.1.")] = 5000,
) -> None:
    """Open MLflow on this workspace."""
    from rome.common.environment import apply_defaults
    from rome.store.workspace import Workspace

    workspace = Workspace(command_line.workspace())
    if os.environ.get("MLFLOW_TRACKING_URI") and not Path(workspace.root, "mlflow.db").exists():
        raise InputError("Runs are logged to MLFLOW_TRACKING_URI. Open that server instead.")
    workspace.require(workspace.root / "mlflow.db")
    apply_defaults()
    os.environ.pop("MLFLOW_TRACKING_URI", None)  # another store's, and it may hold a password
    print(
        f"MLflow is starting on http://127.0.0.1:{port}. Ctrl-C stops it.",
        file=sys.stderr,
        flush=True,
    )
    arguments = [
        "--backend-store-uri",
        workspace.mlflow_uri,
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
    ]
    arguments += ["--artifacts-destination", str(workspace.artifacts), "--workers", "1"]
    # With docker on its PATH, the server would contact it at start.
    os.environ["PATH"] = str(Path(sys.executable).parent)
    # Not os.execv, which on Windows leaves the server detached and splits paths at spaces.
    sys.argv = ["mlflow", "server", *arguments]
    runpy.run_module("mlflow", run_name="__main__")
