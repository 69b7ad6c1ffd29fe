"""Write docs/api.md from the docstrings of the public names. `make docs` runs this."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from griffe import Docstring

import rome
from rome.api.result import Result

PAGE = Path(__file__).with_name("api.md")
_ORDER = ["forecast", "Result", "Model", "History", "BaseForecasts", "reconcile", "Hierarchy"]
_UNCALLED = ("Result", "Model", "History", "Hierarchy", "Reconciliation")  # rome makes these
_HEAD = """\
# API reference

<!-- `make docs` builds this page from the docstrings. Edit those. -->

All these names are in `rome`, but for `Result`, which `forecast` returns. Every submodule is
internal.
"""


def page() -> str:
    public = {name: getattr(rome, name) for name in rome.__all__} | {"Result": Result}
    names = [*_ORDER, *(name for name in public if name not in _ORDER)]
    return "\n\n".join([_HEAD.rstrip(), *(p for n in names for p in _entry(n, public[n]))]) + "\n"


def _entry(name: str, item: Any) -> Iterator[str]:
    yield f"## {name}"
    if name not in _UNCALLED and not (inspect.isclass(item) and issubclass(item, Exception)):
        yield _signature(name, item)
    yield from _sections(item)
    if not inspect.isclass(item) or "are internal" in " ".join(item.__doc__.split()):
        return
    for member_name, member in vars(item).items():
        if member_name.startswith("_"):
            continue
        if isinstance(member, property | cached_property) and member.__doc__:
            yield f"### {name}.{member_name}"
            yield from _sections(member)
        elif inspect.isroutine(member) and not isinstance(member, cached_property):
            yield f"### {name}.{member_name}"
            yield _signature(member_name, getattr(item, member_name))
            yield from _sections(getattr(item, member_name))


def _signature(name: str, item: Any) -> str:
    """Without annotations, whose aliases are internal. The docstring says what each argument is."""
    shown = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(item).parameters.values()
        if parameter.name != "self"
        and not (name == "BaseForecasts" and parameter.kind == parameter.KEYWORD_ONLY)
    ]
    text = f"{name}{inspect.Signature(shown)}".replace("<factory>", "...")
    return f"`{'forecast(data, **settings)' if item is rome.forecast else text}`"


def _sections(item: Any) -> Iterator[str]:
    for section in Docstring(inspect.getdoc(item) or "").parse("google", warnings=False):
        if section.kind.value == "text":
            yield re.sub(r"(?ms)^>>> .*?(?=\n\n|\Z)", r"```pycon\n\g<0>\n```", section.value)
        elif section.kind.value == "returns":
            yield f"Returns: {' '.join(_line(part.description) for part in section.value)}"
        elif section.kind.value == "examples":
            yield from (f"```pycon\n{text}\n```" for _, text in section.value)
        else:
            rows = [
                f"| `{getattr(part, 'name', part.annotation)}` | {_line(part.description)} |"
                for part in section.value
            ]
            yield "\n".join([f"| {section.kind.value.capitalize()} | |", "|---|---|", *rows])


def _line(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
