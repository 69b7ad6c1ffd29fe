"""Connecting to the server, and turning its errors into rome's, each with a remedy."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import psycopg
import sqlalchemy as sa
from psycopg import errors

from rome.common.errors import RunError, TransientError
from rome.common.outages import is_outage, is_refused_login
from rome.settings.database import PASSWORD_VARIABLE, Database, reason_of

_LOCKED = "Another session holds rome's tables. Wait for its transaction, or end it."
_REMEDIES: dict[type[Exception], tuple[type[RunError], str]] = {
    errors.LockNotAvailable: (TransientError, _LOCKED),
    errors.DeadlockDetected: (TransientError, _LOCKED),
    errors.QueryCanceled: (RunError, "Raise the role's statement_timeout."),
    errors.DiskFull: (RunError, "Free some space on the server."),
    errors.InsufficientPrivilege: (
        RunError,
        "The role needs USAGE and CREATE on the schema, and must own rome's tables in it.",
    ),
    errors.ReadOnlySqlTransaction: (RunError, "Name a server and a role that may write."),
    errors.UntranslatableCharacter: (RunError, "Name a database whose encoding is UTF8."),
}
_OUTAGE = TransientError, "Check that the server is up."
_REFUSAL = RunError, f"Check the URL, and give the password in {PASSWORD_VARIABLE} or PGPASSWORD."
_OTHER = RunError, "Correct that in the URL, or on the server."


@contextmanager
def connected(database: Database, password: str | None) -> Iterator[psycopg.Connection]:
    """Connect, and raise any error of the server's as a RunError without the password.

    It is a TransientError if another attempt may succeed.
    """
    url = database.url(password).update_query_dict({"client_encoding": "utf8"})
    connection = None
    try:
        _, parameters = sa.create_engine(url).dialect.create_connect_args(url)
        # Prepared statements would not outlive a transaction behind a pooler such as PgBouncer.
        connection = psycopg.connect(**parameters, autocommit=True, prepare_threshold=None)
        with closing(connection):
            # Whatever the server's default, a statement must see what was committed before it.
            connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
            yield connection
        return
    except (psycopg.Error, sa.exc.ArgumentError) as error:
        reason = reason_of(error, password)
        kind, remedy = _REMEDIES.get(type(error), _OTHER)
        if isinstance(error, psycopg.OperationalError):
            if connection is None and is_refused_login(error, url):
                kind, remedy = _REFUSAL
            elif is_outage(error.sqlstate):
                kind, remedy = _OUTAGE
    # Outside the handler, this is not chained to psycopg's error, which holds the password.
    raise kind(f"{reason}. {remedy}")
