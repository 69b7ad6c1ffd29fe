"""A pool of worker processes that needs nothing of its caller, and leaves nothing behind.

Those of `multiprocessing` run the caller's script again, unless it has a `__main__` guard, and
leave a tracker process until the interpreter ends. These workers are plain programs, each driven
by a thread, and they end when their standard input closes: however the parent dies.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Literal, ParamSpec, TypeVar

from rome.common.errors import RunError, option
from rome.common.processes import SHIELDED_FROM_CTRL_C, take_stdin

P = ParamSpec("P")
R = TypeVar("R")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool(ThreadPoolExecutor):
    """An executor that runs functions in worker processes, each started when it has work.

    Use it in a `with` block, whose end kills the workers.
    """

    def __init__(self, processes: int) -> None:
        super().__init__(processes)
        self._per_thread = threading.local()
        self._workers: list[subprocess.Popen[bytes]] = []
        self._starting, self._closed = threading.Lock(), False
        self._died = (
            "A fitting process died, perhaps for lack of memory. "
            f"Run again, with a lower {option('jobs')} if need be."
        )

    def submit(self, fn: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> Future[R]:
        """Schedule a call in a worker process. The function and its arguments must pickle."""
        return super().submit(self._call, (fn, args, kwargs))

    def _call(self, task: object) -> Any:
        if not hasattr(self._per_thread, "worker"):
            self._per_thread.worker = self._start()
        worker = self._per_thread.worker
        try:
            pickle.dump(task, worker.stdin)
            worker.stdin.flush()
            result, error = pickle.load(worker.stdout)
        except (EOFError, OSError, pickle.UnpicklingError) as cause:
            raise RunError(self._died) from cause
        if error:
            raise error
        return result

    def _start(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise RunError("The pool is closed.")
            self._workers.append(
                subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD | {"PYTHONPATH": _import_path()},
                    **SHIELDED_FROM_CTRL_C,  # that is for the parent, which then ends this one
                )
            )
            return self._workers[-1]

    def __exit__(self, *_: object) -> Literal[False]:
        self.shutdown(wait=False, cancel_futures=True)
        with self._starting:
            self._closed = True
        for worker in self._workers:
            worker.kill()
        self.shutdown()
        for worker in self._workers:
            with suppress(OSError), worker:  # closes its pipes, and waits for it
                pass
        return False


def _import_path() -> str:
    """Return this process's `sys.path` as a PYTHONPATH. It may have been changed to find rome."""
    return os.pathsep.join(str(entry) for entry in sys.path if entry)


def _work() -> None:
    """Be a worker: run the pickled tasks from stdin, and pickle their outcomes to stdout."""
    requests, results = take_stdin(), os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not reach the results
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        except EOFError:
            pass
        except Exception:
            traceback.print_exc()
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, args, kwargs = tasks.get()
        outcome: tuple[Any, Exception | None]
        try:
            outcome = function(*args, **kwargs), None
        except Exception as error:
            outcome = None, error
        with suppress(BrokenPipeError):  # the parent has died, as `listen` is about to find
            results.write(pickle.dumps(outcome))
            results.flush()


if __name__ == "__main__":
    _work()
