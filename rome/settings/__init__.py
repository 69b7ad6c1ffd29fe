"""The settings: their schema, and the file that holds them. Internal."""

from pathlib import Path

DEFAULT_CONFIG = Path("rome.toml")
DEFAULT_WORKSPACE = Path("rome-workspace")
PATH_SETTINGS = ("data", "workspace", "overrides", "events")
