"""A workspace's files, the file locks that they need, and reading the published one."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb

from rome.common.duck import Connection, connect, literal
from rome.common.errors import InputError, RunError

# How a drive refuses file locks. DuckDB gives only the text, and words the last in its own way.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_NO_LOCKS_IN_DUCKDB = (*map(os.strerror, _NO_LOCKS), "File locks are not supported")


@dataclass(frozen=True)
class Workspace:
    """The folder that holds one hierarchy's history and results, and the paths within it."""

    root: Path

    def __post_init__(self) -> None:
        if "?" in str(self.root):
            raise InputError(f"DuckDB cannot write under {self.root}. Use a path without a '?'.")

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def published(self) -> Path:
        return self.root / "forecasts.duckdb"

    @property
    def mlflow_uri(self) -> str:
        from sqlalchemy import make_url

        path = (self.root / "mlflow.db").absolute().as_posix()
        reads_escapes = make_url("sqlite:///%25").database == "%"  # from SQLAlchemy 2.1
        return "sqlite:///" + (path.replace("%", "%25") if reads_escapes else path)

    @property
    def artifacts(self) -> Path:
        return self.root / "mlartifacts"

    @property
    def schedule(self) -> Path:
        return self.root / "schedule.json"

    @property
    def mirror_status(self) -> Path:
        return self.root / "publish.json"

    @property
    def confirmed(self) -> Path:
        """The marker file touched by a run that finds nothing new, and leaves no other trace."""
        return self.root / "confirmed"

    def report(self, run_id: str) -> Path:
        """Return the path of a run's HTML report."""
        return self.root / "reports" / f"{run_id}.html"

    def require(self, path: Path) -> None:
        """Raise InputError unless this file of the workspace exists."""
        if not path.exists():
            raise InputError(
                f"{self.root} has no {path.name} yet. Make it with `rome run`, or name another "
                "workspace with --workspace."
            )

    @contextmanager
    def read_published(self) -> Iterator[Connection]:
        """Connect read-only to the published relations, even while someone holds the file."""
        self.require(self.published)
        with ExitStack() as stack:
            connection = connect()
            try:
                connection.execute(f"ATTACH {literal(self.published)} AS published (READ_ONLY)")
            except duckdb.IOException:  # a connection that may write locks out every other
                folder = stack.enter_context(tempfile.TemporaryDirectory())
                copy = shutil.copy(self.published, folder)
                with needing_locks(self.root):
                    connection.execute(f"ATTACH {literal(copy)} AS published (READ_ONLY)")
            stack.enter_context(connection)
            yield connection.execute("USE published")


@contextmanager
def needing_locks(folder: Path) -> Iterator[None]:
    """Raise RunError, with the remedy, if the block fails because a drive has no file locks."""
    refusal = RunError(
        f"Cannot use the workspace {folder}: its drive does not support file locks, as some "
        "network drives and shared folders do not. Put the workspace on a local disk with "
        "--workspace, or mount the drive with locking turned on."
    )
    try:
        yield
    except OSError as error:
        if error.errno in _NO_LOCKS:
            raise refusal from error
        raise
    except duckdb.IOException as error:
        if "Could not set lock" in str(error) and any(s in str(error) for s in _NO_LOCKS_IN_DUCKDB):
            raise refusal from error
        raise
