"""What the caller lends to the fitting: a cache, processes or a cluster, and a progress display.

None of it changes a number.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

from rome.common.arrays import Floats
from rome.models.interface import BaseForecasts, History, Model

R = TypeVar("R")
Entries = list[tuple[bytes, bytes]]
Progress = Callable[[int, int], None]  # given the number of fits made, and the number to make
OpenProgress = Callable[[], AbstractContextManager[Progress]]


class Cache(Protocol):
    """Stored fits, each under a hash of all that decides it."""

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]: ...

    def put(self, entries: Entries) -> None: ...


class MemoryCache:
    """A cache for one call, in which past origins lend their models' forms to the last."""

    def __init__(self) -> None:
        self._entries: dict[bytes, bytes] = {}

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        return {key: self._entries[key] for key in keys if key in self._entries}

    def put(self, entries: Entries) -> None:
        self._entries.update(entries)


# Given the problem, a worker's resources, an earlier origin's lessons and an origin, it returns
# a result and the lessons for later origins.
OriginWork = Callable[[Any, "Resources", Any, int], tuple[R, Any]]


class Cluster(Protocol):
    """Other machines that hold the problem, and can each take an origin through all its steps."""

    def map(self, work: OriginWork[R], origins: Sequence[int]) -> Iterator[R]:
        """Yield the results in order. A run's first origin goes alone, and teaches all others."""
        ...


@dataclass(frozen=True)
class Resources:
    """What a whole run is lent. By default it works in this process, and keeps nothing."""

    cache: Cache = field(default_factory=MemoryCache)
    # Given the CPU seconds of work, it opens the executor to do them on; None is this process.
    open_executor: Callable[[float], AbstractContextManager[Executor | None]] = lambda seconds: (
        nullcontext()
    )
    open_progress: OpenProgress = lambda: nullcontext(lambda done, total: None)
    announce: Callable[[float], None] = lambda seconds: None  # told how long fitting should take
    # Given the number of origins, it returns a function to call as each ends.
    count_origins: Callable[[int], Callable[[], None]] = lambda total: lambda: None
    # Given the problem and these resources, it opens the cluster that the user named.
    open_cluster: Callable[[Any, "Resources"], AbstractContextManager[Cluster]] | None = None


@dataclass(frozen=True)
class Workers:
    """What one model is lent, once the executor is open."""

    cache: Cache = field(default_factory=MemoryCache)
    executor: Executor | None = None
    threads: int = 1  # of this process, for work on arrays
    advance: Callable[[int], None] = lambda fits: None  # told of each number of finished fits

    def run(
        self, function: Callable[..., R], tasks: Sequence[Sequence[Any]]
    ) -> Iterator[tuple[int, R]]:
        """Call `function` with each task's arguments. Gives its place and result as each ends."""
        if self.executor is None:
            return ((k, function(*task)) for k, task in enumerate(tasks))
        places = {self.executor.submit(function, *task): k for k, task in enumerate(tasks)}
        return ((places.pop(future), future.result()) for future in as_completed(places))


class Workload(NamedTuple):
    """What a model has yet to do."""

    fits: int = 0  # the units in which it reports its progress
    cpu_seconds: float = 0.0


class ManagedModel(Model):
    """A `Model` that spreads its work over the run's workers, and whose results need no check.

    rome's own models are such. `CustomModel` makes one of any other.
    """

    label: str  # its name in a sentence
    reproducible: bool = True  # the same history and settings always give the same forecasts
    is_univariate: bool = False  # a node's forecast does not depend on the other nodes
    uses_known_ahead: bool = False  # it is given `History.known_ahead`
    frees_memory: bool = False  # what one call takes is not held while the next origin is fitted
    runs_anywhere: bool = False  # it needs no code or file that only this machine has
    prior_weight: float = 1.0  # against the other models' in the mean, before any is learnt

    @property
    def recipe(self) -> str:
        """What decides its forecasts besides the history and rome's version, such as a seed."""
        return ""

    def check(self) -> None:
        """Raise InputError if the model lacks something, such as a package, before any fitting."""

    @abstractmethod
    def forecast(
        self, history: History, horizon: int, workers: Workers | None = None
    ) -> BaseForecasts:
        """As `Model.forecast`, with every member of the result filled in."""

    def point_forecasts(self, history: History, horizon: int, workers: Workers) -> Floats:
        """The forecasts alone, nodes x horizon, which may take much less work."""
        return self.forecast(history, horizon, workers).forecasts

    def workload(self, histories: Iterable[History], horizon: int, cache: Cache) -> Workload:
        """The work at all these origins, less what the `cache` has."""
        return Workload(0, sum(self.cpu_seconds(history, horizon) for history in histories))

    def point_workload(self, histories: Iterable[History], horizon: int, cache: Cache) -> Workload:
        """The same for `point_forecasts`."""
        return self.workload(histories, horizon, cache)
