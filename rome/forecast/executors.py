"""Where fitting runs: a pool of local processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection

from rome.errors import InputError, RunError

# A fork server imports statsforecast once, and every worker of every pool starts from that.
_FORK_SERVER = sys.platform == "linux"
_PRELOAD = ["rome.forecast.worker", "rome.forecast.models"]


def warm_up() -> None:
    """Start loading the workers' libraries in the background."""
    if _FORK_SERVER:
        from multiprocessing import forkserver

        multiprocessing.set_forkserver_preload(_PRELOAD)
        # A child keeps an ignored signal ignored, so Ctrl-C cannot break into its imports.
        main = threading.current_thread() is threading.main_thread()
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if main else None
        try:
            forkserver.ensure_running()
        finally:
            if main:
                signal.signal(signal.SIGINT, handler)


@contextmanager
def local_pool(jobs: int | None) -> Iterator[Executor]:
    """Worker processes that end with the block, or with this process however it dies."""
    warm_up()
    context = multiprocessing.get_context("forkserver" if _FORK_SERVER else "spawn")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    watched, lifeline = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs or cores, context, _end_with_parent, (watched,))
    try:
        yield pool
        pool.shutdown()
    except BrokenProcessPool as error:
        raise RunError(
            "A fitting process died, perhaps for lack of memory. Run again, with a lower --jobs "
            "if need be: finished fits are kept."
        ) from error
    finally:
        lifeline.close()
        pool.shutdown()
        watched.close()


def _end_with_parent(watched: Connection) -> None:
    def watch() -> None:
        watched.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """An existing cluster, whose workers have rome installed."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--dask needs the package `distributed`. Install rome with its `dask` extra."
        ) from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(
            f"No Dask scheduler answers at {address}. Start one there, or leave out --dask."
        ) from error
    with client:
        yield client.get_executor(pure=False)
