"""What a run provides to its models: stored fits, processes, and a display of progress.

None of it changes a number. `ManagedModel` is the interface of a model that makes use of them.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

from rome.common.arrays import Floats
from rome.models.interface import BaseForecasts, History, Model

R = TypeVar("R")
Entries = list[tuple[bytes, bytes]]
Progress = Callable[[int, int], None]  # given the number of fits made, and the number to make
# Calls a function with each task's arguments, and yields each task's place and result as it ends.
Spread = Callable[[Callable[..., R], Sequence[Sequence[Any]]], Iterator[tuple[int, R]]]


class Cache(Protocol):
    """Stored fits, each under a hash of all that decides it."""

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]: ...

    def put(self, entries: Entries) -> None: ...


class MemoryCache:
    """A cache for one call, in which the last origin reuses the forms chosen at past ones."""

    def __init__(self) -> None:
        self.entries: dict[bytes, bytes] = {}

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        return {key: self.entries[key] for key in keys if key in self.entries}

    def put(self, entries: Entries) -> None:
        self.entries.update(entries)


class Monitor:
    """Is told how a run proceeds. This one shows nothing; others log it, or tell Prefect."""

    def step(self, name: str, function: Callable[[], R]) -> R:
        """Run one step at one origin."""
        return function()

    def stage(self, name: str, function: Callable[[], R]) -> R:
        """Run the backtest, or the forecast."""
        return function()

    def expect(self, origins: int) -> None:
        """Note how many origins the run has."""

    def counting(self, results: Iterable[R]) -> Iterable[R]:
        """Pass on the origins' results, noting each as it ends."""
        return results

    def before_fitting(self, cpu_seconds: float) -> None:
        """Note about how long one origin's fits will take."""

    def fitting(self) -> AbstractContextManager[Progress]:
        """Open a display of the fits that are finished."""
        return nullcontext(lambda done, total: None)


@dataclass(frozen=True)
class Resources:
    """What an origin may use. By default it works in this process, and keeps nothing."""

    cache: Cache = field(default_factory=MemoryCache)
    # Given the CPU seconds of some fits, it returns how to spread them, or None to do them here.
    spread_for: Callable[[float], Spread[Any] | None] = lambda seconds: None
    monitor: Monitor = field(default_factory=Monitor)


@dataclass(frozen=True)
class Workers:
    """What one model may use for one origin's fits."""

    cache: Cache = field(default_factory=MemoryCache)
    spread: Spread[Any] | None = None  # over other processes
    threads: int = 1  # of this process, for work on arrays
    advance: Callable[[int], None] = lambda fits: None  # told of each number of finished fits

    def run(
        self, function: Callable[..., R], tasks: Sequence[Sequence[Any]]
    ) -> Iterator[tuple[int, R]]:
        """Call `function` with each task's arguments. Gives its place and result as each ends."""
        if self.spread is None:
            return ((k, function(*task)) for k, task in enumerate(tasks))
        return self.spread(function, tasks)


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
