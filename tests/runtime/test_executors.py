"""The pool of local processes."""

import os
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from rome.common.errors import RunError
from rome.runtime.executors import Pool
from tests.running import wait_until


def results(pool, function, *tasks):
    return [result for _, result in sorted(pool.spread(function, tasks))]


def test_results_and_errors_come_back():
    with closing(Pool(2)) as pool:
        assert results(pool, abs, [-3], [-2], [-1]) == [3, 2, 1]
        with pytest.raises(ZeroDivisionError):
            results(pool, divmod, [1, 0])


def test_a_worker_that_dies_is_a_clear_error():
    with closing(Pool(1)) as pool, pytest.raises(RunError, match="lower --jobs"):
        results(pool, os._exit, [1])


def test_a_busy_worker_ends_with_the_block():
    with closing(Pool(1)) as pool:
        (worker,) = results(pool, os.getpid, [])
        assert next(pool.spread(time.sleep, [[0], [600]])) == (0, None)
    assert not psutil.pid_exists(worker)


def test_a_script_needs_no_guard_and_its_kill_leaves_no_orphan():
    Path("script.py").write_text(
        "import time\n"
        "from rome.runtime.executors import Pool\n"
        "print('started', flush=True)\n"
        "for _ in Pool(2).spread(time.sleep, [[0], [600], [600]]):\n"
        "    print('busy', flush=True)\n"
    )
    with psutil.Popen([sys.executable, "script.py"], stdout=subprocess.PIPE, text=True) as script:
        assert [script.stdout.readline() for _ in range(2)] == ["started\n", "busy\n"]
        family = script.children(recursive=True)
        script.kill()
        assert len(family) >= 2
        wait_until(lambda: not any(map(is_alive, family)), 30)
        assert script.stdout.read() == ""


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
