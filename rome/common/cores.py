"""The cores that this process may use, and array work spread over them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from rome.common.arrays import Ints

R = TypeVar("R")


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_chunks(function: Callable[[Ints], R], rows: Ints, size: int, threads: int) -> list[R]:
    """Call `function` on each chunk of `size` rows. The results do not depend on `threads`."""
    chunks = [rows[k : k + size] for k in range(0, len(rows), size)]
    if threads == 1 or len(chunks) == 1:
        return list(map(function, chunks))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(function, chunks))
    finally:
        pool.shutdown(cancel_futures=True)
