"""Where the work runs: here, in a pool of local processes, or on a Dask cluster."""

from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from rome.models.workers import Cache, Resources
from rome.runtime.cluster import dask_cluster
from rome.runtime.pool import Pool
from rome.runtime.progress import announce_fitting, count_origins, fitting_progress
from rome.runtime.whole_origins import origins_on_dask
from rome.settings.schema import Settings

_WORTH_A_POOL = 6.0  # CPU seconds; each worker takes about two to load its libraries


def resources_for(settings: Settings, cache: Cache) -> Resources:
    """The executor that the settings ask for, and progress on stderr."""
    return Resources(
        cache,
        partial(_executor, settings),
        fitting_progress,
        partial(announce_fitting, settings),
        count_origins,
        partial(origins_on_dask, settings.dask) if settings.dask else None,
    )


def _executor(settings: Settings, seconds: float) -> AbstractContextManager[Executor | None]:
    if settings.dask:
        return dask_cluster(settings.dask)
    return Pool(settings.cores) if settings.jobs or seconds > _WORTH_A_POOL else nullcontext()
