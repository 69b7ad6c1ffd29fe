"""Progress on stderr: a bar on a terminal, and a few lines in a log."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn
from rich.progress import Progress as Bar

from rome.common.errors import counted, either
from rome.common.formatting import duration
from rome.models.loading import QUICKEST
from rome.models.workers import Monitor, Progress
from rome.settings.schema import Settings

log = logging.getLogger("rome")
stderr = Console(
    stderr=True, markup=False, highlight=False, force_jupyter=False, emoji=False, soft_wrap=True
)

R = TypeVar("R")

_LOG_EVERY = 30.0
_LONG = 30.0  # seconds


@contextmanager
def timed(step: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    log.info(f"{step}: {time.perf_counter() - started:.1f} s")


class TerminalMonitor(Monitor):
    """Shows the fits' progress, and in a long run says how long is left."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._origins_left, self._has_warned = settings, 1, False

    def expect(self, origins: int) -> None:
        self._origins_left = origins

    def counting(self, results: Iterable[R]) -> Iterator[R]:
        started = time.monotonic()
        for done, result in enumerate(results, 1):
            self._origins_left = left = max(self._origins_left - 1, 0)
            each = (time.monotonic() - started) / done
            if left and each * (done + left) > _LONG:
                rest = duration(each * left)
                _say(f"Finished {done} of {done + left} origins. The rest will take about {rest}.")
            yield result

    def before_fitting(self, cpu_seconds: float) -> None:
        """Say once that the wait will be long, and how to avoid it."""
        settings = self._settings
        seconds = cpu_seconds * max(self._origins_left, 1) / settings.cores
        if self._has_warned or seconds < _LONG:
            return
        where = "without the cluster" if settings.dask else f"on {counted(settings.cores, 'core')}"
        name = QUICKEST.name
        quickest = either(command=f"`--models {name}`", python=f'models=["{name}"]')
        remedy = "" if settings.models == (name,) else f" {quickest} is far quicker."
        _say(f"Fitting will take about {duration(seconds)} {where}.{remedy}")
        self._has_warned = True

    @contextmanager
    def fitting(self) -> Iterator[Progress]:
        columns = (*Bar.get_default_columns(), MofNCompleteColumn())
        logged = time.monotonic()
        hidden = not stderr.file.isatty()  # a notebook asks for colours, and is no terminal
        with Bar(*columns, console=stderr, transient=True, disable=hidden) as bar:
            task = bar.add_task("Fitting", total=None, visible=False)

            def advance(done: int, total: int) -> None:
                nonlocal logged
                bar.update(task, completed=done, total=total, visible=True)
                if hidden and (not done or time.monotonic() - logged > _LOG_EVERY):
                    fitted = f"Fitted {done:,} of {total:,}."
                    log.info(fitted if done else f"Fitting {total:,} models.")
                    logged = time.monotonic()

            yield advance


def _say(message: str) -> None:
    if log.isEnabledFor(logging.INFO):
        log.info(message)
    else:
        stderr.print(message)
