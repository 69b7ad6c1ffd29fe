"""The server that `rome run` starts for itself, among the user's own Prefect settings."""

import socket
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import pytest

from rome.common.errors import RunError
from rome.flows.server import LocalServer
from tests.running import FLAGS, QUICK, numbers, rome, sales, without


def test_an_auth_string_and_the_database_of_a_newer_prefect(prefect_home):
    own = Path("home/prefect.db").rename(f"home/rome-prefect-{version('prefect')}.db")
    with closing(sqlite3.connect("home/prefect.db")) as newer:
        newer.executescript(
            "CREATE TABLE alembic_version (version_num TEXT);"
            "INSERT INTO alembic_version VALUES ('ffffffffffff')"
        )
    sales().to_csv("sales.csv", index=False)
    env = without("PREFECT_API_URL") | {
        **prefect_home,
        "PREFECT_SERVER_API_AUTH_STRING": "admin:letmein",
    }

    said = rome("run", "sales.csv", *FLAGS, *QUICK, "--workspace", "out", env=env).stderr

    assert "from a newer Prefect" in said
    assert len(numbers()) == 27
    with closing(sqlite3.connect("home/prefect.db")) as newer:
        assert newer.execute("SELECT name FROM sqlite_master").fetchall() == [("alembic_version",)]
    with closing(sqlite3.connect(own)) as used:
        assert ("rome-monthly",) in used.execute("SELECT name FROM flow").fetchall()


def test_a_port_that_is_taken(monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        LocalServer(taken.getsockname()[1]) as server,
        pytest.raises(RunError, match="is taken"),
    ):
        server.start()
