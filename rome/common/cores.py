"""The cores that this process may use, and array work spread over them."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
R = TypeVar("R")

# A new thread starts without its parent's value, so work that is spread is not spread again.
_ARRAY_THREADS = ContextVar("array_threads", default=1)


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def array_threads(threads: int) -> Iterator[None]:
    """Let `map_threads` use so many threads within the block. Outside one it uses none."""
    token = _ARRAY_THREADS.set(threads)
    try:
        yield
    finally:
        _ARRAY_THREADS.reset(token)


def map_threads(function: Callable[[T], R], items: Iterable[T], most: int = 64) -> Iterator[R]:
    """Yield the results in order. Only as many items are drawn ahead as there are threads."""
    if (threads := min(_ARRAY_THREADS.get(), most)) == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[R]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            del item
            if len(running) == threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def map_chunks(
    function: Callable[[NDArray[np.int64]], R], rows: NDArray[np.int64], size: int, threads: int
) -> list[R]:
    """Call `function` on each chunk of `size` rows. The results do not depend on `threads`."""
    chunks = [rows[k : k + size] for k in range(0, len(rows), size)]
    if threads == 1 or len(chunks) == 1:
        return list(map(function, chunks))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(function, chunks))
    finally:
        pool.shutdown(cancel_futures=True)
