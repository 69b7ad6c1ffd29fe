"""Running origins and fits on a Dask cluster, which may lose or pause its workers.

Workers have no access to the workspace. An origin's task gets its stored fits as an argument, and
returns the new ones with its result.
"""

import logging
import pickle
import queue
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from hashlib import blake2b
from importlib.util import find_spec
from operator import itemgetter
from typing import Any, TypeVar
from uuid import uuid4

from rome.common.errors import (
    InputError,
    ModelError,
    RunError,
    is_in_python_terms,
    listing,
    option,
    python_terms,
)
from rome.models.workers import Entries, MemoryCache, Resources
from rome.problem import Problem

log = logging.getLogger("rome")
R = TypeVar("R")

# So long may a cluster have no worker that can work. An adaptive one starts some only on demand.
STALL_SECONDS = 60.0
_POLL_SECONDS = 1.0  # between checks of the scheduler, while no task ends
_PART_BYTES = 8_000_000  # Dask warns of a task of ten million, which holds up its scheduler


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    """Connect to an existing Dask cluster, whose scheduler and workers must have rome installed."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            f"{option('dask')} needs the package `distributed`. Install rome with its `dask` extra."
        ) from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise _failure(f"No Dask scheduler answers at {address}", "Start one there") from error
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a loss at length
    try:
        cluster = Cluster(client, address)
        cluster.require_rome()
        yield cluster
    finally:
        with suppress(OSError):
            client.close(timeout=10)


def _failure(cause: str, remedy: str) -> RunError:
    return RunError(f"{cause}. {remedy}, or leave out {option('dask')}. Stored fits are kept.")


class Cluster:
    """Dask's client, with waits that fail clearly where Dask's would hang or be cancelled.

    `active` are the states of a task in which it shows that the cluster is working.
    """

    def __init__(
        self, client: Any, address: str, active: Sequence[str] = ("executing", "long-running")
    ) -> None:
        self._client, self.address, self._active = client, address, active

    def require_rome(self) -> None:
        """Raise if the scheduler or a worker cannot import rome, as each must to read a task."""
        with self._minding_the_scheduler():
            found = self._client.run(find_spec, "rome", on_error="ignore")
            found = {"the scheduler": self._client.run_on_scheduler(find_spec, "rome"), **found}
        if lacking := [name for name, spec in found.items() if spec is None]:
            cause = f"Dask at {self.address} cannot import rome on {listing(lacking, 3)}"
            raise _failure(cause, "Install the same release there")

    def submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Return Dask's future of a call."""
        with self._minding_the_scheduler():
            return self._client.submit(function, *arguments, pure=False, **options)

    def upload(self, value: object) -> list[Any]:
        """Pickle a value onto the cluster in parts, as tasks: unlike scattered data, they rerun."""
        parts, pending, submit = [], bytearray(), self.submit

        class Writer:
            def write(self, data: Any) -> None:
                view = pickle.PickleBuffer(data).raw()
                while len(pending) + len(view) >= _PART_BYTES:
                    room = _PART_BYTES - len(pending)
                    parts.append(submit(bytes, b"".join([pending, view[:room]])))
                    view = view[room:]
                    pending.clear()
                pending.extend(view)

        pickle.dump(value, Writer(), protocol=5)
        return [*parts, submit(bytes, bytes(pending))]

    def spread(
        self, function: Callable[..., R], tasks: Sequence[Sequence[Any]]
    ) -> Iterator[tuple[int, R]]:
        """Call `function` with each task's arguments. Yield its place and result as each ends."""
        return self.as_completed([self.submit(partial(function, *task)) for task in tasks])

    def as_completed(self, futures: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Yield each future's place and result as it ends."""
        ended: queue.SimpleQueue[int] = queue.SimpleQueue()
        for k, future in enumerate(futures):
            future.add_done_callback(lambda _, k=k: ended.put(k))
        for _ in futures:
            k = self._next(ended)
            yield k, self._result(futures[k])

    def running_workers(self) -> list[str]:
        """List the workers that take tasks. Dask pauses one at 80% of its memory."""
        return [name for name, worker in self._workers().items() if worker["status"] == "running"]

    def _workers(self) -> dict[str, Any]:
        with self._minding_the_scheduler():  # `scheduler_info` would hide a loss
            return dict(self._client.sync(self._client.scheduler.identity)["workers"])

    def _next(self, ended: "queue.SimpleQueue[int]") -> int:
        """Wait for a task to end, unless the cluster has stalled for too long."""
        since = None
        while True:
            with suppress(queue.Empty):
                return ended.get(timeout=_POLL_SECONDS)
            if not (stall := self._stall()):
                since = None
            elif since is None:
                since = time.monotonic()
                log.warning(f"{stall[0]}. Waiting {STALL_SECONDS:.0f} s.")
            elif time.monotonic() - since > STALL_SECONDS:
                raise _failure(*stall)

    def _stall(self) -> tuple[str, str] | None:
        """Return the cause and the remedy, if no task runs for lack of a worker."""
        workers = self._workers().values()
        if not workers:
            return f"Dask at {self.address} has no workers", "Start some"
        counts = [worker["metrics"].get("task_counts", {}) for worker in workers]
        is_active = any(count.get(state) for count in counts for state in self._active)
        if not is_active and any(worker["status"] == "paused" for worker in workers):
            cause = f"Dask at {self.address} has paused workers that are short of memory"
            return cause, "Raise their --memory-limit"
        return None

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker as error:
            raise _failure("Dask's workers keep dying", "Give them more memory") from error
        except Exception as error:
            if future.status == "error":
                raise
            raise self._lost() from error

    @contextmanager
    def _minding_the_scheduler(self) -> Iterator[None]:
        """Raise RunError in place of any error that comes of losing the scheduler."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise self._lost() from error

    def _lost(self) -> RunError:
        return _failure(f"The Dask scheduler at {self.address} was lost", "Start it again")


class DaskExecutor:
    """Runs each origin on a worker. This process keeps only their results, and the fits.

    A fit's key is a hash of a cleaned history, which only the worker has. So the cache also holds
    the list of the keys that each origin used. A task is sent those of its own origin, and those of
    the nearest earlier one, which has most of its models' forms.
    """

    def __init__(self, problem: Problem, resources: Resources, cluster: Cluster) -> None:
        self._problem, self.resources, self._cluster = problem, resources, cluster
        self._parts = cluster.upload(problem)

    def map(self, task: Callable[..., R], origins: Sequence[int], *arguments: Any) -> Iterator[R]:
        """Yield the results in order. An origin takes much memory, so a worker gets one at a time.

        The first goes alone if it chooses forms, which the others then need not choose again.
        """
        waiting, is_alone = [*origins], any(m.is_univariate for m in self._problem.models)
        while waiting:
            workers = self._cluster.running_workers()
            batch, is_alone = waiting[: 1 if is_alone else max(len(workers), 1)], False
            futures = [
                self._submit(task, origin, arguments, workers[k : k + 1])
                for k, origin in enumerate(batch)
            ]
            for origin in batch:
                label = self._problem.snapshot.frequency.label(waiting.pop(0))
                finish = partial(self._finish, task, origin, futures.pop(0))
                yield self.resources.monitor.step(f"On the cluster ({label})", finish)

    def persist(self, task: Callable[..., Any], origin: int, *arguments: Any) -> Any:
        """Return Dask's future of the task's result, which stays on the cluster."""
        return self._cluster.submit(itemgetter(0), self._submit(task, origin, arguments, []))

    def _submit(
        self, task: Callable[..., Any], origin: int, arguments: Sequence[Any], workers: list[str]
    ) -> Any:
        fits = self._cluster.upload(self._stored_fits(task, origin))
        run = partial(_on_worker, task, origin, self._cluster.address, is_in_python_terms())
        where = {"workers": workers, "allow_other_workers": True} if workers else {}
        key = f"rome-origin-{origin}-{uuid4()}"
        return self._cluster.submit(run, self._parts, fits, *arguments, key=key, **where)

    def _finish(self, task: Callable[..., R], origin: int, future: Any) -> R:
        ((_, (result, new, used)),) = self._cluster.as_completed([future])
        if used:
            self.resources.cache.put([*new, (_list_key(task, origin), b"".join(used))])
        return result

    def _stored_fits(self, task: Callable[..., Any], origin: int) -> dict[bytes, bytes]:
        cache, year = self.resources.cache, self._problem.snapshot.frequency.per_year
        own, *earlier = (_list_key(task, origin - back) for back in range(year + 1))
        lists = cache.get([own, *earlier])
        keys = lists.get(own, b"") + next((lists[key] for key in earlier if key in lists), b"")
        return cache.get(keys[k : k + len(own)] for k in range(0, len(keys), len(own)))


def _list_key(task: Callable[..., Any], origin: int) -> bytes:
    """Return the key of an origin's list of keys. All keys have its length."""
    return blake2b(f"keys of {task.__name__} at {origin}".encode(), digest_size=16).digest()


class _SentFits(MemoryCache):
    """The fits that a task was sent. It notes which are asked for, and which are added."""

    def __init__(self, sent: dict[bytes, bytes]) -> None:
        super().__init__()
        self.entries.update(sent)
        self.used: set[bytes] = set()
        self.new: Entries = []

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        found = super().get(keys)
        self.used.update(found)
        return found

    def put(self, entries: Entries) -> None:
        super().put(entries)
        self.used.update(key for key, _ in entries)
        self.new += entries


def _on_worker(
    task: Callable[..., R],
    origin: int,
    address: str,
    in_python: bool,
    problem_parts: Sequence[bytes],
    fit_parts: Sequence[bytes],
    *arguments: Any,
) -> tuple[R, Entries, list[bytes]]:
    """Run one origin's task. Return its result, its new fits, and the keys of all that it used."""
    problem: Problem = pickle.loads(b"".join(problem_parts))
    cache = _SentFits(pickle.loads(b"".join(fit_parts)))
    resources = Resources(cache, lambda seconds: partial(_spread_from_worker, address))
    with python_terms() if in_python else nullcontext():
        try:
            for model in problem.models:
                model.check()
        except ModelError as error:
            raise ModelError(f"On a worker of Dask at {address}: {error}") from error
        return task(problem, origin, resources, *arguments), cache.new, sorted(cache.used)


def _spread_from_worker(
    address: str, function: Callable[..., R], tasks: Sequence[Sequence[Any]]
) -> Iterator[tuple[int, R]]:
    """Spread an origin's fits over the whole cluster. The waiting origin is not activity."""
    from distributed import worker_client

    with worker_client() as client:
        yield from Cluster(client, address, active=["executing"]).spread(function, tasks)
