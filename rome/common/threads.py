"""Array work in threads, and the threads of BLAS. Their number changes no result."""

from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

# A new thread starts without its parent's value, so work that is spread is not spread again.
_ARRAY_THREADS = ContextVar("array_threads", default=1)


@contextmanager
def array_threads(threads: int) -> Iterator[None]:
    """Let `map_threads` use so many threads within the block. Outside one it uses none."""
    token = _ARRAY_THREADS.set(threads)
    try:
        yield
    finally:
        _ARRAY_THREADS.reset(token)


def map_threads(function: Callable[[T], R], items: Iterable[T], most: int = 64) -> Iterator[R]:
    """Yield the results in order, from up to `most` of the threads that `array_threads` allows.

    Items that are made as they are drawn may be large, so only one is drawn for each thread.
    """
    threads = min(_ARRAY_THREADS.get(), most)
    size, remaining = len(items) if isinstance(items, Sized) else threads, iter(items)
    while results := _in_threads(function, [*islice(remaining, size)], threads):
        while results:
            yield results.pop(0)


def map_chunks(
    function: Callable[[NDArray[np.int64]], R], rows: NDArray[np.int64], size: int, threads: int
) -> list[R]:
    """Call `function` on each chunk of `size` rows, and return the results in order."""
    return _in_threads(function, [rows[k : k + size] for k in range(0, len(rows), size)], threads)


def _in_threads(function: Callable[[T], R], items: list[T], threads: int) -> list[R]:
    if min(threads, len(items)) <= 1:
        return [*map(function, items)]
    # joblib's threads poll for results every 10 ms, which is as long as much of this work takes.
    with ThreadPoolExecutor(threads) as pool:
        return [*pool.map(function, items)]


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread, as a context manager or a decorator.

    NumPy and SciPy each bring a BLAS whose idle threads spin. Work that alternates between the two
    in small pieces is several times faster without them.
    """
    with _blas().limit(limits=1):
        yield


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
