"""The settings that name a database: `data` as a URL, `publish` and `publish_schema`.

A URL's password is split off as it is read, so that it is in nothing that is printed or stored.
"""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote, unquote

from pydantic import AfterValidator, PlainSerializer, PlainValidator, WithJsonSchema

from rome.common.errors import InputError
from rome.common.redaction import SECRET_PARAMETER
from rome.settings import is_url

if TYPE_CHECKING:
    from sqlalchemy import URL

PASSWORD_VARIABLE = "ROME_DATABASE_PASSWORD"
POSTGRES_NAME_BYTES = 63  # PostgreSQL silently truncates a longer name

_LOGIN = re.compile(r"([^:]+):/+(?=[^/])([^:/]*):(.*)@(.*)", re.DOTALL)
_HOST = r"(?:[\w.-]*|\[[\w:]+\])(?::\d+)?"
# Up to the query, in a URL that has a host and perhaps a name before it.
_BEFORE_QUERY = re.compile(rf"[^:]+:/+(?:.*?@)?{_HOST}(?:/[^?]*)?(?=\?\w+=)", re.DOTALL)
# Up to the name, where the host has a port or a domain, and so is hardly part of a password.
_BEFORE_NAME = re.compile(r"[^:]+:/+(?:.*@)?(?:[\w.-]+:\d+|[\w-]+\.[\w.-]+|localhost)/")
_PASSWORD = re.compile(r"password|pwd|passwd", re.IGNORECASE)
_QUERY_WITH_PASSWORD = re.compile(rf"\?(?:\w+=[^&]*&)*(?:{_PASSWORD.pattern})=", re.IGNORECASE)
# Without these, a server that has gone silent is waited for without end.
_POSTGRES = {"connect_timeout": "10", "keepalives_idle": "30", "keepalives_interval": "10"}
_POSTGRES |= {"client_encoding": "utf8"}  # or a database in SQL_ASCII answers in bytes


class Database:
    """A database: its `address`, which is safe to print, apart from its password.

    It has slots and is no dataclass, so that Prefect neither searches nor serialises it.
    """

    __slots__ = ("_password", "address")

    def __init__(self, url: str) -> None:
        self._password = None
        end = _end_of_login(url)
        if login := _LOGIN.fullmatch(url[:end]):
            url = f"{login[1]}://{login[2]}@{login[4]}{url[end:]}"
            self._password = unquote(login[3])
        place, _, query = url.partition("?")
        kept = []
        for part in filter(None, query.split("&")):
            name, _, value = part.partition("=")
            if _PASSWORD.fullmatch(name):
                self._password = unquote(value)
            elif SECRET_PARAMETER.search(name):
                raise InputError(
                    f"The database's URL holds {name!r}, which would be stored with each run. Give "
                    "it to the driver through the environment or the driver's own files."
                )
            else:
                kept.append(part)
        self.address = f"{place}?{'&'.join(kept)}" if kept else place

    @property
    def password(self) -> str | None:
        """The password from the URL, or else from the environment."""
        return self._password or os.environ.get(PASSWORD_VARIABLE)

    def password_beside(self, source: object) -> str | None:
        """Return the password, but not the environment's if that is for another login: `source`."""
        logins = {_login(own.url()) for own in (self, source) if isinstance(own, Database)}
        return self.password if len(logins - {()}) < 2 else self._password

    def url(self, password: str | None = None) -> "URL":
        """Parse the address for SQLAlchemy, which is imported late since it is slow to load."""
        from sqlalchemy import make_url

        address = re.sub(r"^postgres(ql)?:", "postgresql+psycopg:", self.address)
        # SQLAlchemy would take a later @ for the end of a login.
        url = make_url(re.sub(r"(?<=[^:/])[/?].*", lambda m: m[0].replace("@", "%40"), address))
        url = url.set(database=url.database and url.database.replace("%40", "@"))
        if url.drivername.startswith("postgresql+psycopg"):
            url = url.update_query_dict({**_POSTGRES, **url.query})
        return url if url.get_backend_name() == "sqlite" else url.set(password=password)

    def __str__(self) -> str:
        return self.address

    def __repr__(self) -> str:
        return f"Database({self.address!r})"


def source_of(value: Any) -> Path | Database:
    """Interpret the setting `data` as a database if it is a URL, and otherwise as a path."""
    if isinstance(value, Database):
        return value
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"`data` is of the type {type(value).__name__}. Give a path or a URL.")
    return Database(str(value)) if is_url(str(value)) else Path(value)


def reason_of(error: BaseException, password: str | None) -> str:
    """Return the first line of a driver's error, without the password."""
    line = str(error).replace(password or "\0", "***").partition("\n")[0]
    return " ".join(line.split())


def with_escaped_password(url: str) -> str:
    """Percent-encode the password in a URL's login, so that no parser takes part for the host."""
    end = _end_of_login(url)
    if login := _LOGIN.fullmatch(url[:end]):
        password = quote(unquote(login[3], errors="surrogateescape"), "", errors="surrogateescape")
        return f"{login[1]}://{login[2]}:{password}@{login[4]}{url[end:]}"
    return url


def _login(url: "URL") -> tuple[str, ...]:
    """Return those of the user, host and port that a URL gives, also in its query."""
    given = url.translate_connect_args(username="user") | dict(url.query)
    return tuple(str(given[name]) for name in ("user", "host", "port") if name in given)


def _end_of_login(url: str) -> int:
    """Return a position in a URL before which the last @ ends the login.

    People seldom escape an @, either in a password or in a database's name or query.
    """
    if url.startswith("sqlite"):
        return 0
    secret, query = _QUERY_WITH_PASSWORD.search(url), _BEFORE_QUERY.match(url)
    end = min(secret.start() if secret else len(url), query.end() if query else len(url))
    before, _, after = url[:end].rpartition("@")
    if "/" in after or not re.search(r":/+[^/]*:[^/]*/", before):
        return end
    if host := _BEFORE_NAME.match(before):
        return host.end()
    if "@" in before:
        raise InputError(
            "The database's URL has an @ that may be in its password or in its name. Write it as "
            f"%40, or give the password in the environment variable {PASSWORD_VARIABLE}."
        )
    return end


def _destination_of(value: Any) -> Database:
    """Interpret the setting `publish`. An error does not repeat it, as it may hold a password."""
    if isinstance(value, Database):
        return value
    if isinstance(value, str) and re.match(r"postgres(ql(\+psycopg)?)?://", value):
        database = Database(value)
        with suppress(ValueError):  # as from a port that is no number
            database.url()
            return database
    raise InputError(
        "`publish` is not the URL of a PostgreSQL database. Write it as "
        '"postgresql://user@host:5432/name".'
    )


def _schema_name(name: str) -> str:
    if not 0 < len(name.encode()) <= POSTGRES_NAME_BYTES or "\0" in name or name.startswith("pg_"):
        raise InputError(
            "PostgreSQL allows no such `publish_schema`. Give a name of 1 to "
            f"{POSTGRES_NAME_BYTES} bytes that does not start with pg_."
        )
    return name


_AS_TEXT, _TEXT_SCHEMA = PlainSerializer(str, when_used="json"), WithJsonSchema({"type": "string"})
Source = Annotated[Path | Database, PlainValidator(source_of), _AS_TEXT, _TEXT_SCHEMA]
Destination = Annotated[Database, PlainValidator(_destination_of), _AS_TEXT, _TEXT_SCHEMA]
SchemaName = Annotated[str, AfterValidator(_schema_name)]
