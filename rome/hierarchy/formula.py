"""Hierarchy formulas: `a/b` nests, `*` crosses, and brackets group."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rome.common.errors import InputError

_TOKEN = re.compile(r'\s*(?:"([^"]+)"|([*/()])|([^*/()"]+)|(.))')
_MAX_KEYS = 12  # each crossed key doubles the number of levels
_MAX_BRACKETS = 100  # the parser recurses at each bracket

Level = tuple[int, ...]


@dataclass(frozen=True)
class Formula:
    """A parsed formula: its key columns as written, and each level as positions among them."""

    keys: tuple[str, ...]
    levels: tuple[Level, ...]  # the total first, the bottom last

    @property
    def level_names(self) -> tuple[str, ...]:
        # A key called "total" must not take the name of the top level.
        names = ["total_key" if key == "total" else key for key in self.keys]
        return tuple("/".join(names[k] for k in level) or "total" for level in self.levels)


def parse_formula(text: str | None) -> Formula:
    """Parse a formula. `/` binds more tightly than `*`. None, or no text, is a single series.

    >>> parse_formula("state/zone * purpose").level_names
    ('total', 'state', 'state/zone', 'purpose', 'state/purpose', 'state/zone/purpose')
    >>> parse_formula(None).level_names
    ('total',)
    """
    if not text:
        return Formula((), ((),))
    parser = _Parser(text)
    if parser.tokens.count((False, "(")) > _MAX_BRACKETS:
        raise parser.error(f"it has more than {_MAX_BRACKETS} brackets")
    levels = parser.crossed()
    if parser.tokens:
        raise parser.error(f"{parser.tokens[0][1]!r} is not expected there")
    return Formula(tuple(parser.keys), tuple(levels))


def write_formula(chains: Sequence[Sequence[str]]) -> str:
    """Write the formula that crosses these chains of nested keys."""
    return " * ".join(
        "/".join(f'"{key}"' if re.search(r"[*/()]", key) else key for key in chain)
        for chain in chains
    )


class _Parser:
    """A recursive descent parser, each of whose rules returns the levels of what it read."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.keys: list[str] = []
        self.tokens = [
            (not (sign or stray), (quoted or sign or name or stray).strip())
            for quoted, sign, name, stray in _TOKEN.findall(text.strip())
        ]

    def error(self, cause: str) -> InputError:
        return InputError(
            f"Cannot read the hierarchy formula {self.text[:200]!r}: {cause}. Nest columns with "
            '/ and cross them with *, as in "state/region * product". Put a name that holds one '
            "of * / ( ) in double quotes."
        )

    def take(self, sign: str) -> bool:
        matches = bool(self.tokens) and self.tokens[0] == (False, sign)
        if matches:
            self.tokens.pop(0)
        return matches

    def crossed(self) -> list[Level]:
        levels = self.nested()
        while self.take("*"):
            levels = [left + right for right in self.nested() for left in levels]
        return levels

    def nested(self) -> list[Level]:
        levels = self.term()
        while self.take("/"):
            levels = levels + [levels[-1] + inner for inner in self.term()[1:]]
        return levels

    def term(self) -> list[Level]:
        if self.take("("):
            levels = self.crossed()
            if not self.take(")"):
                raise self.error("a bracket is not closed")
            return levels
        if not self.tokens or not self.tokens[0][0]:
            raise self.error("a column name is missing")
        key = self.tokens.pop(0)[1]
        if key.casefold() in {known.casefold() for known in self.keys}:
            raise self.error(f"{key!r} appears twice")
        if len(self.keys) == _MAX_KEYS:
            raise self.error(f"it has more than {_MAX_KEYS} keys")
        self.keys.append(key)
        return [(), (len(self.keys) - 1,)]
