"""Reading and publishing tell a refusal from an outage, on a PostgreSQL that speaks German."""

from contextlib import ExitStack, suppress

import psycopg
import pytest

from rome.common.errors import InputError, NotArrivedError, RunError, TransientError
from rome.reading.grid import databases
from rome.settings.database import Database
from rome.store.postgres.connecting import connected
from tests.postgres import INITDB, MARK, PASSWORD, running_postgres
from tests.running import free_port

pytestmark = [
    pytest.mark.server,
    pytest.mark.skipif(not INITDB, reason="PostgreSQL's server is not installed"),
]


@pytest.fixture(scope="module")
def server():
    with running_postgres("de_DE", fsync="off", max_connections=6) as server:
        with server.connect() as own:
            own.execute("CREATE DATABASE private")
            own.execute(f"""
                REVOKE CONNECT ON DATABASE private FROM PUBLIC;
                CREATE ROLE ordinary LOGIN PASSWORD '{PASSWORD}';
                CREATE ROLE retired NOLOGIN PASSWORD '{PASSWORD}';
                CREATE ROLE limited LOGIN CONNECTION LIMIT 0 PASSWORD '{PASSWORD}'
            """)
        yield server


@pytest.fixture(autouse=True)
def _one_retry(monkeypatch):
    monkeypatch.setattr(databases, "_PAUSES", (0,))


def errors_from(url, said):
    """The kinds of error from reading and from publishing, whose messages must match `said`."""
    database = Database(url)
    with pytest.raises(InputError, match=said) as reading:
        databases.read_database(database, "SELECT 1")
    with pytest.raises(RunError, match=said) as publishing, connected(database, database.password):
        pass
    for caught in (reading, publishing):
        assert MARK not in str(caught.value) and caught.value.__context__ is None
    return reading.type, publishing.type


@pytest.mark.parametrize(
    ("login", "database", "said"),
    [
        (f"ordinary:not{MARK}", "postgres", "Authentifizierung.*fehlgeschlagen"),
        (f"ordinary:{PASSWORD}", "private", "keine Berechtigung"),
        (f"ordinary:{PASSWORD}", "absent", "existiert nicht"),
        (f"retired:{PASSWORD}", "postgres", "hat keine Berechtigung zum Einloggen"),
        ("ordinary", "postgres", "no password supplied"),
        (f"ordinary:{PASSWORD}", "postgres?sslmode=maybe", "maybe"),
    ],
)
def test_a_refusal_is_final(server, caplog, login, database, said):
    assert errors_from(server.url(login, database), said) == (InputError, RunError)
    assert "Trying again" not in caplog.text


def test_a_wrong_password_is_sent_twice(server):
    before = server.log().count("fehlgeschlagen")
    with pytest.raises(InputError, match="refused the login"):
        databases.read_database(Database(server.url(f"ordinary:not{MARK}")), "SELECT 1")
    assert server.log().count("fehlgeschlagen") - before == 2


def test_a_server_out_of_connections_is_tried_again(server, caplog):
    outage, url = (NotArrivedError, TransientError), server.url(f"ordinary:{PASSWORD}")
    assert errors_from(server.url(f"limited:{PASSWORD}"), "zu viele Verbindungen") == outage
    with ExitStack() as sessions:
        # The reserved slots are refused after authentication, and a full server before it.
        for user, said in (("ordinary", "reserviert"), ("analyst", "schon zu viele")):
            with suppress(psycopg.OperationalError):
                while True:
                    sessions.enter_context(server.connect(user))
            assert errors_from(url, said) == outage
    assert caplog.text.count("Trying again") == 3


def test_a_server_that_is_restarting_or_down_is_tried_again(server):
    outage = NotArrivedError, TransientError
    with server.shutting_down():
        assert errors_from(server.url(), "hrt herunter") == outage
    down = f"postgresql://analyst:{MARK}@127.0.0.1:{free_port()}/postgres"
    assert errors_from(down, "is up") == outage


def test_a_remedy_needs_no_english(server):
    database = Database(f"{server.url()}?options=-cstatement_timeout=300")
    with pytest.raises(InputError, match=r"abgebrochen|storniere") as caught:
        databases.read_database(database, "SELECT pg_sleep(5)")
    assert "Ask for fewer rows" in str(caught.value)
