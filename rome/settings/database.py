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

# The last @ ends the password, which people seldom escape.
_LOGIN = re.compile(r"([^:]+):/+(?=[^/])([^:/]*):(.*)@(.*)", re.DOTALL)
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
        end = query_match.start() if (query_match := _QUERY_WITH_PASSWORD.search(url)) else len(url)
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
