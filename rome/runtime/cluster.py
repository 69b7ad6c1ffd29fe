"""Connecting to a Dask cluster, which may lose its workers or its scheduler."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any

from rome.common.errors import InputError, RunError, option

log = logging.getLogger("rome")

NO_WORKER_SECONDS = (
    60.0  # seconds without a worker; an adaptive cluster starts some only once it has work
)
_POLL_SECONDS = 1.0  # between checks that the scheduler answers, and has workers


@contextmanager
def dask_cluster(address: str) -> Iterator["WatchedExecutor"]:
    """Connect to an existing Dask cluster, whose workers must have rome installed."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            f"{option('dask')} needs the package `distributed`. Install rome with its `dask` extra."
        ) from error
    remedy = f"or leave out {option('dask')}. Finished fits are kept."
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(
            f"No Dask scheduler answers at {address}. Start one there, {remedy}"
        ) from error
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a loss at length
    executor = WatchedExecutor(client, address, remedy)
    try:
        yield executor
    finally:
        executor.ended.set()
        with suppress(OSError):
            client.close(timeout=10)


class WatchedExecutor(Executor):
    """An executor on Dask whose futures fail clearly, where Dask's would hang or be cancelled."""

    def __init__(self, client: Any, address: str, remedy: str) -> None:
        self.client, self._address, self._remedy = client, address, remedy
        self._lost = f"The Dask scheduler at {address} was lost. Start it again, {remedy}"
        self._futures: dict[Future[Any], Any] = {}  # Dask drops work whose future nobody holds
        self.ended = threading.Event()
        # With the context, its warning reaches the flow's log.
        threading.Thread(target=copy_context().run, args=[self._watch], daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        local: Future[Any] = Future()
        with self.minding_the_scheduler():
            remote = self.client.submit(function, *args, pure=False, **kwargs)
        self._futures[local] = remote
        remote.add_done_callback(lambda _: self._settle(local, remote))
        return local

    @contextmanager
    def minding_the_scheduler(self) -> Iterator[None]:
        """Raise RunError in place of any error that comes of losing the scheduler."""
        try:
            yield
        except Exception as error:
            if self.client.status == "running" and not isinstance(error, OSError):
                raise
            raise RunError(self._lost) from error

    def _settle(self, local: Future[Any], remote: Any) -> None:
        from distributed import KilledWorker

        with suppress(InvalidStateError):
            try:
                local.set_result(remote.result())
            except KilledWorker:
                local.set_exception(
                    RunError(f"Dask's workers keep dying. Give them more memory, {self._remedy}")
                )
            except BaseException as error:  # a cancellation too
                local.set_exception(error if remote.status == "error" else RunError(self._lost))
        self._futures.pop(local, None)

    def _watch(self) -> None:
        reason = self._wait_for_failure()
        while not self.ended.wait(0.1):
            for local in list(self._futures):
                with suppress(InvalidStateError):
                    local.set_exception(RunError(reason))

    def _wait_for_failure(self) -> str:
        """Block until the cluster cannot go on or the work has ended, and return the error text."""
        idle_since = None
        while not self.ended.wait(_POLL_SECONDS):
            try:
                workers = self.client.nthreads()
            except Exception:  # of any of Dask's and Tornado's kinds
                break
            if workers:
                idle_since = None
            elif idle_since is None:
                idle_since = time.monotonic()
                log.warning(
                    f"Dask at {self._address} has no workers. Waiting {NO_WORKER_SECONDS:.0f} s."
                )
            elif time.monotonic() - idle_since > NO_WORKER_SECONDS:
                return f"Dask at {self._address} has no workers. Start some, {self._remedy}"
        return self._lost
