"""Starting the monthly flow from a terminal."""

import logging
import os
from collections.abc import Sequence

from rome.cli.recap import recap
from rome.common.errors import RunError
from rome.common.formatting import printable
from rome.runs.intake import Intake
from rome.runtime.progress import stderr
from rome.settings.schema import Settings
from rome.store.warehouse import locked
from rome.store.workspace import Workspace

log = logging.getLogger("rome")


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        stderr.print(prefix + printable(record.getMessage()))


def launch(intake: Intake, kind: str = "forecast", *, then: Sequence[Settings] = ()) -> None:
    """Run the flow on an input that has passed its checks, and sum up the last run.

    The settings in `then` differ only in their origin, and get a run each on the same input.
    """
    try:
        with locked(Workspace(intake.problem.settings.workspace)):
            _run_flows(intake, kind, then)
    except KeyboardInterrupt:
        raise RunError("Interrupted. Finished fits are kept for the next run.") from None


def _run_flows(intake: Intake, kind: str, then: Sequence[Settings]) -> None:
    # Prefect's own log still reaches its server. The terminal gets ours.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from rome.flows.server import prefect_api

    stderr.print("Starting Prefect.")
    with prefect_api():
        from rome.flows.monthly import monthly

        log.addHandler(_ToStderr())
        log.setLevel(logging.INFO)
        run = monthly(intake.problem.settings, intake, kind)
        for settings in then:
            run = monthly(settings, Intake(settings, intake), kind)
        recap(run)
