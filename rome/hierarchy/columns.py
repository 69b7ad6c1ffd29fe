"""The names of the keys as columns, in the relations and the frames that users are given."""

import re
from collections.abc import Collection, Sequence

_RESERVED = re.compile(
    r"run_id|origin|level|series_id|period|step|forecast|base_forecast|(lo|hi)_\d+|base_model"
    r"|method|actual|kind|detail|magnitude|path_id|path_value|before_overrides"
)


def key_columns(keys: Sequence[str], also: Collection[str] = ()) -> list[str]:
    """Return each key's column name, with `_key` added if it is reserved or in `also`."""
    names = list(keys)
    for k, key in enumerate(keys):
        if _RESERVED.fullmatch(key.lower()) or key.lower() in also:
            while names[k].lower() in [name.lower() for name in (*keys, *names[:k])]:
                names[k] += "_key"
    return names


def override_heading(name: str, keys: Sequence[str]) -> str:
    """Return the heading of the column `change` or `note` in overrides with these keys."""
    return f"override {name}" if name in map(str.casefold, keys) else name
