"""Remedies in the caller's terms: flags and rome.toml for a command, keywords for Python."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_PYTHON = ContextVar("in_python", default=False)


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
