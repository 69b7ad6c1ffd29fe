"""The process of a local Prefect server. It ends when its parent's pipe closes, however that is."""

import os
import sys
import threading
import time

from rome.common.environment import collect_garbage_seldom
from rome.common.processes import take_stdin


def _serve(mode: str, host: str, port: int) -> int:
    orphaned, using_database = threading.Event(), threading.Lock()
    parent = take_stdin()

    def watch() -> None:
        os.read(parent.fileno(), 1)
        if using_database.acquire(blocking=False):
            os._exit(0)
        orphaned.set()

    threading.Thread(target=watch, daemon=True).start()

    from prefect.settings import PREFECT_API_URL, PREFECT_HOME

    if PREFECT_API_URL.value():
        return 0  # a profile names another server
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=mode == "embedded", final=True)
    config = uvicorn.Config(
        app, host=host, port=port, log_level="error", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, daemon=True)
    # Two servers that migrate one database at once, or one that is stopped halfway, break it.
    with FileLock(PREFECT_HOME.value() / "rome-server.lock"):
        using_database.acquire()
        thread.start()
        while not server.started:
            if not thread.is_alive():
                return 1
            time.sleep(0.02)
    orphaned.wait()
    server.should_exit = True
    thread.join(15)
    return 0


if __name__ == "__main__":
    collect_garbage_seldom()
    os._exit(_serve(sys.argv[1], sys.argv[2], int(sys.argv[3])))
