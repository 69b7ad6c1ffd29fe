"""Starting the monthly flow from a terminal."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

from rome.cli.output import say
from rome.cli.recap import in_brief, recap, where_to_look
from rome.common.errors import RunError
from rome.common.formatting import printable
from rome.flows.server import LocalServer, prefect_api
from rome.runs.intake import Intake
from rome.runs.mirror import place_of
from rome.runtime.progress import stderr
from rome.settings.schema import Settings
from rome.store.warehouse import locked
from rome.store.workspace import Workspace

log = logging.getLogger("rome")


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        stderr.print(prefix + printable(record.getMessage()))


def launch(
    intake: Intake,
    kind: str = "forecast",
    *,
    then: Sequence[Settings] = (),
    briefly: bool = False,
    server: LocalServer | None = None,
) -> None:
    """Run the flow on an input that has passed its checks, and summarise the last run.

    The settings in `then` differ only in their origin, and get a run each on the same input.
    `briefly` prints a few lines for each run, in place of the steps and the tables.
    A `server` may be starting already.
    """
    settings = intake.problem.settings
    try:
        with locked(Workspace(settings.workspace)), _prefect(server, settings, quiet=briefly):
            from rome.flows.monthly import monthly, publish_flow

            for run_input in chain([intake], (Intake(later, intake) for later in then)):
                run = monthly(run_input.problem.settings, run_input, kind)
                if briefly:
                    in_brief(run)
            if not briefly:
                recap(run)
            where_to_look(run)
            if settings.publish:
                publish_flow(settings)
                say(f"\nPublished to {place_of(settings)}.")
    except KeyboardInterrupt:
        raise RunError("Interrupted. Finished fits are kept for the next run.") from None


@contextmanager
def _prefect(server: LocalServer | None, settings: Settings, *, quiet: bool) -> Iterator[None]:
    """Connect to Prefect, starting a local server if need be, and send rome's log to stderr."""
    # Prefect's own log still reaches its server. The terminal gets ours.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    stderr.print("Starting Prefect.")

    def import_while_waiting() -> None:
        import rome.flows.monthly  # noqa: F401
        from rome.runs.delivery import warm_up

        warm_up(settings)

    with prefect_api(server, import_while_waiting):
        log.addHandler(_ToStderr(logging.WARNING if quiet else logging.INFO))
        log.setLevel(logging.INFO)
        yield
