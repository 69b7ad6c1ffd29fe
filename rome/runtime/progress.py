"""Progress on stderr: a bar on a terminal, and a few lines in a log."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from rome.common.errors import counted, either
from rome.common.formatting import duration
from rome.models.loading import QUICKEST
from rome.settings.schema import Settings

log = logging.getLogger("rome")
stderr = Console(
    stderr=True, markup=False, highlight=False, force_jupyter=False, emoji=False, soft_wrap=True
)

_LOG_EVERY = 30.0
_LONG = 30.0  # seconds


@contextmanager
def timed(step: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    log.info(f"{step}: {time.perf_counter() - started:.1f} s")


@contextmanager
def fitting_progress() -> Iterator[Callable[[int, int], None]]:
    """A function to call with the number of fits made and the number to make."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    logged = time.monotonic()
    hidden = not stderr.file.isatty()  # a notebook asks for colours, and is no terminal
    with Progress(*columns, console=stderr, transient=True, disable=hidden) as bar:
        task = bar.add_task("Fitting", total=None, visible=False)

        def advance(done: int, total: int) -> None:
            nonlocal logged
            bar.update(task, completed=done, total=total, visible=True)
            if hidden and (not done or time.monotonic() - logged > _LOG_EVERY):
                log.info(f"Fitted {done:,} of {total:,}." if done else f"Fitting {total:,} models.")
                logged = time.monotonic()

        yield advance


def announce_fitting(settings: Settings, seconds: float) -> None:
    """Say that the wait will be long, and how to avoid it."""
    if seconds < _LONG:
        return
    where = "without the cluster" if settings.dask else f"on {counted(settings.cores, 'core')}"
    quickest = either(command=f"`--models {QUICKEST.name}`", python=f'models=["{QUICKEST.name}"]')
    message = f"Fitting will take about {duration(seconds)} {where}."
    if settings.models != (QUICKEST.name,):
        message += f" {quickest} is far quicker."
    _say(message)


def count_origins(total: int) -> Callable[[], None]:
    """Return a function to call as each origin ends. In a long run it says how long is left."""
    started, done = time.monotonic(), 0

    def count_one() -> None:
        nonlocal done
        done += 1
        each = (time.monotonic() - started) / done
        if done < total and each * total > _LONG:
            left = duration(each * (total - done))
            _say(f"Finished {done} of {total} origins. The rest will take about {left}.")

    return count_one


def _say(message: str) -> None:
    if log.isEnabledFor(logging.INFO):
        log.info(message)
    else:
        stderr.print(message)
