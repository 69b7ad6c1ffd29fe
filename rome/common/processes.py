"""Child processes that behave alike on POSIX and on Windows."""

import os
import subprocess
import sys
from typing import Any, BinaryIO

# Arguments of `Popen` for a child that Ctrl-C does not reach. Each system ignores the other's.
SHIELDED_FROM_CTRL_C: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


def take_stdin() -> BinaryIO:
    """Return the standard input as a private file, and put the null device in its place.

    Call it before a thread waits on that input. On Windows a library with a Fortran runtime, such
    as NumPy or SciPy, looks at the standard input as it loads, and would wait behind that thread.
    """
    private = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return private
