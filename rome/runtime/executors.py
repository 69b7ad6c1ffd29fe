"""Where fitting runs: here, in a pool of local processes, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager

from rome.runtime.cluster import dask_cluster
from rome.runtime.pool import Pool
from rome.settings.schema import Settings

_WORTH_A_POOL = 6.0  # CPU seconds; each worker takes about two to load statsforecast


def executor_for(settings: Settings, seconds: float) -> AbstractContextManager[Executor]:
    """The executor that the settings ask for, to do so many CPU seconds of work."""
    if settings.dask:
        return dask_cluster(settings.dask)
    return Pool(settings.cores) if settings.jobs or seconds > _WORTH_A_POOL else _in_this_process()


@contextmanager
def _in_this_process() -> Iterator[Executor]:
    thread = ThreadPoolExecutor(1)
    try:
        yield thread
    finally:
        thread.shutdown(cancel_futures=True)
