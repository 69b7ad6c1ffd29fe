"""Running whole origins on Dask's workers. This process keeps only their results, and the fits.

Workers have no access to the workspace. They ask this process for stored fits, and tell it of new
ones and of their progress, through one of Dask's queues.
"""

import pickle
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, TypeVar
from uuid import uuid4

from rome.common.errors import is_in_python_terms, python_terms
from rome.models.workers import Cluster, Entries, OriginWork, Progress, Resources
from rome.runtime.cluster import WatchedExecutor, dask_cluster

R = TypeVar("R")

_PART_BYTES = 8_000_000  # Dask warns of a task of ten million, which holds up its scheduler
_POLL_SECONDS = 0.05
_REPLY_SECONDS = 120  # a worker that has no answer by then takes this process for dead


@contextmanager
def origins_on_dask(address: str, problem: object, resources: Resources) -> Iterator[Cluster]:
    """Connect to a cluster and send it the problem. `resources` serve the workers' requests."""
    with dask_cluster(address) as executor:
        with executor.minding_the_scheduler():
            cluster = _DaskOrigins(executor, problem, resources)
        yield cluster


class _DaskOrigins:
    def __init__(self, executor: WatchedExecutor, problem: object, resources: Resources) -> None:
        from distributed import Queue

        self._executor, self._client, self._resources = executor, executor.client, resources
        self._problem = _upload(self._client, problem)
        self._requests = Queue(f"rome-{uuid4()}", self._client)
        self._lessons: Any = None  # Dask's future of them: they stay on the cluster

    def map(self, work: OriginWork[R], origins: Sequence[int]) -> Iterator[R]:
        """As `Cluster.map`. An origin takes much memory, so each worker gets one at a time."""
        waiting, fits = [*origins], {}
        started: dict[int, tuple[Future[R], str | None]] = {}
        with self._resources.open_progress() as progress:

            def add_up(task: str, done: int, total: int) -> None:
                fits[task] = done, total
                progress(*map(sum, zip(*fits.values(), strict=True)))

            for origin in origins:
                while origin not in started or not started[origin][0].done():
                    busy = [worker for result, worker in started.values() if not result.done()]
                    with self._executor.minding_the_scheduler():
                        for worker in self._free_workers(busy)[: len(waiting)]:
                            next_one = waiting.pop(0)
                            started[next_one] = self._start(work, next_one, worker), worker
                    self._serve(add_up)
                self._serve(add_up)
                yield started.pop(origin)[0].result()

    def _free_workers(self, busy: Sequence[str | None]) -> list[str | None]:
        """Name the workers that may be given an origin now. None stands for any that may come."""
        workers = [*self._client.nthreads()] or [None]
        most = len(workers) if self._lessons is not None and self._lessons.done() else 1
        return [*(Counter(workers) - Counter(busy))][: max(most - len(busy), 0)]

    def _start(self, work: OriginWork[R], origin: int, worker: str | None) -> Future[R]:
        line = _Line(self._requests.name, is_in_python_terms())
        where = {"workers": [worker], "allow_other_workers": True} if worker else {}
        name, is_first = f"rome-origin-{origin}-{uuid4()}", self._lessons is None
        arguments = work, self._problem, line, self._lessons, origin
        both = self._client.submit(_run_origin, *arguments, key=name, **where)
        if is_first:
            self._lessons = self._client.submit(itemgetter(1), both, pure=False)
        return self._executor.submit(itemgetter(0), both)

    def _serve(self, progress: Callable[[str, int, int], None]) -> None:
        """Answer the requests that are waiting, or pause if there are none."""
        from distributed import Queue

        with self._executor.minding_the_scheduler():
            requests = self._requests.get(batch=True)
        for kind, sender, content in requests:
            if kind == "get":
                found = [*self._resources.cache.get(content).items()]
                with self._executor.minding_the_scheduler():
                    replies = Queue(sender, self._client)
                    replies.put(found)
                    replies.close()
            elif kind == "put":
                self._resources.cache.put([*map(tuple, content)])
            else:
                progress(sender, *content)
        if not requests:
            time.sleep(_POLL_SECONDS)


def _upload(client: Any, value: object) -> list[Any]:
    """Pickle a value onto the cluster in parts, as tasks: unlike scattered data, they are rerun."""
    parts, pending = [], bytearray()

    class Writer:
        def write(self, data: Any) -> None:
            view = pickle.PickleBuffer(data).raw()
            while len(pending) + len(view) >= _PART_BYTES:
                room = _PART_BYTES - len(pending)
                parts.append(client.submit(bytes, b"".join([pending, view[:room]]), pure=False))
                view = view[room:]
                pending.clear()
            pending.extend(view)

    pickle.dump(value, Writer(), protocol=5)
    return [*parts, client.submit(bytes, bytes(pending), pure=False)]


@dataclass(frozen=True)
class _Line:
    """A worker's line to the run's own process. It is a `Cache`."""

    queue: str
    in_python: bool  # whether messages are worded for a caller in Python

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        from distributed import Queue

        replies = Queue(f"rome-reply-{uuid4()}")
        try:
            self._send("get", replies.name, [*keys])
            return dict(replies.get(timeout=_REPLY_SECONDS))
        finally:
            replies.close()

    def put(self, entries: Entries) -> None:
        self._send("put", "", entries)

    @contextmanager
    def open_progress(self) -> Iterator[Progress]:
        sender = str(uuid4())
        yield lambda done, total: self._send("progress", sender, (done, total))

    def _send(self, kind: str, sender: str, content: object) -> None:
        from distributed import Queue

        requests = Queue(self.queue)
        requests.put((kind, sender, content))
        requests.close()


def _run_origin(
    work: OriginWork[R], parts: Sequence[bytes], line: _Line, lessons: Any, origin: int
) -> tuple[R, Any]:
    """On a worker: run one origin, whose fits are spread over the whole cluster in turn."""
    with python_terms() if line.in_python else nullcontext():
        resources = Resources(line, _sub_tasks, line.open_progress)
        return work(pickle.loads(b"".join(parts)), resources, lessons, origin)


@contextmanager
def _sub_tasks(seconds: float) -> Iterator[Executor]:
    from distributed import worker_client

    with worker_client() as client, client.get_executor(pure=False) as executor:
        yield executor
