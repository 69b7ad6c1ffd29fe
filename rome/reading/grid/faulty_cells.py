"""Cells of a workbook that hold an error, or a formula that was never calculated.

Each stays in the grid as a marked text with its address, and matters only if it is used.
"""

from collections.abc import Callable, Sequence

from rome.common.arrays import Bools
from rome.common.errors import InputError
from rome.reading.grid.cells import Column

ERROR, UNCALCULATED = "\ue000", "\ue001"  # private characters, which no label has


def refuse_faults(
    columns: Sequence[Column], where: Callable[[int], str], uncalculated_in: Bools | None = None
) -> None:
    """Raise for the first cell that holds a workbook's error or an uncalculated formula.

    Among values an error only means unknown. For them, give `uncalculated_in`: then only
    uncalculated formulas are refused, and only in the records that it marks.
    """
    marks = UNCALCULATED if uncalculated_in is not None else ERROR + UNCALCULATED
    for column in columns:
        if not column.is_text or not (faulty := column.matches(f"^[{marks}]")).any():
            continue
        cells = faulty[column.codes] & (True if uncalculated_in is None else uncalculated_in)
        if not cells.any():
            continue
        record = int(cells.argmax())
        mark, (address, _, error) = column.text(record)[0], column.text(record)[1:].partition(" ")
        if mark == ERROR:
            raise InputError(
                f"{where(record)}: the cell {address} holds the error {error} in place of a label "
                "or a date. Correct its formula."
            )
        raise InputError(
            f"{where(record)}: the cell {address} holds a formula that was never calculated. Open "
            "the file in Excel or LibreOffice, and save it again."
        )
