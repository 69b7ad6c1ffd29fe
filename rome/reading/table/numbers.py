"""Parsing numbers as people write them, with one convention to a column."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rome.common.arrays import Bools, Floats, Ints
from rome.common.errors import InputError
from rome.reading.advice import Question
from rome.reading.grid.cells import Column
from rome.reading.grid.faulty_cells import ERROR, UNCALCULATED

_FLAGS = r"(?: +[bcdefnprsuz]{1,3}| *[(\[](?i:[bcdefprsu]{1,3})[)\]]| *[*†‡]{1,3})$"
_UNKNOWN = (
    r"(?i)^(|na|n/a|n\.[adp]\.|#n/a|nan|null|none|<na>|\\N|\.{1,5}|…|-{2,3}|:( *[a-z@]{1,3})?"
    rf"|\((na|[sdx])\)|\[[cuwxz]\]|{ERROR}.*)$"
)
_DASH = r"^\p{Sc}? *[-\x{2013}\x{2014}] *\p{Sc}?$"  # zero, in accounts and official statistics
_CURRENCY = r"(?:[A-Z]{1,3})?\p{Sc}|\b(?:USD|EUR|GBP|CHF|AUD|CAD|JPY|BRL|SEK|NOK|DKK|PLN|kr)\b"
_SPACES = r"[ \x{a0}\x{2009}\x{202f}'\x{2019}]"
_LARGEST = 1e100  # squares and sums of squares stay finite
_NUMERIC_SHARE = 0.8  # of the known cells: a few notes or typos leave a column numeric


def _grammar(point: str, group: str) -> str:
    thousands = rf"[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return rf"^[-+]?(?:(?:\d+|{thousands})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's parsed values, with what was dropped in reading them."""

    values: Floats  # one a cell; NaN where it is unknown
    dashes: int  # cells with a lone dash, read as zero
    flags: int  # cells with a flag after the number, which was dropped
    mark: str = "."  # the decimal mark


def holds_number(column: Column) -> Bools:
    """Return, for each cell, whether it is a number under some convention."""
    if not column.is_text:
        return ~np.isnan(column.typed)[column.codes]
    bare = Column(column.codes, _bare(column.texts))
    return (bare.matches("|".join(_GRAMMARS.values())) | column.matches(_DASH))[column.codes]


def count_numbers(columns: Sequence[Column]) -> Ints:
    """Count, for each row, the cells of these columns that are numbers."""
    return holds_number(Column.stack(columns)).reshape(len(columns), -1).sum(axis=0)


def is_unknown(column: Column, marks: Sequence[str] = ()) -> Bools:
    """Mark the distinct texts that are empty, a usual sign of a missing value, or in `marks`."""
    if not column.is_text:
        codes = [float(mark) for mark in marks if re.fullmatch(r"-?\d+(\.\d+)?", mark)]
        return np.asarray(column.entries.is_null(), dtype=bool) | np.isin(column.typed, codes)
    listed = pc.is_in(column.texts, pa.array(marks, pa.large_string()))
    return column.matches(_UNKNOWN) | np.asarray(listed, dtype=bool)


def is_numeric(column: Column, marks: Sequence[str], share: float = _NUMERIC_SHARE) -> bool:
    """Tell whether over `share` of the cells that are not unknown hold numbers."""
    column = column.compact()
    return bool(
        holds_number(column).sum() > share * np.sum(~is_unknown(column, marks)[column.codes])
    )


def parse_numbers(
    column: Column,
    decimal: str | None,
    where: Callable[[int], str],
    unknown: Sequence[str] = (),
    between_commas: bool = False,
) -> Numbers:
    """Parse a column under one decimal mark, and raise for a cell that is no number or ambiguous.

    `where` names the place of a cell, for messages. A file whose cells stand `between_commas` has
    decimal points, since a locale with decimal commas takes another delimiter. No other delimiter
    tells as much.
    """
    column = column.compact()
    is_typed = column.numbers is not None and not column.is_text
    if is_typed and not (np.abs(column.typed) > _LARGEST).any():
        return Numbers(any_numbers(column, ".", unknown) + 0.0, 0, 0)
    missing = is_unknown(column, unknown) | column.matches(UNCALCULATED)
    values, dash = np.where(missing, np.nan, column.typed), column.matches(_DASH) & ~missing
    written = np.isnan(values) & ~dash & ~missing
    values[dash] = 0.0
    bare = Column(column.codes, _bare(column.texts))
    fits = {mark: bare.matches(grammar) | ~written for mark, grammar in _GRAMMARS.items()}

    def cite(which: Bools) -> str:
        row = column.first_row(which)
        return f"{where(row)}: {column.text(row)!r}"

    flagged = column.matches(_FLAGS) & written
    if written.any() and column.matches(" b$")[written].all():  # billions, and no flag
        fits = dict.fromkeys(fits, ~written)
    if (words := ~(fits[decimal] if decimal else fits["."] | fits[","])).any():
        mark = f" with the decimal mark {decimal!r}" if decimal else ""
        word = column.text(column.first_row(words))
        raise Question(
            f"{cite(words)} is not a number{mark}. Correct it. If it stands for a value that "
            "is not known, leave the cell empty, or add it to the setting `unknown`.",
            *[{"unknown": (*unknown, word)}] * (not any(map(str.isdigit, word))),
        )
    marks = [decimal] if decimal else [mark for mark in fits if fits[mark].all()]
    if not marks:
        raise InputError(
            f"{cite(~fits[','])} has a decimal point, and {cite(~fits['.'])} a decimal comma. "
            "Write the whole column one way."
        )
    # 1.330 beside 782 is no decimal fraction: neither fixed nor trimmed decimals are written so.
    if len(marks) == 2 and between_commas:
        has_grouping_points = bare.matches(r"\.\d\d0$").any() and bare.matches(r"^[1-9]\d\d$").any()
        marks = marks if has_grouping_points else ["."]
    if len(marks) == 2 and (either := bare.matches("[.,]") & written).any():
        raise Question(
            f"{cite(either)} may have a decimal mark or a thousands separator, and no other "
            'value tells. Set decimal = "." or decimal = ",".',
            *(
                {"decimal": m}
                for m in sorted(marks, key=bare.texts.filter(either)[0].as_py().count)
            ),
        )
    _refuse_mixed_currencies(column, written, cite)

    values[written] = _floats(bare.texts.filter(written), marks[0])
    if (huge := np.abs(values) > _LARGEST).any():
        raise InputError(f"{cite(huge)} is too large to be real. Correct it, or leave it empty.")
    dashes, flags = (int(texts[column.codes].sum()) for texts in (dash, flagged))
    return Numbers(values[column.codes] + 0.0, dashes, flags, marks[0])


