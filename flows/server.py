"""A Prefect server on loopback, for when none is configured."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any

from rome.common.errors import RunError
from rome.common.processes import SHIELDED_FROM_CTRL_C
from rome.common.redaction import redacted

_HOST = "127.0.0.1"
_STARTUP_SECONDS = 300  # a server that dies is noticed at once, so only a slow one waits this long
_NEWER_DATABASE = "Can't locate revision"  # Alembic's words


class LocalServer:
    """A Prefect server in a child process, which is stopped at the end of a `with` block.

    With a `port` it is a full server, with a scheduler and a UI. Without, it only records runs.
    """

    def __init__(self, port: int | None = None) -> None:
        self._mode, self._wanted_port = "full" if port else "embedded", port or 0
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "LocalServer":
        self._output = tempfile.TemporaryFile()
        return self

    def __exit__(self, *error: object) -> None:
        if self._process:
            _stop(self._process)
        self._output.close()

    def start(self, **variables: str) -> None:
        """Start the server with these extra environment variables, and return without waiting.

        It takes many seconds to come up, and Prefect need not be imported yet. Nothing is started
        if PREFECT_API_URL is set.
        """
        if self._process or os.environ.get("PREFECT_API_URL"):
            return
        self._port = _free_port(self._wanted_port)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__name__}_process", self._mode, _HOST, str(self._port)],
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=self._output,
            env=os.environ | {"PREFECT_UI_API_URL": "/api"} | variables,
            **SHIELDED_FROM_CTRL_C,  # it must stay up to record the interruption
        )

    def url(self) -> str:
        """Wait until the server answers, and return the URL of its API."""
        from prefect.settings import PREFECT_HOME

        if not self._comes_up() and _NEWER_DATABASE in self._read_output():
            database = PREFECT_HOME.value() / f"rome-prefect-{version('prefect')}.db"
            print(f"Prefect's database is from a newer Prefect. Using {database}.", file=sys.stderr)
            self._process = None
            self.start(PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database}")
        if not self._comes_up():
            last_lines = "\n".join(self._read_output().splitlines()[-5:])
            raise RunError(
                f"The Prefect server did not start. Check the folder PREFECT_HOME.\n{last_lines}"
            )
        return f"http://{_HOST}:{self._port}/api"

    def _comes_up(self) -> bool:
        assert self._process is not None
        deadline = time.monotonic() + _STARTUP_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex((_HOST, self._port)) == 0:
                    return True
            time.sleep(0.05)
        return False

    def _read_output(self) -> str:
        self._output.seek(0)
        return self._output.read().decode(errors="replace")


@contextmanager
def prefect_api(
    server: LocalServer | int | None = None, meanwhile: Callable[[], None] = lambda: None
) -> Iterator[str]:
    """Point Prefect at the configured server, or else at a local one, and yield its URL.

    `server` is the local server to use, or the port on which to start one. `meanwhile` is work to
    do while that starts.
    """
    from prefect import settings

    if url := settings.PREFECT_API_URL.value():
        _require_answer(url)
        yield url
        return
    with ExitStack() as stack:
        if not isinstance(server, LocalServer):
            server = stack.enter_context(LocalServer(server))
        server.start()
        # A proxy cannot reach this machine's loopback.
        for name in ("no_proxy", "NO_PROXY"):
            os.environ[name] = ",".join(filter(None, [os.environ.get(name), _HOST]))
        meanwhile()
        url = server.url()
        client_settings: dict[Any, str] = {settings.PREFECT_API_URL: url}
        if login := settings.get_current_settings().server.api.auth_string:
            client_settings[settings.PREFECT_API_AUTH_STRING] = login.get_secret_value()
        stack.enter_context(settings.temporary_settings(client_settings))
        stack.callback(_flush)
        yield url


def _require_answer(url: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.exceptions import PrefectHTTPStatusError

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise RunError(
                f"No Prefect server answers at {redacted(f'{url} ({error})')}. Start it, or unset "
                "PREFECT_API_URL."
            )
        try:
            client.read_flows(limit=1)
        except PrefectHTTPStatusError as refusal:
            raise RunError(
                f"The Prefect server at {redacted(url)} answers {refusal.response.status_code}. "
                "Set PREFECT_API_AUTH_STRING, or PREFECT_API_KEY, to what it expects."
            ) from None


def _free_port(wanted: int) -> int:
    try:
        # This sets SO_REUSEADDR only on POSIX. On Windows that would hide a taken port.
        with socket.create_server((_HOST, wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise RunError(
            f"Port {wanted} is taken. Choose another --port, or set PREFECT_API_URL to use a "
            "server that is already running."
        ) from error


def _flush() -> None:
    """Send the task records and logs that are still queued."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=10)
    APILogWorker.drain_all(timeout=10)


def _stop(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    process.stdin.close()
    try:
        process.wait(60)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
