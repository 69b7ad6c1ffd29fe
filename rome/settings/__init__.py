"""The settings: their schema, and the file that holds them. Internal."""

import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, unquote

DEFAULT_CONFIG = Path("rome.toml")
DEFAULT_WORKSPACE = Path("rome-workspace")
DEFAULT_MODELS = ("ets", "arima", "bank")
PATH_SETTINGS = ("data", "workspace", "overrides", "events", "lifecycle")
DEFAULT_CRON = "0 6 2 * *"


def is_url(text: str) -> bool:
    """Also with one slash before a login, as a `Path` leaves it."""
    return bool(re.match(r"[A-Za-z][\w+]+:/(/|[^/:]*:.*@)", text))


def with_sqlite_file(url: str, moved: Callable[[Path], Path]) -> str:
    """Rewrite the path in SQLite's URL, which is a path like any other. Other URLs stay."""
    if not (parts := re.fullmatch(r"(sqlite(?:\+\w+)?:///)([^?]+)(.*)", url)):
        return url
    path = moved(Path(unquote(parts[2])).expanduser()).as_posix()
    return parts[1] + re.sub(r"[%?]", lambda sign: quote(sign[0]), path) + parts[3]
