import os
import time
from pathlib import Path

import psutil
import pytest

from rome.common.errors import RunError
from rome.runtime.pool import Pool


def test_results_and_errors_come_back_and_prints_do_no_harm():
    with Pool(2) as pool:
        assert pool.submit(print, "noise", flush=True).result() is None
        assert list(pool.map(abs, range(-3, 0))) == [3, 2, 1]
        with pytest.raises(ZeroDivisionError):
            pool.submit(divmod, 1, 0).result()


def test_a_workers_standard_input_is_not_the_pipe_that_it_waits_on():
    """On Windows, loading SciPy would then wait for the next task."""
    with Pool(1) as pool:
        assert os.path.samestat(pool.submit(os.fstat, 0).result(), Path(os.devnull).stat())


def test_a_worker_that_dies_is_a_clear_error():
    with Pool(1) as pool, pytest.raises(RunError, match="lower --jobs"):
        pool.submit(os._exit, 1).result()


def test_a_busy_worker_ends_with_the_block():
    with Pool(1) as pool:
        worker = pool.submit(os.getpid).result()
        pool.submit(time.sleep, 600)
    assert not psutil.pid_exists(worker)
