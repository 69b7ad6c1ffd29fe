"""Putting a new published file in the old one's place, out of reach of the old one's connections.

A connection that may write keeps its log at `forecasts.duckdb.wal`, even after its file has been
replaced, and readers would replay that log onto the new file. So for as long as such a connection
lives, the published name is a link to a file in another folder, which has a log of its own.
"""

import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rome.store.warehouse import scratch_file, write_ahead_log


def swap_in(new: Path, published: Path) -> None:
    """Replace `published` with the file `new` atomically, by a link if a writer holds it."""
    held = published.with_name(f".{published.name}.held")  # another name for a replaced file
    aside = list(published.parent.glob(".published-*"))
    old = held if published.is_symlink() else published
    with _keeping_writers_out(old) as is_free:
        write_ahead_log(published).unlink(missing_ok=True)
        if is_free or not _link_aside(new, published, held):
            new.replace(published)
            held.unlink(missing_ok=True)
    for folder in aside:
        shutil.rmtree(folder, ignore_errors=True)


def _link_aside(new: Path, published: Path, held: Path) -> bool:
    """Move `new` into a fresh folder, and make `published` a link to it.

    Returns False where the file system has no links.
    """
    target = Path(f".published-{secrets.token_hex(4)}", published.name)
    link = scratch_file(held)
    try:
        if not published.is_symlink():
            held.unlink(missing_ok=True)
            held.hardlink_to(published)
        link.symlink_to(target)
    except OSError:
        return False
    (published.parent / target.parent).mkdir()
    new.replace(published.parent / target)
    link.replace(published)
    return True


@contextmanager
def _keeping_writers_out(path: Path) -> Iterator[bool]:
    """Take DuckDB's lock on a file as a reader does. Yields False if a writer has it."""
    if sys.platform == "win32" or not path.exists():  # there, an open file cannot be replaced
        yield True
        return
    import fcntl

    with path.open("rb") as file:
        is_free = False
        with suppress(BlockingIOError, PermissionError):
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            is_free = True
        yield is_free
