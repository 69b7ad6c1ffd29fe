"""A Prefect server on loopback, for when none is configured. It ends with its parent process."""

import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from rome.common.errors import RunError

_HOST = "127.0.0.1"
_STARTUP_SECONDS = 300


@contextmanager
def prefect_api(port: int | None = None) -> Iterator[str]:
    """The URL of the configured server, or else of one that runs for the length of the block.

    With a `port`, that is a full server, with a scheduler and a UI. Without, it only records.
    """
    from prefect.settings import PREFECT_API_URL, temporary_settings

    if url := PREFECT_API_URL.value():
        _require_answer(url)
        yield url
        return
    mode, port = ("full" if port else "embedded"), _free_port(port or 0)
    url = f"http://{_HOST}:{port}/api"
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, mode, str(port)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=os.environ | {"PREFECT_UI_API_URL": url},
            start_new_session=True,  # Ctrl-C must leave it up to record the interruption
        )
        # A proxy cannot reach this machine's loopback.
        for name in ("no_proxy", "NO_PROXY"):
            os.environ[name] = ",".join(filter(None, [os.environ.get(name), _HOST]))
        try:
            # These are slow, so they are loaded while the server starts.
            import rome.flows.monthly
            import rome.tracking.mlflow_runs  # noqa: F401

            _wait_until_up(process, port, output)
            with temporary_settings({PREFECT_API_URL: url}):
                try:
                    yield url
                finally:
                    _flush()
        finally:
            _stop(process)


def _require_answer(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise RunError(
                f"No Prefect server answers at {url} ({error}). Start it, or unset PREFECT_API_URL."
            )


def _free_port(wanted: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, wanted))
        except OSError as error:
            raise RunError(
                f"Port {wanted} is taken. Choose another --port, or set PREFECT_API_URL to use a "
                "server that is already running."
            ) from error
        return int(probe.getsockname()[1])


def _wait_until_up(process: subprocess.Popen[bytes], port: int, output: IO[bytes]) -> None:
    deadline = time.monotonic() + _STARTUP_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((_HOST, port)) == 0:
                return
        time.sleep(0.05)
    output.seek(0)
    last_lines = "\n".join(output.read().decode(errors="replace").splitlines()[-5:])
    raise RunError(
        f"The Prefect server did not start. Check the folder PREFECT_HOME.\n{last_lines}"
    )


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


def _serve(mode: str, port: int) -> None:
    """Serve until standard input closes, which it does however the parent ends."""
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import PREFECT_HOME

    app = create_app(ephemeral=mode == "embedded", final=True)
    config = uvicorn.Config(
        app, host=_HOST, port=port, log_level="error", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, daemon=True)
    # Two servers that migrate one database at once, or one that is stopped halfway, break it.
    with FileLock(PREFECT_HOME.value() / "rome-server.lock"):
        thread.start()
        while not server.started:
            if not thread.is_alive():
                sys.exit(1)
            time.sleep(0.02)
    sys.stdin.buffer.read()
    server.should_exit = True
    thread.join(15)
    os._exit(0)


if __name__ == "__main__":
    _serve(sys.argv[1], int(sys.argv[2]))
