"""A database's URL, which keeps its password out of all that is printed or stored."""

import os
import re
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import unquote

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from rome.common.errors import InputError
from rome.settings import is_url

PASSWORD_VARIABLE = "ROME_DATABASE_PASSWORD"

_LOGIN = re.compile(r"([^:]+):/+(?=[^/])([^:/]*):(.*)@(.*)", re.DOTALL)
_HOST = r"(?:[\w.-]*|\[[\w:]+\])(?::\d+)?"
# Up to the query, in a URL that has a host and perhaps a name before it.
_BEFORE_QUERY = re.compile(rf"[^:]+:/+(?:.*?@)?{_HOST}(?:/[^?]*)?(?=\?\w+=)", re.DOTALL)
# Up to the name, where the host has a port or a domain, and so is hardly part of a password.
_BEFORE_NAME = re.compile(r"[^:]+:/+(?:.*@)?(?:[\w.-]+:\d+|[\w-]+\.[\w.-]+|localhost)/")
_PASSWORD = re.compile(r"password|pwd|passwd", re.IGNORECASE)
_QUERY_WITH_PASSWORD = re.compile(rf"\?(?:\w+=[^&]*&)*(?:{_PASSWORD.pattern})=", re.IGNORECASE)
_SECRET = re.compile(r"password|pwd|passwd|secret|token|odbc_connect", re.IGNORECASE)


class Database:
    """A database to read from: its `address`, which is safe to print, apart from its password.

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
            elif _SECRET.search(name):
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

    def __str__(self) -> str:
        return self.address

    def __repr__(self) -> str:
        return f"Database({self.address!r})"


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


def source_of(value: Any) -> Path | Database:
    """Interpret the setting `data` as a database if it is a URL, and otherwise as a path."""
    if isinstance(value, Database):
        return value
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"`data` is of the type {type(value).__name__}. Give a path or a URL.")
    return Database(str(value)) if is_url(str(value)) else Path(value)


Source = Annotated[
    Path | Database,
    PlainValidator(source_of),
    PlainSerializer(str, when_used="json"),
    WithJsonSchema({"type": "string"}),
]