def any_numbers(column: Column, mark: str | None, unknown: Sequence[str]) -> Floats:
    """Parse the cells that are numbers, by this decimal mark where it fits. The others are NaN.

    Without a mark, the one that fits more cells is taken, and else 1,234 is a whole number.
    """
    column = column.compact() if len(column.codes) < len(column.entries) else column
    values = column.typed.copy()
    if column.is_text:
        rest = np.flatnonzero(np.isnan(values))
        bare = Column(column.codes, _bare(column.texts.take(rest)))
        fits = {each: bare.matches(grammar) for each, grammar in _GRAMMARS.items()}
        mark = mark or max(fits, key=lambda m: (fits[m].sum(), -bare.matches(f"[{m}]").sum()))
        for each in sorted(fits, key=mark.__eq__):  # so that `mark` has the last word
            values[rest[fits[each]]] = _floats(bare.texts.filter(fits[each]), each)
        values[column.matches(_DASH)] = 0.0
    values[is_unknown(column, unknown) | (np.abs(values) > _LARGEST)] = np.nan
    return values[column.codes]


def _floats(bare: pa.Array, mark: str) -> Floats:
    digits = pc.replace_substring_regex(bare, f"[^-0-9eE{mark}]", "")
    return np.asarray(pc.replace_substring(digits, ",", ".").cast(pa.float64()))


def _bare(texts: pa.Array) -> pa.Array:
    """Strip currency and flags, unify spaces and minus signs, and write (12) and 12- as -12."""
    if not pc.any(pc.match_substring_regex(texts, r"[^-0-9.,eE]|-$")).as_py():
        return texts
    wide = pc.match_substring_regex(texts, r"[\x{ff01}-\x{ff5e}]")  # full-width digits and signs
    texts = pc.if_else(wide, pc.utf8_normalize(texts, "NFKC"), texts)
    for pattern, replacement in (
        (r'^="(.*)"$|^\'', r"\1"),
        (_SPACES, " "),
        (_FLAGS, ""),
        (r"[\x{2212}\x{2013}]", "-"),
        (rf" *(?:{_CURRENCY}) *", ""),
        (r"^\( *(.*?) *\)$", r"-\1"),
        (r"^(.*\d) ?-$", r"-\1"),
        (r"^([-+]) +", r"\1"),
    ):
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts


def _refuse_mixed_currencies(column: Column, written: Bools, cite: Callable[[Bools], str]) -> None:
    priced = column.matches(_CURRENCY) & written
    signs = pc.extract_regex(column.texts.filter(priced), f"(?P<sign>{_CURRENCY})").field("sign")
    if len(kinds := signs.unique().to_pylist()) > 1:
        other = np.zeros(len(priced), dtype=bool)
        other[priced] = np.asarray(pc.not_equal(signs, kinds[0]))
        raise InputError(f"{cite(other)} is in another currency than {kinds[0]}. Convert it.")


def parse_driver(
    name: str,
    column: Column,
    decimal: str | None,
    where: Callable[[int], str],
    unknown: Sequence[str],
    between_commas: bool = False,
) -> Numbers:
    """Parse a driver's column, which holds numbers, or nothing but yes (1) and no (0).

    Where only ones are written, an empty cell is 0.
    """
    column = column.compact()
    yes = no = np.zeros(len(column.entries), dtype=bool)
    if column.is_text:
        yes, no = column.matches("(?i)^(true|yes|y|x)$"), column.matches("(?i)^(false|no|n)$")
    if (yes | no).any() and (yes | no | is_unknown(column)).all():
        numbers = Numbers(np.where(yes | no, yes, np.nan)[column.codes], 0, 0)
    else:
        numbers = parse_numbers(
            column, decimal, lambda k: f"{where(k)}, driver {name!r}", unknown, between_commas
        )
    if (ones := numbers.values == 1).any() and (ones | np.isnan(numbers.values)).all():
        numbers.values[~column.filled] = 0.0
    return numbers
