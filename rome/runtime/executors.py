"""Where the work runs: in this process and a pool of others, or on a Dask cluster."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from joblib.externals.loky import ProcessPoolExecutor

from rome.common.errors import RunError, option
from rome.models.workers import Cache, Monitor, Resources, Spread
from rome.pipeline import Executor, LocalExecutor
from rome.problem import Problem
from rome.runtime.cluster import DaskExecutor, connect

R = TypeVar("R")

_WORTH_A_POOL = 6.0  # CPU seconds; each worker takes about two to load its libraries
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def open_executor(problem: Problem, cache: Cache, monitor: Monitor) -> Iterator[Executor]:
    """Open the executor that the problem's settings ask for. No worker outlives the block."""
    settings = problem.settings
    if settings.dask:
        with connect(settings.dask) as cluster:
            resources = Resources(cache, lambda seconds: cluster.spread, monitor)
            if problem.runs_anywhere:
                yield DaskExecutor(problem, resources, cluster)
            else:
                yield LocalExecutor(problem, resources)
        return
    with closing(Pool(settings.cores)) as pool:

        def spread_for(seconds: float) -> Spread[Any] | None:
            is_worth_it = settings.jobs or pool.is_started or seconds > _WORTH_A_POOL
            return pool.spread if is_worth_it else None

        yield LocalExecutor(problem, Resources(cache, spread_for, monitor))


class Pool:
    """loky's worker processes, started at their first task. A script needs no `__main__` guard."""

    def __init__(self, processes: int) -> None:
        self._processes = processes
        self._executor: Any = None
        self._lifeline = Pipe(duplex=False)  # only this process holds its writing end

    @property
    def is_started(self) -> bool:
        return self._executor is not None

    def spread(
        self, function: Callable[..., R], tasks: Sequence[Sequence[Any]]
    ) -> Iterator[tuple[int, R]]:
        """Call `function` with each task's arguments. Yield its place and result as each ends."""
        if tasks and not self.is_started:
            self._start()
        try:
            places = {self._executor.submit(function, *task): k for k, task in enumerate(tasks)}
            for future in as_completed(places):
                yield places.pop(future), future.result()
        except BrokenExecutor as error:
            raise RunError(
                "A fitting process died, perhaps for lack of memory. "
                f"Run again, with a lower {option('jobs')} if need be."
            ) from error

    def _start(self) -> None:
        self._executor = ProcessPoolExecutor(
            self._processes, initializer=_follow, initargs=self._lifeline[:1], env=_ONE_THREAD
        )
        with ExitStack() as stack:
            # Ctrl-C is for this process. The workers inherit its being ignored, and so print no
            # traceback even while they load. Only the main thread may set that.
            if threading.current_thread() is threading.main_thread():
                handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
                stack.callback(signal.signal, signal.SIGINT, handler)
            self._executor.submit(int)  # the first task starts them all

    def close(self) -> None:
        """End the workers, even in the middle of a task."""
        if self.is_started:
            self._executor.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()


def _follow(lifeline: Connection) -> None:
    """In a worker: end when the parent does, however that is. loky's would outlive a kill."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
