"""The copy of the relations in PostgreSQL: bringing it up to date, and recording its status.

The status is a file in the workspace, so `rome status` needs neither the server nor a password.
"""

import json
from dataclasses import asdict, dataclass
from importlib.util import find_spec

from rome.common.errors import RunError
from rome.settings.database import Database
from rome.settings.schema import Settings
from rome.store.warehouse import locked
from rome.store.workspace import Workspace

UNFINISHED = "The last run ended before it had published there."


@dataclass(frozen=True)
class MirrorStatus:
    """The database and schema that a workspace publishes to, and why they are behind, if so."""

    place: str
    problem: str | None = None

    @classmethod
    def recorded(cls, workspace: Workspace) -> "MirrorStatus | None":
        """Read the workspace's status, or return None if its last run had no `publish`."""
        try:
            return cls(**json.loads(workspace.mirror_status.read_text()))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):  # its writing was cut short
            return cls("PostgreSQL", UNFINISHED)


def note_behind(settings: Settings) -> None:
    """Note that the server is behind, before the file changes, so that no kill can hide it."""
    if settings.publish:
        _record(settings, UNFINISHED)
    else:
        Workspace(settings.workspace).mirror_status.unlink(missing_ok=True)


def update_mirror(settings: Settings) -> None:
    """Copy the workspace's relations to the server that `publish` names, and note the outcome."""
    assert settings.publish
    workspace = Workspace(settings.workspace)
    with locked(workspace, wait=True):
        note_behind(settings)
        try:
            _copy(workspace, settings.publish, settings)
        except RunError as error:
            _record(settings, str(error))
            raise type(error)(
                f"Not published to {place_of(settings)}: {error}\n"
                "The results are kept in the workspace, and the next `rome run` catches up."
            ) from None
        _record(settings, None)


def place_of(settings: Settings) -> str:
    """Name the database and the schema that these settings publish to."""
    return f"the schema {settings.publish_schema} of {settings.publish}"


def _copy(workspace: Workspace, database: Database, settings: Settings) -> None:
    if not find_spec("psycopg"):
        raise RunError("That needs the package psycopg. Install rome with its `postgres` extra.")
    from rome.store.postgres.connecting import connected
    from rome.store.postgres.mirroring import mirror

    password = database.password_beside(settings.data)
    with connected(database, password) as server, workspace.read_published() as published:
        mirror(published, server, settings.publish_schema)


def _record(settings: Settings, problem: str | None) -> None:
    status = MirrorStatus(place_of(settings), problem)
    Workspace(settings.workspace).mirror_status.write_text(json.dumps(asdict(status)))
