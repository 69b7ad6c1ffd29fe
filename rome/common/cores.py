"""The cores that this process may use, and array work spread over them."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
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
    """Yield the results in order, from up to `most` of the threads that `array_threads` allows."""
    return _mapped(function, items, min(_ARRAY_THREADS.get(), most))


def map_chunks(
    function: Callable[[NDArray[np.int64]], R], rows: NDArray[np.int64], size: int, threads: int
) -> list[R]:
    """Call `function` on each chunk of `size` rows. The results do not depend on `threads`."""
    chunks = [rows[k : k + size] for k in range(0, len(rows), size)]
    return [*_mapped(function, chunks, min(threads, len(chunks)))]


def _mapped(function: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Yield the results in order.

    A sequence is handed over whole, so that no thread waits behind a slow item. Items that are
    made as they are drawn may be large, so only as many are drawn ahead as there are threads.
    """
    if threads <= 1:
        yield from map(function, items)
        return
    pool, ahead = ThreadPoolExecutor(threads), len(items) if isinstance(items, Sized) else threads
    running: deque[Future[R]] = deque()
    try:
        for item in items:
            running.append(pool.submit(function, item))
            del item
            if len(running) == ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
