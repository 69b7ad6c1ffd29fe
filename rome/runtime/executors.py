"""Where fitting runs: a pool of local processes, or a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from rome.common.cores import usable_cores
from rome.common.errors import InputError, RunError
from rome.common.wording import option
from rome.runtime.pool import Pool
from rome.settings.schema import Settings


def executor_for(settings: Settings) -> Callable[[], AbstractContextManager[Executor]]:
    """A way to open the executor that the settings ask for."""
    if settings.dask:
        return partial(dask_cluster, settings.dask)
    return partial(Pool, settings.jobs or usable_cores())


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """An existing cluster, whose workers have rome installed."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            f"{option('dask')} needs the package `distributed`. Install rome with its `dask` extra."
        ) from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(
            f"No Dask scheduler answers at {address}. "
            f"Start one there, or leave out {option('dask')}."
        ) from error
    with client:
        yield client.get_executor(pure=False)
