"""This process's memory: how much it may use, and returning what is unused to the system."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

GB = 1e9
_ROOT = Path("/")


def usable_memory() -> float:
    """Return the bytes available, with swap: the machine's, or the lowest limit on this process."""
    physical, swap = math.inf, 0.0
    with suppress(AttributeError, ValueError):  # Windows has no sysconf
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if swap_line := re.search(r"SwapTotal:\s*(\d+) kB", _text("proc/meminfo")):
        swap = 1024 * float(swap_line[1])
    process_limits = re.findall(
        r"Max (?:address space|data size)\s+(\d+)", _text("proc/self/limits")
    )
    return min([min([physical, *_group_limits()]) + swap, *map(float, process_limits)])


def release_unused() -> None:
    """Empty Arrow's pool and the C library's, which otherwise keep gigabytes after a large step."""
    for pool in (pa.default_memory_pool(), pa.system_memory_pool()):
        pool.release_unused()


def _group_limits() -> list[float]:
    """Read the memory limits of this process's control groups, v1 or v2, and of their parents."""
    texts = []
    for kind, group in re.findall(
        r"^\d+:(memory|):/(.*)$", _text("proc/self/cgroup"), re.MULTILINE
    ):
        name = "memory.limit_in_bytes" if kind else "memory.max"
        folders = (Path(group), *Path(group).parents)
        texts += [_text(Path("sys/fs/cgroup", kind, folder, name)) for folder in folders]
    return [float(text) for text in texts if text.strip().isdigit()]


def _text(path: str | Path) -> str:
    with suppress(OSError):
        return (_ROOT / path).read_text()
    return ""
