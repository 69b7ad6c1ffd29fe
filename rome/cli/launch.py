"""Starting the monthly flow from a terminal."""

import logging
import os
from collections.abc import Sequence

from rome.cli.recap import recap
from rome.errors import RunError
from rome.forecast.executors import warm_up
from rome.formatting import printable
from rome.pipeline.intake import take_in
from rome.progress import stderr
from rome.settings import Settings
from rome.store.warehouse import locked
from rome.store.workspace import Workspace

log = logging.getLogger("rome")


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        stderr.print(
            "Warning: " * (record.levelno >= logging.WARNING) + printable(record.getMessage())
        )


def launch(runs: Sequence[Settings], kind: str = "forecast") -> None:
    """Run the flow with each of the settings, which share a workspace, and sum up the last."""
    try:
        take_in(runs[0])  # bad input is refused before anything is started or made
        with locked(Workspace(runs[0].workspace)):
            if not runs[0].dask:
                warm_up()
            _run_flows(runs, kind)
    except KeyboardInterrupt:
        raise RunError("Interrupted. Finished fits are kept for the next run.") from None


def _run_flows(runs: Sequence[Settings], kind: str) -> None:
    # Prefect's own log still reaches its server. The terminal gets ours.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from rome.flows.server import prefect_api

    stderr.print("Starting Prefect.")
    with prefect_api():
        from rome.flows.monthly import monthly

        log.addHandler(_ToStderr())
        log.setLevel(logging.INFO)
        results = [monthly(settings, kind) for settings in runs]
        recap(results[-1])
