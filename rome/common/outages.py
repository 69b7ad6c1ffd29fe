"""Telling a database's outage, which waiting may mend, from its refusal, which is final.

PostgreSQL translates its messages, so only an error's code, the SQLSTATE, can be relied on. psycopg
has the code of a failed statement, but not that of a failed connection. Nor will PQping do: it
calls a server that is out of connections healthy. So a failed connection is made once more through
libpq itself, which can be set to report codes in place of words.
"""

import ctypes
import re
from ctypes.util import find_library
from functools import cache
from importlib.metadata import distributions
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlalchemy import URL

# A connection exception, too many connections, and a server that is starting or stopping.
_OUTAGES = ("08", "53300", "57P")
_NO_RESOURCES = "53"  # such as memory for a new session
_POOLER_ERROR = "08P01"  # PgBouncer's code for all its errors, a wrong password among them
_PQERRORS_SQLSTATE = 3  # the verbosity at which an error reads "FATAL:  28P01"
_SQLSTATE = re.compile(rb":  ([0-9A-Z]{5})$", re.MULTILINE)
# Other drivers have no codes in common.
_REFUSAL_WORDS = re.compile(r"password|authenticat|access denied|does not exist|pg_hba", re.I)


def is_outage(sqlstate: str | None) -> bool:
    """Tell whether an OperationalError's code means an outage. A lost connection has no code."""
    return sqlstate is None or sqlstate.startswith(_OUTAGES)


def is_refused_login(error: BaseException, url: "URL") -> bool:
    """Tell whether the driver's OperationalError on connecting to `url` is final."""
    if url.get_driver_name() != "psycopg":
        return bool(_REFUSAL_WORDS.search(str(error)))
    from psycopg import conninfo, pq

    if not getattr(error, "pgconn", None):  # a time-out, or a host's name that is not found
        return False
    _, parameters = url.get_dialect()().create_connect_args(url)
    options = conninfo.make_conninfo(**parameters).encode()
    libpq = _libpq()
    connection = ctypes.c_void_p(libpq.PQconnectStart(options))  # this sends nothing yet
    try:
        libpq.PQsetErrorVerbosity(connection, _PQERRORS_SQLSTATE)
        libpq.PQreset(connection)
        codes = [code.decode() for code in _SQLSTATE.findall(libpq.PQerrorMessage(connection))]
        if _POOLER_ERROR in codes:
            return bool(libpq.PQconnectionUsedPassword(connection))
        if codes:
            return not any(is_outage(code) or code.startswith(_NO_RESOURCES) for code in codes)
        if libpq.PQconnectionNeedsPassword(connection):
            return True
    finally:
        libpq.PQfinish(connection)
    return pq.PGconn.ping(options) == pq.Ping.NO_ATTEMPT  # an option's value is invalid


@cache
def _libpq() -> ctypes.CDLL:
    """Load psycopg's libpq: the one in its binary wheel, or else the system's."""
    bundled = (
        str(file.locate())
        for wheel in distributions(name="psycopg-binary")
        for file in wheel.files or ()
        if file.name.startswith("libpq")
    )
    libpq = ctypes.CDLL(next(bundled, None) or find_library("pq") or "libpq")
    libpq.PQconnectStart.restype = ctypes.c_void_p
    libpq.PQerrorMessage.restype = ctypes.c_char_p
    return libpq
