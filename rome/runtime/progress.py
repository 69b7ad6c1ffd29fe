"""Progress on stderr: a bar on a terminal, and a few lines in a log."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

log = logging.getLogger("rome")
stderr = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

_LOG_EVERY = 30.0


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
    hidden = not stderr.is_terminal or stderr.is_jupyter
    with Progress(*columns, console=stderr, transient=True, disable=hidden) as bar:
        task = bar.add_task("Fitting", total=None)

        def advance(done: int, total: int) -> None:
            nonlocal logged
            bar.update(task, completed=done, total=total)
            if hidden and (not done or time.monotonic() - logged > _LOG_EVERY):
                log.info(f"Fitted {done:,} of {total:,}." if done else f"Fitting {total:,} models.")
                logged = time.monotonic()

        yield advance
