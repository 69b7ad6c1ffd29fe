"""The settings: their schema, and the file that holds them. Internal."""

import re
from pathlib import Path

DEFAULT_CONFIG = Path("rome.toml")
DEFAULT_WORKSPACE = Path("rome-workspace")
DEFAULT_MODELS = ("ets", "arima", "bank")
PATH_SETTINGS = ("data", "workspace", "overrides", "events", "lifecycle")
DEFAULT_CRON = "0 6 2 * *"


def is_url(text: str) -> bool:
    """Also with one slash before a login, as a `Path` leaves it."""
    return bool(re.match(r"[A-Za-z][\w+]+:/(/|[^/:]*:.*@)", text))
