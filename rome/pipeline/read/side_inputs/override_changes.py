"""The column `change` of the overrides: an amount such as -500, or a percentage such as +10%."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from rome.common.errors import InputError
from rome.pipeline.read.grid.cells import Column
from rome.pipeline.read.grid.faulty_cells import refuse_faults
from rome.pipeline.read.table.numbers import holds_number, parse_numbers
from rome.pipeline.reconcile.overrides.override import ForecastChange

_PERCENT = r"[\s\p{Zs}]*[%\x{ff05}]$"
_NO_CHANGE = r"^[-\x{2013}\x{2014}]?$"


def parse_changes(
    column: Column,
    decimal: str | None,
    delimiter: str | None,
    where: Callable[[int], str],
    *,
    hides_percent: bool,
) -> list[ForecastChange | None]:
    """Return each record's change, or None where it has none. Raise for any other text.

    `hides_percent` is for a source in which the number 0.1 may have been typed as 10%.
    """
    refuse_faults([column], where, uncalculated_in=np.ones(len(column.codes), dtype=bool))
    numbers = replace(column, texts=pc.replace_substring_regex(column.texts, _PERCENT, ""))
    given, is_typed = (
        ~column.matches(_NO_CHANGE)[column.codes],
        ~np.isnan(column.typed[column.codes]),
    )
    if (unreadable := given & ~holds_number(numbers)).any():
        record = int(unreadable.argmax())
        raise InputError(
            f"{where(record)}: {column.text(record)!r} is no change. Write a percentage such as "
            "+10%, or an amount such as -500."
        )
    if hides_percent and is_typed.any():
        record = int(is_typed.argmax())
        raise InputError(
            f"{where(record)}: the change {column.text(record)} may be a percentage, which this "
            "kind of workbook does not tell. Save it as .xlsx, or enter the change as text."
        )
    sizes = parse_numbers(numbers, decimal, delimiter, where).values.tolist()
    is_percent = column.matches(_PERCENT)[column.codes].tolist()
    return [
        ForecastChange(size, percent) if is_given else None
        for size, percent, is_given in zip(sizes, is_percent, given, strict=True)
    ]
