"""Reading `rome.toml`. The schema is loaded late, since the quick commands do without it."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rome.common.errors import InputError
from rome.settings import DEFAULT_CONFIG, DEFAULT_WORKSPACE, PATH_SETTINGS, is_url, with_sqlite_file

if TYPE_CHECKING:
    from rome.settings.schema import Settings


def read_config(config: Path | None) -> dict[str, Any]:
    """The values of `config`, else of ./rome.toml if there is one. Paths are relative to it."""
    if config is None and not DEFAULT_CONFIG.exists():
        return {}
    path = config or DEFAULT_CONFIG
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        values = {"workspace": str(DEFAULT_WORKSPACE), **tomllib.loads(text)}
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. `rome init` writes one."
        ) from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and a path with backslashes "
            "in single quotes."
        ) from error
    for name in PATH_SETTINGS:
        if isinstance(values.get(name), str) and not (name == "data" and is_url(values[name])):
            values[name] = path.parent / Path(values[name]).expanduser()
    if isinstance(values.get("data"), str):
        values["data"] = with_sqlite_file(values["data"], path.parent.joinpath)
    return values


def toml_value(value: object) -> str:
    """Write a setting's value as TOML, on one line."""
    if dump := getattr(value, "model_dump", None):  # the layout, without what is as usual
        value = dump(exclude_defaults=True)
    if not isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml_value(key) for key in value)
    pairs = (f"{key} = {toml_value(item)}" for key, item in zip(keys, value.values(), strict=True))
    return f"{{ {', '.join(pairs)} }}" if value else "{}"


def load_settings(
    config: Path | None, flags: Mapping[str, Any], folder: Path | None = None
) -> "Settings":
    """Settings from `config` (else ./rome.toml, if there is one) and flags, with absolute paths.

    A model's module is sought beside that file. One that a flag names is first sought in the
    `folder` where the command was given, which is by default the current one.
    """
    from rome.settings.schema import validate_settings

    given = {name: value for name, value in flags.items() if value is not None}
    folders = [folder or Path()] * ("models" in given) + [(config or DEFAULT_CONFIG).parent]
    return validate_settings(read_config(config) | given).with_model_folders(*folders)
