"""Handing memory that has been freed back to the system."""

import pyarrow as pa


def release_unused() -> None:
    """Empty Arrow's pool and the C library's, which else keep gigabytes after a large step."""
    for pool in (pa.default_memory_pool(), pa.system_memory_pool()):
        pool.release_unused()
