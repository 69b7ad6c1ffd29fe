"""What a key of the hierarchy is called as a column, in the tables that users are given.

There is one rule: a key gets the suffix `_key` where a column of rome's has its name, whatever the
case. A key `status` is thus `status_key` in the relation `status`, and `status` everywhere else.
The core columns count as being in every relation, so that a key `origin` has one name in all.
"""

import re
from collections.abc import Callable, Collection, Sequence

_CORE_COLUMNS = re.compile(
    r"run_id|origin|level|series_id|period|step|forecast|base_forecast|(lo|hi)_\d+|base_model"
    r"|method|actual|kind|detail|magnitude|path_id|path_value|before_overrides"
)
# The columns of a table of overrides, as the workbook writes it: the keys follow the first.
OVERRIDE_COLUMNS = ("period", "forecast", "published", "change", "note")


def key_columns(keys: Sequence[str], columns: Collection[str] = ()) -> list[str]:
    """Return the name of each key in a relation that has these other `columns`."""
    return _suffixed(keys, lambda name: name in columns or is_core_column(name))


def is_core_column(name: str) -> bool:
    """Tell whether a name is that of one of the columns that count as being in every relation."""
    return bool(_CORE_COLUMNS.fullmatch(name))


def override_key_columns(keys: Sequence[str]) -> list[str]:
    """Return the heading of each key in a table of overrides."""
    return _suffixed(keys, lambda name: name in OVERRIDE_COLUMNS)


def _suffixed(keys: Sequence[str], is_taken: Callable[[str], bool]) -> list[str]:
    """Add `_key` to each key whose name is taken, and again if another key has that name."""
    names = list(keys)
    for k, key in enumerate(keys):
        if is_taken(key.lower()):
            while names[k].lower() in [name.lower() for name in (*keys, *names[:k])]:
                names[k] += "_key"
    return names
