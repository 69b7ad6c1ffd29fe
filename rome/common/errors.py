"""The errors that reach users, and helpers for wording them.

A message says what was found, where, and what to do. The remedy is in the caller's terms: flags and
rome.toml for a command, and keyword arguments within `python_terms`.
"""

import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

WARNING = "Warning: "  # opens a note that is repeated wherever a result is shown
_IN_PYTHON = ContextVar("in_python", default=False)


class InputError(ValueError):
    """Bad data or settings. The message names the cause and the remedy."""

    __module__ = "rome"  # a traceback then shows the name to catch


class NotArrivedError(InputError):
    """The source is absent or incomplete, so a later attempt may succeed."""


class ModelError(InputError):
    """A model of the user's cannot be loaded, or misbehaves. The message names it."""


class RunError(RuntimeError):
    """A failure that is not the input's fault, with a message that needs no traceback."""


class TransientError(RunError):
    """A server is out of reach or busy, so another attempt may succeed."""


class BusyError(RunError):
    """Another run holds the workspace."""


class ConvergenceWarning(UserWarning):
    """A solver stopped before it reached its tolerance."""

    __module__ = "rome"


def cannot_write(path: object, error: OSError, otherwise: str) -> str:
    """Word a failure to write a file, with the remedy for its cause, or else `otherwise`."""
    remedy = otherwise
    if isinstance(error, PermissionError):  # on Windows, also from a file that is open elsewhere
        remedy = "Close any program that has it open, or check your rights there, and try again."
    elif error.errno in (errno.ENOSPC, errno.EFBIG):
        remedy = "Free some space, and try again."
    return f"Cannot write {path}: {error.strerror or error}. {remedy}"


def listing(items: Iterable[object], most: int = 5, between: str = ", ") -> str:
    """Join the first few items, and count the rest."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return between.join(names[:most]) + more


def and_list(items: Iterable[str]) -> str:
    """Join items as a sentence does: `a, b and c`."""
    names = list(items)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def places(each: Sequence[str]) -> str:
    """Join places in files, as `plan.csv, lines 2 and 5` where they are lines of one."""
    starts, _, numbers = zip(*(place.rpartition(" ") for place in each), strict=True)
    if len(each) > 1 and len(set(starts)) == 1 and all(map(str.isdigit, numbers)):
        return f"{starts[0]}s {and_list(numbers)}"
    return and_list(each)


def suggestion(word: str, choices: Sequence[str]) -> str:
    """Offer the closest choice, or else list them."""
    folded = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from: {listing(choices, 12)}."


def counted(number: int, noun: str) -> str:
    """Write a count with its noun: `1 row`, `2 rows`."""
    return f"{number:,} {noun}{'' if number == 1 or noun.endswith('series') else 's'}"


def warnings_in(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if note.startswith(WARNING)]


@contextmanager
def python_terms() -> Iterator[None]:
    """Word the messages made within this block for a Python caller, not for the command line."""
    token = _IN_PYTHON.set(True)
    try:
        yield
    finally:
        _IN_PYTHON.reset(token)


def is_in_python_terms() -> bool:
    return _IN_PYTHON.get()


def either(*, command: str, python: str) -> str:
    """Choose the wording that suits the caller: `python` within `python_terms`, else `command`."""
    return python if _IN_PYTHON.get() else command


def option(name: str, value: str | None = None) -> str:
    """Spell a setting as the caller would write it: `--origin 2024-06`, or `origin="2024-06"`."""
    flag = f"--{name.replace('_', '-')}"
    if value is None:
        return either(command=flag, python=f"`{name}`")
    quoted = f'"{value}"'
    return either(
        command=f"{flag} {value if value.isalpha() else quoted}", python=f"{name}={quoted}"
    )
